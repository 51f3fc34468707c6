"""Where gradients come from, and how many variables one iteration can afford them for."""

from ...data.state import Saved
from ...formulation.box import Box
from ...formulation.outputs import Outputs
from ...formulation.settings import Settings
from ..progress import Progress
from .derivatives import Derivatives
from .landscape import Landscape

FIRST_STEP = 0.35  # Differences this wide smooth over local minima, and still fit inside the box.
MOST_SLOPES = 8_000_000  # An iteration holds about twelve copies of the Jacobian.
# With many outputs the subproblem is dense, and would take seconds beyond this many variables.
LARGEST_DENSE, FEW_OUTPUTS = 1500, 100
BUDGET_SHARE, LAST_SHARE = 1 / 6, 0.45  # The most for a stencil: of the budget, and of its rest.
SMALLEST_STENCIL = 16  # With fewer variables, an iteration would be all line search.


class Gradients(Saved):
    """The searches on gradients keep it together: what probes have shown, and derivatives.

    Attributes:
        largest_model: How many variables a model may cover.
        widest, decay: The first difference step, and the caller's own limit on its decay.
    """

    FIELDS = {"landscape": Landscape, "derivatives": Derivatives}

    def __init__(self, box: Box, outputs: Outputs, settings: Settings) -> None:
        self.box, self.n_outputs = box, outputs.n_criteria
        self.widest, self.decay = min(settings.bandwidth or FIRST_STEP, 1.0), settings.decay
        self.landscape = Landscape(box.size, outputs.n_objectives, settings.without)
        self.derivatives = Derivatives(box, self.n_outputs) if settings.jacobian else None
        n_ruled = 0 if box.region is None else len(box.region.columns)
        is_dense = self.n_outputs > FEW_OUTPUTS or n_ruled > LARGEST_DENSE
        most = min(MOST_SLOPES // self.n_outputs, LARGEST_DENSE if is_dense else MOST_SLOPES)
        self.largest_model = min(box.size, max(most, SMALLEST_STENCIL))

    def usual_stencil(self, progress: Progress) -> int:
        """As many variables as leave room for a few iterations."""
        affordable = int(BUDGET_SHARE * progress.budget) if progress.budget else progress.n_known
        return min(self.largest_model, max(affordable, SMALLEST_STENCIL))

    def n_probed(self, progress: Progress) -> int:
        """How many a new stencil may cover: fewer as the end nears, and then none."""
        size = int(min(usual := self.usual_stencil(progress), LAST_SHARE * progress.n_left))
        return size if size >= usual / 4 else 0

    def n_requested(self, progress: Progress) -> int:
        """The same for a request for derivatives."""
        if self.derivatives is None or progress.n_left <= 0:
            return 0
        return self.largest_model * self.derivatives.are_due(self.box, self.landscape.n_stencils)

    def cost(self, progress: Progress) -> int:
        """Of a gradient, in probed variables."""
        return 0 if self.n_requested(progress) else self.usual_stencil(progress)
