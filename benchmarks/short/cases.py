"""One run of the short benchmark, through the public interface, and how far it ends from ideal."""

import time
from dataclasses import dataclass, field

import numpy as np

from benchmarks.problems import (
    feasible_objectives,
    make,
    masks,
    n_constraints,
    score,
    share,
    told,
)
from ltppm_ask_tell import LTPPM

# A reference front has finitely many points, so a share can pass 1.
BEST_SHARE, LEAST_SHARE_GAP = 1.01, 0.001
FINAL_TARGET = 1e-8  # COCO's
WORST_GAP = 1e12  # Of a run with no feasible point.
SEEDS_PER_REDRAW = 1000


def share_gap(problem, x):
    return max(BEST_SHARE - share(problem, x), LEAST_SHARE_GAP)


def igd_gap(problem, x):
    """For fronts that may end too far off to have any hypervolume."""
    return score(problem, x)


def value_gap(problem, x):
    least = feasible_objectives(problem, x).min(initial=np.inf)
    return max(least - problem.front()[0, 0], FINAL_TARGET)


@dataclass(frozen=True)
class Case:
    """A problem by name, its budget, its measure, and any more keywords for `LTPPM`."""

    problem: str
    evaluations: int
    gap: object = share_gap
    options: dict = field(default_factory=dict)

    @property
    def name(self):
        options = (f"{key}={value}" for key, value in self.options.items())
        return " ".join([self.problem, str(self.evaluations), self.gap.__name__, *options])


def perform(case, seed, redraw=0):
    """`seed` draws the problem and the search. `redraw` gives the search alone other draws."""
    start = time.process_time()
    problem = make(case.problem, seed)
    optimizer = LTPPM(
        problem.lower,
        problem.upper,
        problem.n_objectives,
        max_evaluations=case.evaluations,
        n_constraints=n_constraints(problem),
        seed=seed + SEEDS_PER_REDRAW * redraw,
        x0=getattr(problem, "x0", None),
        linear=getattr(problem, "linear_rules", None),
        rules=getattr(problem, "rule_texts", None),
        costs=getattr(problem, "costs", None),
        **masks(problem),
        **{name: value for name, value in case.options.items() if name != "formulas"},
        **(problem.posed if "formulas" in case.options else {}),
    )
    while not optimizer.done:
        batch, derivatives = optimizer.ask(), {}
        if case.options.get("jacobian"):
            derivatives["jac"] = [problem.jacobian(x) for x in batch.x[batch.needs_jac]]
        optimizer.tell(batch, *told(optimizer, problem, batch), **derivatives)
    gap = min(case.gap(problem, optimizer.result().x), WORST_GAP)
    return {"gap": float(f"{gap:.6g}"), "cpu_seconds": time.process_time() - start}
