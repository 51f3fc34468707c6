"""The run as every search sees it."""

import math

import numpy as np

from .._typing import Floats
from ..kernels.box import LOWER, PER_UNIT, UNIT
from ..data.archive import Archive, bounded
from ..data.evaluations import Evaluations
from ..data.pending import Pending, points_of
from ..data.state import Saved
from ..data.store import Store
from . import mechanisms
from .gate import Gate
from . import handover
from .differences.derivatives import Derivatives
from .local.landscape import Landscape
from .failures import Failures
from ..models.linear import LinearConstraints
from .noise import Noise

FIRST_STEP = 0.35  # Differences this wide smooth over local minima, and still fit inside the box.
SEARCHING_ENDS = 0.88  # The rest of a budget goes to spreading the front.
ROOMY = 500  # Global searches cost hundreds of evaluations a variable, so they wait for this many.
MOST_SLOPES = 8_000_000  # An iteration holds about twelve copies of the Jacobian.
# With many outputs the subproblem is dense, and would take seconds beyond this many variables.
LARGEST_DENSE, FEW_OUTPUTS = 1500, 100
# The most that a stencil takes of the budget, and of what is left of it. With fewer variables than
# the last figure, an iteration would be all line search.
BUDGET_SHARE, LAST_SHARE, SMALLEST_STENCIL = 1 / 6, 0.45, 16


class Context(Saved):
    """What searches share: the archive, what has been learnt, and how much budget is left.

    Attributes:
        largest_model: How many variables a model may cover.
        widest, decay: The first difference step, and the caller's own limit on its decay.
        in_flight: How many points are usually out at once, which is what a round trip costs.
        horizon: The budget, or else what has been spent.
        n_left: The evaluations left for searching.
        is_varied: Whether some point has been better than another.
        models_lead, models_stay: Whether the surrogate has every point now, and a share later.
        models_radius: The surrogate's last trust region, if it has had one.
        n_wanted: How many points the search that plans a stage may fill at once.
    """

    FIELDS = {
        "landscape": Landscape,
        "derivatives": Derivatives,
        "failures": Failures,
        "noise": Noise,
        "infeasible_iterate": LinearConstraints,
        "is_varied": bool,
        "models_radius": float,
    }
    rng: np.random.Generator

    def __init__(
        self,
        store: Store,
        archive: Archive,
        evaluations: Evaluations,
        widest: float | None,
        decay: float | None,
    ) -> None:
        self.store, self.archive, self.n_outputs = store, archive, archive.outputs.shape[1]
        self.widest, self.decay = min(widest or FIRST_STEP, 1.0), decay
        self.landscape = Landscape(store.n_variables, archive.n_objectives)
        self.derivatives: Derivatives | None = None
        self.failures = Failures(store, archive.n_objectives)
        self.noise = Noise(store, archive)
        self.evaluations = evaluations
        is_dense = self.n_outputs > FEW_OUTPUTS or (
            store.region is not None and len(store.region.columns) > LARGEST_DENSE
        )
        most = LARGEST_DENSE if is_dense else MOST_SLOPES
        affordable = max(min(MOST_SLOPES // self.n_outputs, most), SMALLEST_STENCIL)
        self.largest_model = min(store.n_variables, affordable)
        self.infeasible_iterate: LinearConstraints | None = None
        self.is_varied = self.models_lead = self.models_stay = False
        self.models_radius = 1.0
        self.update(None, 0, 0, 0, 0.0)

    def expect_derivatives(self) -> None:
        self.derivatives = Derivatives(self.store, self.n_outputs)

    def update(
        self, budget: int | None, n_spent: int, n_added: int, n_told: int, in_flight: float
    ) -> None:
        self.budget, self.n_known, self.n_told = budget, n_spent + n_added, n_told
        self.n_results = n_told + n_added
        self.in_flight, self.horizon = in_flight, budget or n_spent
        self.n_left = SEARCHING_ENDS * (budget or math.inf) - n_spent
        self.is_roomy = ROOMY * self.store.n_variables < self.horizon

    def leave_infeasible_iterate(self, iterate: LinearConstraints | None) -> None:
        self.infeasible_iterate = iterate

    def take_infeasible_iterate(self) -> LinearConstraints | None:
        iterate, self.infeasible_iterate = self.infeasible_iterate, None
        return iterate

    def allow_models(self, wish: bool | None, pending: Pending) -> None:
        self._pending, self.models_stay = pending, bool(wish)
        # The caller's derivatives tell more in one evaluation than models learn in many.
        self._wish = wish if self.derivatives is None else False

    def set_lead(self, budget: int | None, n_spent: int, in_flight: float) -> None:
        # Noise that shows only after the handover does not bring the models back.
        is_noisy = self.noise.is_present and (
            self.noise.is_declared or not self.landscape.n_stencils
        )
        n_led = handover.n_led(self._wish, self.evaluations, budget, in_flight, is_noisy)
        self.models_lead = n_spent < n_led

    @property
    def may_model(self) -> bool:
        return handover.n_led(self._wish, self.evaluations, None, 0.0, is_noisy=True) > 0

    def note_models_radius(self, radius: float) -> None:
        if "handed_steps" in mechanisms.ENABLED:
            self.models_radius = radius

    def note_variety(self) -> None:
        self.is_varied = True

    @property
    def n_proposed(self) -> int:
        """So far, by the `ask` under way."""
        return len(self._proposed)

    def pending_points(self) -> Floats:
        """Those of the `ask` under way too."""
        return np.vstack([points_of(self._pending.tickets, self.store.points), self._proposed])

    def prepare(self, gate: Gate) -> None:
        """For the planning of one stage."""
        self.n_wanted, self._proposed = gate.stop - gate.n_filled, gate.out[: gate.n_filled]
        self.reseed()

    def reseed(self) -> None:
        """Branch `rng` off the saved stream, for the planning of one stage."""
        self.rng = self.store.generator()

    @property
    def usual_stencil(self) -> int:
        """As many variables as leave room for a few iterations."""
        affordable = int(BUDGET_SHARE * self.budget) if self.budget else self.n_known
        return min(self.largest_model, max(affordable, SMALLEST_STENCIL))

    @property
    def n_probed(self) -> int:
        """How many a new stencil may cover: fewer as the end nears, and then none."""
        size = int(min(usual := self.usual_stencil, LAST_SHARE * self.n_left))
        return size if size >= usual / 4 else 0

    @property
    def n_requested(self) -> int:
        """The same for a request for derivatives."""
        if self.derivatives is None or self.n_left <= 0:
            return 0
        return self.largest_model * self.derivatives.are_due(self.store, self.landscape.n_stencils)

    def member(self, index: int | np.integer) -> tuple[Floats, Floats]:
        """A copy of an archive member's point and outputs."""
        x = self.store.points[self.archive.slots[index]].copy()
        return x, bounded(self.archive.outputs[index])

    def best_member(self, costs: Floats) -> tuple[Floats, Floats]:
        """The member of least cost; the least violating one while none is feasible."""
        return self.member(costs.argmin() if self.archive.feasible else 0)

    def allows(self, x: Floats, moves: Floats) -> bool:
        """Whether all these moves from `x` would be asked as they are."""
        region, points = self.store.region, x + moves * self.store.box[UNIT]
        is_within = region is None or bool(region.allows(points).all())
        return is_within and self.failures.are_clear(points)

    def place(self, x: Floats) -> Floats:
        """A point as shares of each range."""
        return self.move(self.store.box[LOWER], x)

    def move(self, start: Floats, end: Floats) -> Floats:
        move: Floats = (end - start) * self.store.box[PER_UNIT]
        return move
