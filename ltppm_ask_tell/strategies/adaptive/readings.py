"""What one sweep read: each probed variable's effect on each output."""

from functools import cached_property

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...kernels.box import PER_UNIT
from . import tuning
from .sweep import Sweep

_ROUNDING = 1000  # Floats' spacings that a simulator's own arithmetic may be off by.
_SAMPLE = 256


class Readings:
    """Lengths are shares of each range. There are K probed variables and O outputs.

    Attributes:
        variables: (K,)
        base: (O,) the outputs at the base.
        noise: (O,) their spread among the base's twins.
        offsets: (2, K) where the probes were; 0 for one that gave no result.
        paired: (K,) whether both gave one.
        changes: (2, O, K) the outputs at the probes, less `base`.
        widths: (K,) the width that each pair stands for.
        effect: (O, K) the larger change of each pair, at that width.
    """

    def __init__(self, sweep: Sweep, box: Floats, base: Floats) -> None:
        """`base` may be NaN, if the sweep has twins to tell it."""
        twins = sweep.outputs[sweep.n_points - sweep.n_twins :]
        twins = twins[~np.isnan(twins[:, 0])]
        self.base: Floats = twins[0] if len(twins) and np.isnan(base[0]) else base
        self.noise: Floats = np.zeros_like(base)
        if len(twins) > 1:
            # The base's own value is left out: it was chosen for being low, partly by luck.
            self.base = twins[0] + (twins - twins[0]).mean(axis=0)
            self.noise = (twins - twins[0]).std(axis=0, ddof=1)

        n_probes = 2 * len(sweep.lone)
        self.variables: Ints = sweep.variables[:n_probes:2].copy()
        outputs = sweep.outputs[:n_probes].reshape(len(sweep.lone), 2, -1)
        self.changes: Floats = outputs.transpose(1, 2, 0).copy()
        self.changes -= self.base[:, None]
        missing = np.isnan(self.changes)
        self.changes[missing] = 0.0
        offsets = sweep.values[:n_probes].reshape(-1, 2).T.copy() - sweep.base[self.variables]
        self.offsets: Floats = np.where(missing[:, 0], 0.0, offsets * box[PER_UNIT, self.variables])

        a, b = self.offsets
        self.paired: Bools = (a != 0) & (b != 0) & (a != b)
        stretch = np.where(sweep.lone, 1 / tuning.LONE_REACH, 1.0)
        self.widths: Floats = np.abs(self.offsets).max(axis=0) * stretch
        self.effect: Floats = np.abs(self.changes).max(axis=0) * stretch

    def parabolas(self, curvature: Floats | float) -> tuple[Floats, Floats]:
        """Slopes and curvatures (O, K). A probe without a partner takes the given curvature."""
        a, b = self.offsets
        secants = self.changes / np.where(self.offsets == 0, 1.0, self.offsets)[:, None]
        bend = (secants[0] - secants[1]) / np.where(self.paired, a - b, 1.0)
        bend = np.where(self.paired, bend, curvature / 2)
        return np.where(a != 0, secants[0] - bend * a, secants[1] - bend * b), 2 * bend

    @cached_property
    def signal_to_noise(self) -> Floats:
        """(O, K) each effect, against noise and rounding."""
        floats = _ROUNDING * np.spacing(np.abs(self.base) + self.effect.max(axis=1)) + 1e-300
        # Outputs printed to a few digits show ties, and their smallest gap is the last digit.
        sample = np.sort(self.changes[0, :, :: len(self.variables) // _SAMPLE + 1], axis=1)
        gaps = np.diff(sample, axis=1, prepend=-np.inf)
        digit = np.where(gaps > 0, gaps, np.inf).min(axis=1)
        digit = np.where(((gaps == 0) & (sample != 0)).any(axis=1) & (digit < np.inf), digit, 0.0)
        resolution = np.maximum(np.maximum(self.noise, digit / np.sqrt(12)), floats)
        ratio: Floats = self.effect / resolution[:, None]
        return ratio
