"""Peers for one objective, which run until they come within a target, and restart if they stall."""

from contextlib import suppress

import numpy as np

TARGET = 0.01


class _Ended(Exception):
    """The target is reached, or the budget spent."""


class Counter:
    """`n_needed` is infinite until a value has come within the target."""

    def __init__(self, problem, budget):
        self._problem, self._budget, self.n_spent, self.n_needed = problem, budget, 0, np.inf

    def __call__(self, x):
        value, self.n_spent = self._problem(np.asarray(x)[None]).item(), self.n_spent + 1
        if value <= TARGET:
            self.n_needed = self.n_spent
        if value <= TARGET or self.n_spent >= self._budget:
            raise _Ended
        return value


def _bfgs(counter, start, seed):
    from scipy.optimize import minimize

    while True:
        minimize(counter, start(), method="BFGS")


def _lq_cma(counter, start, seed):
    """As COCO runs it: a first step size of 2, and restarts that double the population."""
    import cma

    cma.fmin_lq_surr2(counter, start, 2.0, {"seed": seed, "verbose": -9}, restarts=9)


PEERS = {"bfgs": _bfgs, "lq-cma": _lq_cma}


def evaluations_needed(peer, problem, budget, seed):
    """Both start in the middle four fifths of the box, and ignore the bounds."""
    counter, rng = Counter(problem, budget), np.random.default_rng(seed)
    with suppress(_Ended):
        PEERS[peer](counter, lambda: 0.8 * rng.uniform(problem.lower, problem.upper), seed)
    return counter.n_needed
