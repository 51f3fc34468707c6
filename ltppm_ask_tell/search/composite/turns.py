"""When the formulas' search gets points: as models do, after a stencil, or on derivatives."""

import numpy as np

from ..._typing import Floats, Ints
from ...data.evaluations import Evaluations
from ...data.particles import ParticleArchive
from ...data.pending import Pending
from ...data.state import Array, Saved
from ...kernels.tickets import SOURCE
from ...models.local import TangentModel
from ..differences.gradients import Gradients
from ..failures import Failures
from ..gate import Gate
from ..progress import Progress
from .composite import MOST_STEPS, SOURCE_OF_STEPS, CompositeSearch
from .payoffs import Payoffs

MOST_VARIABLES, MOST_SLOPES = 1000, 50_000_000  # Beyond these, the formulas are only evaluated.
FIRST_RESULTS = 16  # At most, of the first design. Its own probes then span the space.
FITS_PER_STENCIL = 4
# With no more, the criteria hide little, and their own global models start in the lead.
RESPONSES_PER_CRITERION = 1.5


def suits(table: Evaluations) -> bool:
    composition, size = table.outputs.composition, table.n_variables
    is_small = composition and size * composition.program.n_values <= MOST_SLOPES
    return bool(is_small) and size <= MOST_VARIABLES


class Turns(Saved):
    """Without models, one stencil of any search gives the responses' whole Jacobian. So a few
    fits follow it, and fewer stencils get any while they do not pay.

    Attributes:
        due_at, n_fits: The count of stencils at which fits are next due, and how many are left.
        tangent: None, or a point and its responses, with their slopes in `slopes`.
    """

    FIELDS = {
        "search": CompositeSearch,
        "payoffs": Payoffs,
        "tangent": Array(np.float64, ("tangents", "entries")),
        "slopes": Array(np.float64, ("tangents", "variables", "responses")),
        **dict.fromkeys(("due_at", "n_fits"), int),
    }

    def __init__(
        self,
        archive: ParticleArchive,
        table: Evaluations,
        pending: Pending,
        failures: Failures,
        gradients: Gradients,
    ) -> None:
        assert table.outputs.composition is not None
        self._box, self._gradients, size = archive.box, gradients, archive.box.size
        self.search = CompositeSearch(table.outputs.composition, archive, table, pending, failures)
        n_responses = table.outputs.n_responses
        leads = n_responses > RESPONSES_PER_CRITERION * archive.n_outputs
        self.payoffs = Payoffs(archive, size, leads=leads)
        self.tangent: Floats = np.empty((0, size + n_responses))
        self.slopes: Floats = np.empty((0, size, n_responses))
        self.due_at, self.n_fits = 1, 0

    def fill(self, gate: Gate, progress: Progress, *, has_models: bool) -> None:
        room, n_stencils = gate.stop - gate.n_filled, self._gradients.landscape.n_stencils
        if not (room and progress.is_varied):
            return
        count, record = self.payoffs.allowance(room), self._gradients.derivatives
        if len(self.tangent) and record is not None and not record.strikes.any():
            centre, responses = np.split(self.tangent[0], [self._box.size])
            model = TangentModel((centre, responses), self.slopes[0])
            self.search.follow_tangent(gate, count, centre, model)
        elif has_models and count:
            self.search.ask(gate, count, progress.n_results, may_probe=True)
        elif not has_models and n_stencils >= self.due_at:
            self.due_at = n_stencils + round(1 / self.payoffs.share)
            self.n_fits = FITS_PER_STENCIL
        if self.n_fits and gate.n_filled < gate.stop:
            self.n_fits -= 1
            self.search.ask(gate, min(room, MOST_STEPS), progress.n_results, may_probe=False)

    def tell(self, points: Floats, tickets: Ints, criteria: Floats) -> None:
        is_own = tickets[SOURCE] == SOURCE_OF_STEPS
        self.payoffs.tell(is_own, criteria, counts=self.search.n_sent > 0)
        if is_own.any():
            self.search.tell(points, tickets[:, is_own], criteria[is_own])

    def tell_derivatives(self, x: Floats, responses: Floats, slopes: Floats) -> None:
        """The responses' (D, K). The best point that has them all is kept."""
        new, slopes[self._box.choices] = np.append(self._box.to_unit(x).clip(0, 1), responses), 0.0
        if np.isfinite(slopes).all():
            both = np.vstack([new, self.tangent])
            if self.search.best_of(*np.hsplit(both, [self._box.size])) == 0:
                self.tangent, self.slopes = new[None], slopes[None]
