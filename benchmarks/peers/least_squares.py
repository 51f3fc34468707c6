"""DFO-LS (Cartis, Fiala, Marteau and Roberts, 2019), which is told the residuals."""

import numpy as np


def dfols_needed(problem, budget, seed):
    """Evaluations to the problem's target; infinite if it stops short. It restarts if it stalls."""
    import dfols

    misfits = []

    def residuals(x):
        found = problem.simulate(x[None])[0] - problem.measured
        misfits.append(found @ found)
        return found

    np.random.seed(seed)  # noqa: NPY002 (It draws from the global generator.)
    how = {"scaling_within_bounds": True, "do_logging": False, "maxfun": budget}
    how["user_params"] = {"restarts.use_restarts": True}
    with np.errstate(all="ignore"):
        dfols.solve(residuals, problem.x0, bounds=(problem.lower, problem.upper), **how)
    solved = np.flatnonzero(np.array(misfits) <= problem.target)
    return float(solved[0] + 1) if len(solved) else np.inf
