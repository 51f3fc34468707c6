"""What a sweep measured: a parabola for each probed variable and each output."""

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...kernels.box import PER_UNIT
from .sweep import SHORT, Sweep


class Model:
    """Lengths are shares of each range. There are K probed variables and O outputs.

    Attributes:
        variables: (K,)
        base: (O,) the outputs at the base.
        noise: (O,) their spread among the base's twins.
        offsets: (2, K) where the probes were; 0 for one that gave no result.
        paired: (K,) whether both gave one.
        widths: (K,) the larger offset of each pair.
        changes: (2, O, K) the outputs at the probes, less `base`.
        effect: (O, K) the larger change of each pair.
        slope, curvature: (O, K). A probe without a partner gives a straight line.
    """

    def __init__(
        self, sweep: Sweep, box: Floats, x: Floats, base: Floats, old_curvature: Floats
    ) -> None:
        n_probes = len(sweep) - sweep.n_twins
        twins = sweep.outputs[n_probes:]
        twins = twins[~np.isnan(twins[:, 0])]
        self.base = base
        self.noise: Floats = np.zeros_like(base)
        if len(twins) > 1:
            # The base's own value is left out: it was chosen for being low, partly by luck.
            self.base = twins[0] + (twins - twins[0]).mean(axis=0)
            self.noise = (twins - twins[0]).std(axis=0, ddof=1)

        self.variables: Ints = sweep.variables[:n_probes:2].copy()
        outputs = sweep.outputs[:n_probes].reshape(len(self.variables), 2, -1)
        self.changes: Floats = outputs.transpose(1, 2, 0).copy() - self.base[:, None]
        missing = np.isnan(self.changes)
        self.changes[missing] = 0.0
        offsets = sweep.values[:n_probes].reshape(-1, 2).T.copy() - x[self.variables]
        self.offsets: Floats = np.where(missing[:, 0], 0.0, offsets * box[PER_UNIT, self.variables])

        a, b = self.offsets
        self.paired: Bools = (a != 0) & (b != 0) & (a != b)
        secants = self.changes / np.where(self.offsets == 0, 1.0, self.offsets)[:, None]
        bend = (secants[0] - secants[1]) / np.where(self.paired, a - b, np.inf)
        self.slope: Floats = np.where(a != 0, secants[0] - bend * a, secants[1])
        self.curvature: Floats = 2 * bend
        if (lone := sweep.one_sided & (a != 0)).any():
            self._complete(lone, old_curvature.take(self.variables, axis=1))
        self.widths: Floats = np.abs(self.offsets).max(axis=0)
        self.effect: Floats = np.abs(self.changes).max(axis=0)

    def _complete(self, lone: Bools, old_curvature: Floats) -> None:
        """Turn lone probes into the pairs at full width that the old curvature predicts."""
        a = self.offsets[0]
        self.curvature = np.where(lone, old_curvature, self.curvature)
        self.slope -= 0.5 * self.curvature * (a * lone)
        self.offsets = np.where(lone, np.stack([a, -a]) / SHORT, self.offsets)
        offsets = self.offsets[:, None]
        predicted = offsets * (self.slope + 0.5 * offsets * self.curvature)
        self.changes = np.where(lone, predicted, self.changes)
        self.paired |= lone

    def signal_to_noise(self) -> Floats:
        """(K,) each variable's clearest effect, against noise and rounding."""
        floats = 1000 * np.spacing(np.abs(self.base) + self.effect.max(axis=1)) + 1e-300
        # Outputs printed to a few digits show ties, and their smallest gap is the last digit.
        sample = np.sort(self.changes[0, :, :256], axis=1)
        gaps = np.diff(sample, axis=1, prepend=-np.inf)
        digit = np.where(gaps > 0, gaps, np.inf).min(axis=1)
        digit = np.where(((gaps == 0) & (sample != 0)).any(axis=1) & (digit < np.inf), digit, 0.0)
        resolution = np.maximum(np.maximum(self.noise, 0.3 * digit), floats)
        ratio: Floats = (self.effect / resolution[:, None]).max(axis=0)
        return ratio
