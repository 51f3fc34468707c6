"""What a benchmark problem may have beyond a box and objectives, read alike for all of them."""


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


def told(optimizer, problem, x):
    """The same, or the responses for an optimizer that has the problem's formulas."""
    return (problem.simulate(x),) if optimizer.n_responses else evaluate(problem, x)
