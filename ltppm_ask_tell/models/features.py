"""How a model sees a point: each variable plainly or by ratio, and each category as a code."""

import numpy as np

from .._typing import Floats, Ints
from ..formulation.box import Box

LEAST_SPAN, MOST_SPAN = 1e-9, 1e8  # Of a range, over its lower bound.
LONGEST_CODE = 12  # More choices than this get random signs, in place of a column each.


class FeatureMap:
    """From points (n, D), which are shares of each range, to features (n, F) between -1 and 1.

    Attributes:
        owners: The variable of each feature. The first D are the variables in order.
        is_distinct: Whether it differs from the plain feature map by enough to be worth a try.
    """

    def __init__(self, box: Box, *, by_ratio: bool) -> None:
        lower, unit = box.lower, box.unit
        spans = np.where(lower > 0, unit / lower, 0.0)
        spans[box.choices] = spans[box.logged] = 0.0
        self._spans = spans.clip(LEAST_SPAN, MOST_SPAN) if by_ratio else None
        self._logs = np.log1p(spans.clip(LEAST_SPAN, MOST_SPAN))
        self.is_distinct = by_ratio and bool(spans.max() > 0.1)
        self._choices, self._last = box.choices, unit[box.choices]
        widths = np.minimum(self._last + 1, LONGEST_CODE).astype(np.int64)
        self.owners: Ints = np.append(np.arange(len(lower)), box.choices.repeat(widths))

    def __call__(self, unit_x: Floats) -> Floats:
        features = 2 * self.bend(unit_x) - 1
        if not len(self._choices):
            return features
        features[:, self._choices] = 0.0
        picked = np.rint(unit_x[:, self._choices] * self._last).T
        return np.hstack([features, *map(_code, picked, self._last)])

    def bend(self, unit_x: Floats) -> Floats:
        """Shares of each range, as this feature map measures them."""
        return unit_x if self._spans is None else np.log1p(unit_x * self._spans) / self._logs

    def stretch(self, unit_x: Floats) -> Floats | float:
        """The derivative of `bend`."""
        return 1.0 if self._spans is None else 1 / ((unit_x + 1 / self._spans) * self._logs)

    def pull_back(self, unit_x: Floats, slopes: Floats) -> Floats:
        """Slopes by place, from slopes by feature. A category has none."""
        pulled: Floats = 2 * slopes[:, : unit_x.shape[1]] * self.stretch(unit_x)
        pulled[:, self._choices] = 0.0
        return pulled


def _code(picked: Floats, last: float) -> Floats:
    if last < LONGEST_CODE:
        return np.eye(int(last) + 1)[picked.astype(np.int64)]
    angles = (picked[:, None] + 1) ** 2 % 65_537 * np.sqrt(np.arange(LONGEST_CODE) + 2.5)
    signs: Floats = np.sign(np.sin(angles)) / np.sqrt(LONGEST_CODE)
    return signs
