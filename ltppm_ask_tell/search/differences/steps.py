"""Each variable's difference step: wide at first, to smooth over local minima, and then shrinking.

That is implicit filtering (Kelley, 2011), with a step for each variable.
"""

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...data.state import Array, Saved
from ..failures import Failures
from ..progress import Turn
from .estimates import CLEAR, NARROW, WIDE, Differences
from .gradients import Gradients
from .stencil import Stencil, values_around, values_at

LEAST_STEP = 1e-7  # A shorter one would measure rounding.
JITTER = 0.3  # Wide steps vary by this share: over a period of any ripples that they could smooth.
# Steps follow the typical move from above, so that the next move still sees kinks smoothed.
STEP_PER_MOVE = 2.5
# With this clear a signal a narrow curvature is reused, which halves a stencil, this many times.
REUSABLE, MOST_REUSES = 1e4, 8
# A model is trusted where the actual reduction is this share of the predicted, and no trifle.
GOOD_RATIO, TRIFLE = 0.4, 0.01
# Replicates measure the noise: a few, and more in a stencil that can afford them.
FEWEST_REPLICATES, MOST_REPLICATES = 3, 12
VARIABLES_PER_REPLICATE = 50


class DifferenceSteps(Saved):
    """Every array has an entry for each variable.

    Attributes:
        sizes, least: The steps, and the least that the next ones may be.
        trusted: The step at which the model last predicted well.
        unit_x: Where the last global coordinate search probed.
        smooth: The last probes were narrow, and far clear of the noise.
        one_sided, age: Whether the next stencil reuses the curvature, and how often that was done.
    """

    FIELDS = {
        **dict.fromkeys(("sizes", "trusted", "least", "unit_x"), Array(np.float64, ("variables",))),
        **dict.fromkeys(("probed", "smooth", "one_sided"), Array(np.bool_, ("variables",))),
        "age": Array(np.int64, ("variables",)),
    }

    def __init__(self, size: int, widest: float, rng: np.random.Generator) -> None:
        self.trusted: Floats = np.full(size, widest)
        self.least: Floats = np.zeros(size)
        self.unit_x: Floats = rng.random((size,))
        self.probed: Bools = np.zeros(size, np.bool_)
        self.smooth: Bools = np.zeros(size, np.bool_)
        self.age = np.zeros(size, np.int64)
        self.restart(widest)

    def restart(self, sizes: Floats | float, *, same_basin: bool = False) -> None:
        """Prepare for another place, where the old curvatures hold only in the same basin."""
        self.sizes: Floats = np.full(len(self.trusted), sizes)
        self.one_sided: Bools = self.smooth & (self.sizes < NARROW) & same_basin

    def stencil(
        self,
        gradients: Gradients,
        failures: Failures,
        turn: Turn,
        x: Floats,
        given: Ints,
        *,
        has_curvature: bool,
        is_global: bool,
        resting: Bools,
    ) -> Stencil:
        """Of the variables whose slopes are `given`, and as many others as may be probed.

        Its probes lie round `x`, or if it `is_global` come to cover each range. The `resting`
        variables get none, and keep their old slopes.
        """
        landscape, box = gradients.landscape, gradients.box
        self.one_sided &= has_curvature and not is_global
        self.one_sided[box.integers] = False
        if is_global:
            self.unit_x = (self.unit_x + (5**0.5 - 1) / 4) % 1  # The golden section: even gaps.
            pairs = values_at(box, self.unit_x)
        else:
            # Narrow steps do not vary, so that successive slopes smooth a kink in the same way.
            jitter = turn.rng.uniform(-1, 1, len(x)) * JITTER * (self.sizes > 2 * WIDE)
            bounds = failures.bounds_at(x, self.sizes)
            pairs = values_around(box, x, self.sizes * (1 + jitter), self.one_sided, bounds)
            pairs[:, resting] = x[resting]
        n_probed = min(gradients.n_probed(turn), gradients.largest_model - len(given))
        count = min(FEWEST_REPLICATES + n_probed // VARIABLES_PER_REPLICATE, MOST_REPLICATES)
        count *= landscape.is_rough or not landscape.n_stencils
        probed = landscape.stalest(n_probed, turn.rng, besides=given)
        return Stencil(box, turn.rng, x, pairs, self.one_sided, probed, count, gradients.n_outputs)

    def learn(self, differences: Differences, cautious_step: Floats) -> None:
        """Note how short the next steps may be, and where the curvature could be reused."""
        variables, sizes = differences.variables, self.sizes[differences.variables]
        signal = differences.signal_to_noise.max(axis=0)
        # Effects grow at most with the square of the step. A step at most doubles at once.
        factor = np.sqrt(CLEAR / np.maximum(signal, CLEAR / 4))
        cut_short = np.abs(cautious_step[variables]) >= 0.999 * differences.steps
        factor[cut_short & (2 * sizes < NARROW)] = 2.0
        factor[differences.steps == 0] = 0.5  # No result: a failing region may be near.
        self.least = self.sizes.copy()
        self.least[variables] = factor * sizes

        self.probed = np.zeros(len(self.sizes), np.bool_)
        self.probed[variables] = True
        self.age = (self.age + 1) * self.one_sided
        clear = (signal > REUSABLE) & (differences.steps < NARROW)
        self.smooth[variables] = clear & (differences.paired | self.one_sided[variables])

    def adapt(
        self,
        gradients: Gradients,
        turn: Turn,
        move: Floats,
        actual: Floats,
        predicted: Floats,
        *,
        feasible: bool,
    ) -> None:
        """Shrink the steps towards the move, given each objective's reductions.

        Wide steps stay for as long as they pay well, and more than a trifle of what they predict.
        They blur constraints too, so a reduction that ends outside one does not count.
        """
        landscape, position, sizes = gradients.landscape, gradients.landscape.position, self.sizes
        as_predicted = actual > np.maximum(GOOD_RATIO * predicted, TRIFLE)
        self.trusted = np.where(landscape.touching(as_predicted) & self.probed, sizes, self.trusted)
        groups = landscape.groups
        typical_move = np.sqrt(np.bincount(groups, move**2) / np.bincount(groups).clip(1))[groups]
        large = np.maximum(position.large_reduction(turn, gradients.cost(turn)), TRIFLE * predicted)
        paying = landscape.touching(actual > large) & feasible
        floors = (
            self.least,
            np.where(paying, 1.0, gradients.decay or position.STEP_DECAY) * sizes,
            np.minimum(STEP_PER_MOVE * typical_move, sizes),
            np.minimum(np.abs(move) / 2, 2 * sizes),  # A variable that outran the rest widens.
        )
        self.sizes = np.fmax.reduce(floors).clip(LEAST_STEP, max(gradients.widest, LEAST_STEP))

    def reuse_curvature(self, gradients: Gradients, actual: float, predicted: float) -> None:
        self.smooth &= gradients.landscape.position.moving
        self.one_sided = self.smooth & (self.age < MOST_REUSES) & (actual > GOOD_RATIO * predicted)
