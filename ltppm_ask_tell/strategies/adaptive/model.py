"""The local model of every objective and every constraint."""

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...kernels.box import PER_UNIT
from ...particles.state import Array, Saved
from . import secants, tuning
from .readings import Readings
from .sweep import Sweep


class Model(Saved):
    """A parabola in each of K variables, for each of O outputs. Lengths are shares of each range.

    A category, or an integer with few values in reach, has no in-between: each of its probes is a
    *jump*, which a step takes whole or not at all.

    Where the caller's derivatives give the slopes, their changes give the curvatures.

    Attributes:
        x, base: Where the model was made, and the outputs there.
        variables: (K,) ascending.
        widths: (K,) how far each was probed; 0 for one that only jumps, or must stay.
        slope, curvature: (O, K)
        steepness: (O,) the length of each row of `slope`.
        margin: (O,) how far inside a limit to aim, for noise and rounding.
        jumpers, jumps, jump_changes: Each jump's place in `variables`, its length, and its
            change to the outputs (O, n).
    """

    FIELDS = {
        "x": Array(np.float64, ("variables",)),
        **dict.fromkeys(("base", "steepness", "margin"), Array(np.float64, ("outputs",))),
        "variables": Array(np.int64, ("modelled",), below="variables"),
        "widths": Array(np.float64, ("modelled",)),
        **dict.fromkeys(("slope", "curvature"), Array(np.float64, ("outputs", "modelled"))),
        "jumpers": Array(np.int64, ("jumps",), below="modelled"),
        "jumps": Array(np.float64, ("jumps",)),
        "jump_changes": Array(np.float64, ("outputs", "jumps")),
    }

    def __init__(
        self, sweep: Sweep, readings: Readings, box: Floats, previous: "Model | None"
    ) -> None:
        """A `previous` model of the same variables fills in what this sweep did not measure."""
        self.x: Floats = sweep.base
        self.base: Floats = readings.base
        self.variables: Ints = readings.variables
        self.widths: Floats = readings.widths.copy()
        slope, curvature = readings.parabolas(0.0 if previous is None else previous.curvature)
        if previous is not None and len(lost := (self.widths == 0).nonzero()[0]):
            move = ((self.x - previous.x) * box[PER_UNIT])[self.variables[lost]]
            slope[:, lost] = previous.slope[:, lost] + previous.curvature[:, lost] * move
            self.widths[lost] = previous.widths[lost]
        if len(given := sweep.given):
            slope[:, given], curvature[:, given] = sweep.slopes, 0.0
        if len(given) and previous is not None:
            move = ((self.x - previous.x) * box[PER_UNIT])[self.variables[given]]
            change = sweep.slopes - previous.slope[:, given]
            curvature[:, given] = secants.curvature(previous.curvature[:, given], move, change)
        self.slope: Floats = slope
        self.curvature: Floats = curvature
        self.steepness: Floats = np.sqrt(np.einsum("ok,ok->o", slope, slope))
        self.margin: Floats = 2 * readings.noise + tuning.INSIDE * self.steepness

        probes = (sweep.is_jump & ~np.isnan(sweep.outputs[:, 0])).nonzero()[0]
        jumping = sweep.variables[probes]
        self.jumpers: Ints = self.variables.searchsorted(jumping)
        self.jumps: Floats = (sweep.values[probes] - self.x[jumping]) * box[PER_UNIT, jumping]
        self.jump_changes: Floats = (sweep.outputs[probes] - self.base).T.copy()
        self.widths[sweep.is_jump[: 2 * len(self.variables) : 2]] = 0.0

    @property
    def is_complete(self) -> bool:
        return len(self.variables) == len(self.x)

    @property
    def graded(self) -> Bools:
        """(K,) the variables that a step may move by any amount."""
        return self.widths > 0

    def spread(self, values: Floats) -> Floats:
        """Values (..., K) as (..., D), with 0 for the variables that were not probed."""
        if self.is_complete:
            return values
        full = np.zeros((*values.shape[:-1], len(self.x)))
        full[..., self.variables] = values
        return full
