"""What one stencil measured: each probed variable's effect on each output."""

from functools import cached_property

import numpy as np

from ..._typing import Bools, Floats, Ints
from ...formulation.box import Box
from ...models.quadratic import QuadraticModel, secant_curvature
from .stencil import ONE_SIDED_REACH, Stencil

ROUNDING = 1000  # Floats' spacings that a simulator's own arithmetic may be off by.
CLEAR = 30.0  # An effect this many times the noise is a usable difference.
# Steps this wide tell a plateau from a slope lost in rounding. Ones this narrow are local, and ones
# this fine see the true derivatives, where outputs have all their digits.
WIDE, NARROW, FINE = 0.1, 0.02, 1e-5


class Differences:
    """Of K probed variables.

    Attributes:
        base, noise: (O,) the outputs at the base, and their spread among its replicates.
        offsets: (2, K) where the probes were; 0 for one that gave no result.
        paired: (K,) whether both gave one.
        changes: (2, O, K) the outputs at the probes, less `base`.
        steps: (K,) the difference step that each pair stands for.
        effect: (O, K) the larger change of each pair, at that step.
    """

    def __init__(self, stencil: Stencil, box: Box, base: Floats) -> None:
        """`base` may be NaN, if the stencil has replicates to tell it."""
        self._stencil, self._box = stencil, box
        copies = stencil.outputs[stencil.n_points - stencil.n_replicates :]
        copies = copies[~np.isnan(copies[:, 0])]
        self.base: Floats = copies[0] if len(copies) and np.isnan(base[0]) else base
        self.noise: Floats = np.zeros_like(base)
        if len(copies) > 1:
            # The base's own value is left out: it was chosen for being low, partly by luck.
            self.base = copies[0] + (copies - copies[0]).mean(axis=0)
            self.noise = (copies - copies[0]).std(axis=0, ddof=1)

        n_probes = 2 * len(stencil.one_sided)
        self.variables: Ints = stencil.variables[:n_probes:2].copy()
        outputs = stencil.outputs[:n_probes].reshape(n_probes // 2, 2, -1)
        self.changes: Floats = outputs.transpose(1, 2, 0).copy()
        self.changes -= self.base[:, None]
        missing = np.isnan(self.changes[:, 0])
        self.changes.transpose(0, 2, 1)[missing] = 0.0
        offsets = stencil.values[:n_probes].reshape(-1, 2).T.copy() - stencil.base[self.variables]
        self.offsets: Floats = np.where(missing, 0.0, offsets * box.per_unit[self.variables])

        a, b = self.offsets
        self.paired: Bools = (a != 0) & (b != 0) & (a != b)
        stretch = np.where(stencil.one_sided, 1 / ONE_SIDED_REACH, 1.0)
        self.steps: Floats = np.abs(self.offsets).max(axis=0) * stretch
        self.effect: Floats = np.abs(self.changes).max(axis=0) * stretch

    def parabolas(self, curvature: Floats | float) -> tuple[Floats, Floats]:
        """Slopes and curvatures (O, K), by Newton's divided differences.

        A probe without a partner takes the given curvature.
        """
        a, b = self.offsets
        secants = self.changes / np.where(self.offsets == 0, 1.0, self.offsets)[:, None]
        second = (secants[0] - secants[1]) / np.where(self.paired, a - b, 1.0)
        second = np.where(self.paired, second, curvature / 2)
        return np.where(a != 0, secants[0] - second * a, secants[1] - second * b), 2 * second

    def model(self, old: QuadraticModel | None) -> QuadraticModel:
        """An `old` model of the same variables fills in what this stencil did not measure."""
        stencil, steps, x = self._stencil, self.steps.copy(), self._stencil.base
        jacobian, curvature = self.parabolas(0.0 if old is None else old.curvature)
        if len(given := stencil.given):
            jacobian[:, given], curvature[:, given] = stencil.slopes, 0.0
        if old is not None:
            move = self._box.move(old.x, x)[self.variables]
            if len(lost := (steps == 0).nonzero()[0]):
                jacobian[:, lost] = old.jacobian[:, lost] + old.curvature[:, lost] * move[lost]
                steps[lost] = old.steps[lost]
            if len(given):
                jacobian[:, given] = stencil.slopes
                change = stencil.slopes - old.jacobian[:, given]
                curvature[:, given] = secant_curvature(old.curvature[:, given], move[given], change)
        steps[stencil.is_jump[: 2 * len(steps) : 2]] = 0.0
        model = QuadraticModel(
            x, self.base, self.variables, steps, (jacobian, curvature), self.noise
        )
        if len(probes := (stencil.is_jump & ~np.isnan(stencil.outputs[:, 0])).nonzero()[0]):
            jumping = stencil.variables[probes]
            lengths = (stencil.values[probes] - x[jumping]) * self._box.per_unit[jumping]
            model.set_jumps(jumping, lengths, (stencil.outputs[probes] - self.base).T.copy())
        return model

    @cached_property
    def signal_to_noise(self) -> Floats:
        """(O, K) each effect, against noise and rounding."""
        floats = ROUNDING * np.spacing(np.abs(self.base) + self.effect.max(axis=1)) + 1e-300
        # Outputs printed to a few digits show ties, and their smallest gap is the last digit.
        sample = np.sort(self.changes[0, :, :: len(self.variables) // 256 + 1], axis=1)
        gaps = np.diff(sample, axis=1, prepend=-np.inf)
        digit = np.where(gaps > 0, gaps, np.inf).min(axis=1)
        # Variables with no effect tie too, at the replicates' distance from the true base.
        ties = (gaps == 0) & (np.abs(sample) > self.noise[:, None])
        digit = np.where(ties.any(axis=1) & (digit < np.inf), digit, 0.0)
        resolution = np.maximum(np.maximum(self.noise, digit / np.sqrt(12)), floats)
        ratio: Floats = self.effect / resolution[:, None]
        return ratio
