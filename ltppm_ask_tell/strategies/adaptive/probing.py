"""How a leader probes each variable: how wide, on how many sides, and whether at all."""

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...state import Array, Saved
from .context import Context
from .model import Model
from .sweep import Sweep

MIN_WIDTH = 1e-7
NARROW = 0.02
SIGNAL_TO_NOISE = 30.0
# A variable is probed on one side, with its old curvature, at most this many sweeps in a row.
MAX_AGE = 8
# A group with less than this share of a turn's gain sits out the next few sweeps.
IDLE_SHARE = 0.15
IDLE_SWEEPS = 2


class Probing(Saved):
    """Every array has an entry for each variable. Widths are shares of its range.

    Attributes:
        trusted: The width at which the model last kept its promise.
        least: The least width for the next sweep.
        smooth: The last probes were narrow and far clear of the noise, and found a minimum.
        age: For how many sweeps `curvature` has been reused.
        rest: How many more sweeps the variable sits out.
    """

    FIELDS = {
        **dict.fromkeys(("widths", "trusted", "least"), Array(np.float64, ("variables",))),
        **dict.fromkeys(("probed", "smooth", "one_sided"), Array(np.bool_, ("variables",))),
        **dict.fromkeys(("age", "rest"), Array(np.int64, ("variables",))),
        "curvature": Array(np.float64, ("outputs", "variables")),
    }

    def __init__(self, n_variables: int, n_outputs: int, width: float) -> None:
        self.trusted: Floats = np.full(n_variables, width)
        self.least: Floats = np.zeros(n_variables)
        self.probed: Bools = np.zeros(n_variables, np.bool_)
        self.smooth: Bools = np.zeros(n_variables, np.bool_)
        self.age: Ints = np.zeros(n_variables, np.int64)
        self.curvature: Floats = np.zeros((n_outputs, n_variables))
        self.restart(width)

    def restart(self, widths: Floats | float, *, same_landscape: bool = False) -> None:
        """Prepare for another place, where the old curvatures hold only on the same landscape."""
        self.widths: Floats = np.full(len(self.trusted), widths)
        self.one_sided: Bools = self.smooth & (self.widths < NARROW) & same_landscape
        self.rest: Ints = np.zeros(len(self.trusted), np.int64)

    def plan(self, context: Context, x: Floats) -> Sweep:
        survey = context.survey
        variables = survey.stalest(context.n_probed, context.rng)
        awake = self.rest[variables] == 0
        variables = variables[awake] if awake.any() else variables
        n_twins = min(3 + len(variables) // 50, 12) * survey.noisy if survey.n_sweeps else 3
        return Sweep(
            context.store,
            x,
            variables,
            self.widths[variables],
            self.one_sided[variables],
            n_twins,
            len(self.curvature),
            context.rng,
        )

    def learn(self, model: Model, cautious_step: Floats, held: Ints) -> None:
        variables, widths = model.variables, self.widths[model.variables]
        signal = model.signal_to_noise()
        # Effects grow at most with the square of the width. A width at most doubles in a turn.
        factor = np.sqrt(SIGNAL_TO_NOISE / np.maximum(signal, SIGNAL_TO_NOISE / 4))
        cut_short = np.abs(cautious_step[variables]) >= 0.999 * model.widths
        factor[cut_short & (widths < NARROW / 2)] = 2.0
        factor[model.widths == 0] = 0.5  # No result: a failing region may be near.
        self.least = self.widths.copy()
        self.least[variables] = factor * widths

        self.probed = np.zeros(len(self.widths), np.bool_)
        self.probed[variables] = True
        self.curvature[:, variables] = model.curvature
        self.age[variables] = ((self.age + 1) * self.one_sided)[variables]
        self.smooth[variables] = (
            model.paired & ~cut_short & (signal > 1e4) & (model.widths < NARROW)
        )
        self.smooth[held] = False

    def adapt_widths(
        self, context: Context, move: Floats, paid: Bools, kept_promise: Bools
    ) -> None:
        """Shrink towards the size of the move, but not where the objectives marked `paid` are.

        Wide probes smooth over local minima, so they stay wide for as long as they pay well.
        """
        survey, widths = context.survey, self.widths
        self.trusted = np.where(survey.touching(kept_promise) & self.probed, widths, self.trusted)
        sizes = np.maximum(np.bincount(survey.groups), 1)
        group_move = np.sqrt(np.bincount(survey.groups, move**2) / sizes)[survey.groups]
        floors = (
            self.least,
            np.where(survey.touching(paid), 1.0, context.decay) * widths,
            np.minimum(group_move, widths),
            np.minimum(0.5 * np.abs(move), 2 * widths),
        )
        self.widths = np.fmax.reduce(floors).clip(MIN_WIDTH, max(context.widest, MIN_WIDTH))

    def economise(self, context: Context, gains: Floats, *, trusted: bool, rising: bool) -> None:
        """Save probes, given each variable's part in the turn's gain."""
        survey = context.survey
        self.one_sided = self.smooth & (self.age < MAX_AGE) & trusted
        by_group = np.bincount(survey.groups, gains)
        idle = (by_group < IDLE_SHARE * by_group.sum())[survey.groups] & rising
        idle[survey.positional] = False
        self.rest = np.where(self.probed, idle * IDLE_SWEEPS, np.maximum(self.rest - 1, 0))
