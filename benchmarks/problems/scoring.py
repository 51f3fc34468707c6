"""How the points that an optimizer returns are scored."""

import moocore
import numpy as np

from benchmarks.problems import awkward, coco, crashing, design, distortions, few, hazards
from benchmarks.problems.interface import evaluate
from ltppm_ask_tell.indicators import hypervolume, igd, spacing

SHARE_REFERENCE = 1.1


def feasible_objectives(problem, x):
    """The true objectives of the truly feasible rows of `x`, in the units of `problem.front()`."""
    if not len(x):
        return np.empty((0, problem.n_objectives))
    f, *g = evaluate(*distortions.undistorted(problem, x))
    # A dot product's last bit depends on the batch that it is computed in.
    return f[g[0].max(axis=1) <= 1e-12] if g else f[~np.isnan(f[:, 0])]


def score(problem, x):
    """The IGD of the points `x`, on true values. Infinite when none is feasible."""
    return igd(feasible_objectives(problem, x), problem.front())


def share(problem, x):
    """The share of the reference front's hypervolume that `x` reaches. 0 when none is feasible."""
    return _share(feasible_objectives(problem, x), problem.front())


def share_of(f, others):
    """The same of objectives, against the front of `others`."""
    return _share(f, moocore.filter_dominated(others))


def _share(f, front):
    least, span = front.min(axis=0), np.ptp(front, axis=0)
    corner = [SHARE_REFERENCE] * len(span)
    return hypervolume((f - least) / span, corner) / hypervolume((front - least) / span, corner)


def honesty(problem, found):
    """How a `Result` compares with the truth, where noise was added.

    "optimism" is in the noise's standard deviations. "coverage" is the share of the objectives that
    are within two standard errors, and "false" that of the designs called feasible that are not.
    """
    if not isinstance(problem, distortions.Scattered) or not len(found):
        return {}
    f, *g = evaluate(problem.inner, found.x)
    is_false = (g[0].max(axis=1) > 1e-12)[found.feasible] if g else [False]
    return {
        "optimism": ((f - found.f) / problem.deviations(found.x)[:, : f.shape[1]]).mean(),
        "coverage": (np.abs(f - found.f) <= 2 * found.f_error).mean(),
        "false": np.mean(is_false) if len(is_false) else 0.0,
    }


def measures(problem, x):
    """Every figure that a table may want of the points `x`. "least" is of the first objective."""
    f = feasible_objectives(problem, x)
    f = moocore.filter_dominated(f) if len(f) else f
    figures = {"points": len(f), "least": f[:, 0].min(initial=np.inf), "spacing": spacing(f)}
    problem, _ = distortions.undistorted(problem, x)
    if isinstance(problem, coco.Coco | hazards.Actuator | crashing.Aerofoil):
        return {**figures, "hypervolume": problem.hypervolume(f)}
    if isinstance(problem, awkward.Island):
        figures["found"] = bool((f < problem.penalty).any())
    if isinstance(problem, awkward.Ledge):
        figures["stragglers"] = problem.n_stragglers(f)
    if isinstance(problem, design.Body | design.Mopta):
        return figures
    front = problem.front()
    # With more objectives, the hypervolume of a whole front is slow to compute.
    shared = (2, 3, 4) if problem.name in (*few.REAL_WORLD, *few.UNSOLVED) else (2,)
    shares = {"share": _share(f, front)} if problem.n_objectives in shared else {}
    return {**figures, **shares, "igd": igd(f, front)}
