"""How a model sees a point: each variable plainly or by ratio, and each category as a code."""

import numpy as np

from .._typing import Floats, Ints
from ..kernels.box import LOWER, UNIT
from ..data.store import Store

LEAST_SPAN, MOST_SPAN = 1e-9, 1e8  # Of a range, over its lower bound.
LONGEST_CODE = 12  # More choices than this get random signs, in place of a column each.


class View:
    """From places (n, D), which are shares of each range, to features (n, F) between -1 and 1.

    Attributes:
        owners: The variable of each feature. The first D are the variables in order.
        is_distinct: Whether it differs from the plain view by enough to be worth a try.
    """

    def __init__(self, store: Store, *, by_ratio: bool) -> None:
        lower, unit = store.box[LOWER], store.box[UNIT]
        spans = np.where(lower > 0, unit / lower, 0.0)
        spans[store.choices] = spans[store.logged] = 0.0
        self._spans = spans.clip(LEAST_SPAN, MOST_SPAN) if by_ratio else None
        self._logs = np.log1p(spans.clip(LEAST_SPAN, MOST_SPAN))
        self.is_distinct = by_ratio and bool(spans.max() > 0.1)
        self._choices, self._last = store.choices, unit[store.choices]
        widths = np.minimum(self._last + 1, LONGEST_CODE).astype(np.int64)
        self.owners: Ints = np.append(np.arange(len(lower)), store.choices.repeat(widths))

    def __call__(self, places: Floats) -> Floats:
        features = 2 * self.bend(places) - 1
        if not len(self._choices):
            return features
        features[:, self._choices] = 0.0
        picked = np.rint(places[:, self._choices] * self._last).T
        return np.hstack([features, *map(_code, picked, self._last)])

    def bend(self, places: Floats) -> Floats:
        """Shares of each range, as this view measures them."""
        return places if self._spans is None else np.log1p(places * self._spans) / self._logs

    def stretch(self, places: Floats) -> Floats | float:
        """The derivative of `bend`."""
        return 1.0 if self._spans is None else 1 / ((places + 1 / self._spans) * self._logs)

    def pull_back(self, places: Floats, slopes: Floats) -> Floats:
        """Slopes by place, from slopes by feature. A category has none."""
        pulled: Floats = 2 * slopes[:, : places.shape[1]] * self.stretch(places)
        pulled[:, self._choices] = 0.0
        return pulled


def _code(picked: Floats, last: float) -> Floats:
    if last < LONGEST_CODE:
        return np.eye(int(last) + 1)[picked.astype(np.int64)]
    angles = (picked[:, None] + 1) ** 2 % 65_537 * np.sqrt(np.arange(LONGEST_CODE) + 2.5)
    signs: Floats = np.sign(np.sin(angles)) / np.sqrt(LONGEST_CODE)
    return signs
