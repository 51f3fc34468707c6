"""Results at one and the same design, taken together."""

import numpy as np

from .._typing import Floats, Ints

SAME = 1e-8  # Of each range. Points that round alike at this are one design.


def design_keys(unit_x: Floats, within: float = SAME) -> list[bytes]:
    return list(map(bytes, (np.rint(unit_x / within) if within else unit_x) + 0.0))


class Replicates:
    """A row for each design, in the order of their last results.

    Attributes:
        rows, first_rows: Where each design's last and first results are among those given.
        designs: The row of each result that was given.
        counts, means, squares: (n, O) how many values each output has had, their mean or NaN,
            and the sum of their squared deviations from it.
    """

    def __init__(self, unit_x: Floats, outputs: Floats, within: float = SAME) -> None:
        keys = design_keys(unit_x, within)
        lasts = dict(zip(keys, range(len(keys)), strict=True))
        self.rows: Ints = np.sort(np.fromiter(lasts.values(), np.int64, len(lasts)))
        self.first_rows = self.rows
        self.designs: Ints = self.rows.searchsorted([lasts[key] for key in keys])
        is_known = ~np.isnan(outputs)
        self.counts: Floats = 1.0 * is_known
        self.means, self.squares = outputs, np.zeros(outputs.shape)
        if len(lasts) < len(keys):
            self._merge(self.designs, outputs)

    def _merge(self, designs: Ints, outputs: Floats) -> None:
        order = designs.argsort(kind="stable")
        starts = designs[order].searchsorted(np.arange(len(self.rows)))
        outputs, designs, self.first_rows = outputs[order], designs[order], order[starts]
        # From one of the values, so that equal ones keep their every digit.
        least = np.fmin.reduceat(outputs, starts)
        rises = outputs - least[designs]
        self.counts = np.add.reduceat(self.counts[order], starts)
        mean_rises = np.add.reduceat(np.nan_to_num(rises), starts) / np.maximum(self.counts, 1)
        self.means = least + mean_rises
        self.squares = np.add.reduceat(np.nan_to_num(rises - mean_rises[designs]) ** 2, starts)

    @property
    def freedom(self) -> Floats:
        """(n, O) the degrees of freedom of `squares`."""
        return np.maximum(self.counts - 1, 0)

    def deviations(self) -> Floats:
        """(O,) the noise's standard deviation, pooled. NaN where no value has been repeated."""
        freedom = self.freedom.sum(axis=0)
        pooled: Floats = np.sqrt(self.squares.sum(axis=0) / np.where(freedom > 0, freedom, np.nan))
        return pooled
