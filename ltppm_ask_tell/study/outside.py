"""Designs by their values, which need not lie in a study's space.

A *loose* point has each number as itself, and each word as its place among the variable's
values and then those that a `carry` has dropped.
"""

from contextlib import suppress

import numpy as np

from .._typing import Floats
from ..formulation.space import Space
from ..variables.domains import Choice, Domain, Real, has_words
from ..variables.encoding import Encoding


def loosened(encoding: Encoding[Domain], x: Floats) -> Floats:
    loose = x.copy()
    for k, domain in enumerate(encoding.domains.values()):
        if not (has_words(domain) or _is_continuous(domain)):
            distinct, places = np.unique(x[:, k], return_inverse=True)
            loose[:, k] = np.array([domain.value(each) for each in distinct.tolist()])[places]
    return loose


def tightened(encoding: Encoding[Domain], loose: Floats) -> Floats:
    """Coordinates, with NaN where a variable cannot take the value."""
    x = loose.copy()
    for k, domain in enumerate(encoding.domains.values()):
        if has_words(domain) or _is_continuous(domain):
            lower, upper, *_ = domain.axis()
            x[(x[:, k] < lower) | (x[:, k] > upper), k] = np.nan
            continue
        distinct, places = np.unique(x[:, k], return_inverse=True)
        coordinates = np.full(len(distinct), np.nan)
        for j, value in enumerate(distinct.tolist()):
            with suppress(ValueError):
                coordinates[j] = domain.coordinate(value)
        x[:, k] = coordinates[places]
    return x


def nearest(encoding: Encoding[Domain], loose: Floats) -> Floats:
    """The nearest points within the bounds. Dropped words take turns at those that are left."""
    x, axes = tightened(encoding, loose), encoding.arguments()
    for k, domain in enumerate(encoding.domains.values()):
        values = loose[is_off := np.isnan(x[:, k]), k]
        if not isinstance(domain, Choice):
            x[is_off, k] = (values - domain.lower) / domain.step if domain.step else values
        elif domain.is_numeric and domain.ordered:
            x[is_off, k] = np.interp(values, np.array(domain.values), range(len(domain.values)))
        else:
            x[is_off, k] = np.arange(len(values)) % len(domain.values)
    x = np.where(axes["integer"] > 0, np.rint(x), x).clip(axes["lower"], axes["upper"])
    return encoding.settled(x)


class Hull:
    """A box round a study's space and some `loose` points, in which one model covers both."""

    def __init__(self, encoding: Encoding[Domain], loose: Floats) -> None:
        axes, self._labels = encoding.arguments(), {}
        ends = loosened(encoding, np.stack([axes["lower"], axes["upper"]]))
        for k, domain in enumerate(encoding.domains.values()):
            if isinstance(domain, Choice) and domain.is_numeric and not domain.ordered:
                self._labels[k] = np.union1d(np.array(domain.values), loose[:, k])
        known = self._coded(np.vstack([ends, loose]))
        lower, upper = known.min(axis=0), known.max(axis=0)
        for k, labels in self._labels.items():
            lower[k], upper[k] = 0, len(labels) - 1
        are_words = np.array(list(map(has_words, encoding.domains.values())))
        categorical = (axes["categorical"] > 0) | (are_words & (upper > axes["upper"]))
        log_scale = (axes["log_scale"] > 0) & (lower > 0)
        self._space = Space(lower, upper, categorical=categorical, log_scale=log_scale)
        self.box = self._space.box

    def unit_points(self, loose: Floats) -> Floats:
        return self.box.to_unit(self._space.rows_of("x", self._coded(loose))).clip(0, 1)

    def _coded(self, loose: Floats) -> Floats:
        coded = loose.copy()
        for k, labels in self._labels.items():
            coded[:, k] = labels.searchsorted(loose[:, k])
        return coded


def _is_continuous(domain: Domain) -> bool:
    return isinstance(domain, Real) and domain.step is None
