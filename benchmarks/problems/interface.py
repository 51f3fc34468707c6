"""What a benchmark problem may have beyond a box and objectives, read alike for all of them."""

import numpy as np


def n_constraints(problem):
    return getattr(problem, "n_constraints", 0)


def masks(problem):
    """The masks `integer` and `categorical`, where the problem has them, as LTPPM's keywords."""
    found = {name: getattr(problem, name, None) for name in ("integer", "categorical")}
    return {name: mask for name, mask in found.items() if mask is not None}


def evaluate(problem, x):
    """The arguments of `tell` after the batch: (f,), or (f, g) for a constrained problem."""
    if hasattr(problem, "outputs"):  # One simulation gives both.
        return problem.outputs(x)
    return (problem(x), problem.constraints(x)) if n_constraints(problem) else (problem(x),)


def told(optimizer, problem, batch):
    """The same for a batch: each point on its level, or its responses if there are formulas."""
    if optimizer.n_responses:
        return (problem.simulate(batch.x),)
    if len(optimizer.counts) == 1:
        return evaluate(problem, batch.x)
    values = np.empty((len(batch), problem.n_objectives + n_constraints(problem)))
    for level, simulate in enumerate((problem.rough, problem.outputs)):
        if (own := batch.fidelity == level).any():
            values[own] = np.hstack(simulate(batch.x[own]))
    return np.hsplit(values, [problem.n_objectives])[: 1 + bool(n_constraints(problem))]
