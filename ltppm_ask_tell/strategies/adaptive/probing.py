"""How a leader probes each variable: how wide, and on how many sides."""

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...particles.state import Array, Saved
from . import tuning
from .context import Context
from .readings import Readings
from .sweep import Sweep, pairs_around, pairs_at

# Steps of this size round a circle of length 1/2 leave the most even gaps: the golden section.
_GOLDEN_STEP = (5**0.5 - 1) / 4


class Probing(Saved):
    """Every array has an entry for each variable. Widths are shares of its range.

    Attributes:
        trusted: The width at which the model last kept its promise.
        least: The least width for the next sweep.
        places: Where the last groping sweep probed.
        smooth: The last probes were narrow, and far clear of the noise.
        lone: The next sweep reuses the curvature, and probes one side only.
        age: For how many sweeps the curvature has been reused.
    """

    FIELDS = {
        **dict.fromkeys(
            ("widths", "trusted", "least", "places"), Array(np.float64, ("variables",))
        ),
        **dict.fromkeys(("probed", "smooth", "lone"), Array(np.bool_, ("variables",))),
        "age": Array(np.int64, ("variables",)),
    }

    def __init__(self, context: Context) -> None:
        size = context.store.n_variables
        self.trusted: Floats = np.full(size, context.widest)
        self.least: Floats = np.zeros(size)
        self.places: Floats = context.rng.random((size,))
        self.probed: Bools = np.zeros(size, np.bool_)
        self.smooth: Bools = np.zeros(size, np.bool_)
        self.age = np.zeros(size, np.int64)
        self.restart(context.widest)

    def restart(self, widths: Floats | float, *, same_landscape: bool = False) -> None:
        """Prepare for another place, where the old curvatures hold only on the same landscape."""
        self.widths: Floats = np.full(len(self.trusted), widths)
        self.lone: Bools = self.smooth & (self.widths < tuning.NARROW) & same_landscape

    def sweep(
        self, context: Context, x: Floats, given: Ints, *, has_curvature: bool, groping: bool
    ) -> Sweep:
        """Probes round `x`; when `groping` on a plateau, ones that come to cover each range.

        It covers the variables whose slopes are `given`, and as many others as it may probe.
        """
        survey, store = context.survey, context.store
        self.lone &= has_curvature and not groping
        self.lone[store.integers] = False
        if groping:
            self.places = (self.places + _GOLDEN_STEP) % 1
            pairs = pairs_at(store, self.places)
        else:
            # Wide probes vary, so that ripples cannot fool them twice. Narrow ones do not, so that
            # successive slopes smooth a kink in the same way.
            jitter = context.rng.uniform(-1, 1, len(x)) * tuning.JITTER
            widths = self.widths * (1 + jitter * (self.widths > 2 * tuning.WIDE))
            pairs = pairs_around(store, x, widths, self.lone)
        n_probed = min(context.n_probed, (context.n_requested or len(x)) - len(given))
        variables = survey.stalest(n_probed, context.rng, besides=given)
        n_twins = tuning.FEWEST_TWINS + n_probed // tuning.PROBES_PER_TWIN
        return Sweep(
            store,
            context.rng,
            x,
            pairs,
            self.lone,
            variables=variables,
            n_twins=min(n_twins, tuning.MOST_TWINS) if survey.noisy or not survey.n_sweeps else 0,
            n_outputs=context.archive.outputs.shape[1],
        )

    def learn(self, readings: Readings, cautious_step: Floats) -> None:
        """Note how narrow the next probes may be, and where the curvature could be reused."""
        variables, widths = readings.variables, self.widths[readings.variables]
        signal = readings.signal_to_noise.max(axis=0)
        # Effects grow at most with the square of the width. A width at most doubles in a turn.
        factor = np.sqrt(tuning.SIGNAL_TO_NOISE / np.maximum(signal, tuning.SIGNAL_TO_NOISE / 4))
        cut_short = np.abs(cautious_step[variables]) >= 0.999 * readings.widths
        factor[cut_short & (2 * widths < tuning.NARROW)] = 2.0
        factor[readings.widths == 0] = 0.5  # No result: a failing region may be near.
        self.least = self.widths.copy()
        self.least[variables] = factor * widths

        self.probed = np.zeros(len(self.widths), np.bool_)
        self.probed[variables] = True
        self.age = (self.age + 1) * self.lone
        clear = (signal > tuning.CLEAR_SIGNAL) & (readings.widths < tuning.NARROW)
        self.smooth[variables] = clear & (readings.paired | self.lone[variables])

    def adapt(
        self, context: Context, move: Floats, gains: Floats, promises: Floats, *, feasible: bool
    ) -> None:
        """Shrink the widths towards the move, given each objective's gain and promise.

        Wide probes smooth over local minima, so they stay wide for as long as they pay well. They
        blur constraints too, so a gain that ends outside one does not count.
        """
        survey, widths = context.survey, self.widths
        kept = gains > np.maximum(tuning.KEPT_PROMISE * promises, tuning.TRIFLE)
        self.trusted = np.where(survey.touching(kept) & self.probed, widths, self.trusted)
        sizes = np.maximum(np.bincount(survey.groups), 1)
        typical_move = np.sqrt(np.bincount(survey.groups, move**2) / sizes)[survey.groups]
        paying = survey.touching(gains > context.large_gain) & feasible
        floors = (
            self.least,
            np.where(paying, 1.0, context.decay) * widths,
            np.minimum(tuning.WIDTH_PER_MOVE * typical_move, widths),
            np.minimum(tuning.WIDTH_PER_OWN_MOVE * np.abs(move), 2 * widths),
        )
        widest = max(context.widest, tuning.LEAST_WIDTH)
        self.widths = np.fmax.reduce(floors).clip(tuning.LEAST_WIDTH, widest)

    def reuse_curvature(self, context: Context, *, trusted: bool) -> None:
        self.smooth[context.survey.positional] = False
        self.lone = self.smooth & (self.age < tuning.MOST_REUSES) & trusted
