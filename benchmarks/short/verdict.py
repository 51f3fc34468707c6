"""Whether a family's gaps are wider than on record, beyond what other draws would explain.

Any change of draws sends a run down another path. If the search is as good as before, the logarithm
of the ratio of two gaps on one seed is then symmetric about 0, whatever the gaps' distribution.
Wilcoxon's signed-rank test on all of a family's pairs finds a broad loss. A paired t test on each
case finds a deep loss on one problem, which the others would dilute. Each kind gets half the
chance of a false alarm, shared among its tests by Bonferroni's rule.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

FALSE_ALARMS = 0.05  # At most, for the whole benchmark.
LEAST_LOSS = 1.05  # A smaller ratio of gaps is no loss, however sure.


@dataclass(frozen=True)
class Comparison:
    """`ratio` is the geometric mean of new gaps over old, and `p` is one-sided."""

    ratio: float
    p: float
    is_worse: bool


def _comparison(logs, p, n_tests):
    ratio = float(np.exp(logs.mean()))
    return Comparison(ratio, p, ratio >= LEAST_LOSS and p <= FALSE_ALARMS / 2 / n_tests)


def of_family(new, old, n_families):
    """The gaps are (cases, seeds)."""
    logs = np.log(np.divide(new, old)).ravel()
    p = stats.wilcoxon(logs, alternative="greater").pvalue if logs.any() else 1.0
    return _comparison(logs, float(p), n_families)


def of_case(new, old, n_cases):
    """The gaps are (seeds,)."""
    logs = np.log(np.divide(new, old))
    error = stats.sem(logs)
    p = stats.t.sf(logs.mean() / error, len(logs) - 1) if error else logs[0] <= 0
    return _comparison(logs, float(p), n_cases)
