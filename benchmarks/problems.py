"""Every benchmark problem by name, and how a result is scored.

A name is a family followed by options, separated by commas: "lsmop1,d=5000,scrambled,noise=0.001".

Families: lsmop1 to lsmop9; distances, rotated, kinked, curved, halfspace (`synthetic`); pymoo's
problems (`classic`); reservoir, body, stepped and the other design problems (`design`); island,
ledge, tolerances, choices (`awkward`); ball, ordered, rosenbrock, maxima, actuator (`hazards`);
RE21 and other problems of a few variables (`few`); ascending, mixture, sparse (`ruled`); cliff,
crater, plateau, aerofoil (`crashing`); coco1 to coco55, and bbob1 to bbob24.
`interface` reads their constraints and masks.

Options: d=VARIABLES, m=OBJECTIVES, scrambled, noise=LEVEL (a share of each value), scatter=LEVEL
(of the front's span; then also uneven, and limits), penalty=VALUE (in the place of NaN),
digits=COUNT, times=FACTOR, plus=OFFSET, mixed (objectives in very different units), units
(variables likewise), factors (constraints likewise), rules (linear constraints as rules), outputs
(the reverse).
"""

from functools import partial

import moocore
import numpy as np

from benchmarks import (
    awkward,
    classic,
    coco,
    crashing,
    design,
    distortions,
    few,
    hazards,
    ruled,
    synthetic,
)
from benchmarks.interface import evaluate, masks, n_constraints
from ltppm_ask_tell.indicators import hypervolume, igd, spacing
from ltppm_ask_tell.problems import LSMOP, Scrambled

__all__ = ["evaluate", "honesty", "make", "masks", "measures", "n_constraints", "score", "share"]

SHARE_REFERENCE = 1.1
_SIZES = {"d": "n_variables", "m": "n_objectives"}
_FIXED = {
    **{f"lsmop{number}": partial(LSMOP, number) for number in range(1, 10)},
    **{
        name: partial(classic.Classic, name)
        for name in (*classic.UNCONSTRAINED, *classic.CONSTRAINED, *classic.OPTIONS)
    },
    **{f"coco{number}": partial(coco.Coco, number) for number in coco.PAIRS},
    **design.ENGINEERING,
    **design.WATER,
    **{name: partial(few.RealWorld, name) for name in few.REAL_WORLD},
    **{name: partial(few.Unsolved, name) for name in few.UNSOLVED},
    "body": design.Body,
    "stepped": design.SteppedBeam,
}
_SEEDED = {
    **{f"bbob{number}": partial(coco.SingleCoco, number) for number in range(1, 25)},
    "distances": synthetic.Distances,
    "rotated": synthetic.Rotated,
    "kinked": synthetic.Kinked,
    "curved": synthetic.Curved,
    "halfspace": synthetic.HalfSpace,
    "island": awkward.Island,
    "ledge": awkward.Ledge,
    "tolerances": awkward.Tolerances,
    "choices": awkward.Choices,
    "ball": hazards.Ball,
    "ordered": hazards.Ordered,
    "rosenbrock": hazards.Rosenbrock,
    "maxima": hazards.Maxima,
    "actuator": hazards.Actuator,
    "cliff": crashing.Cliff,
    "crater": crashing.Crater,
    "plateau": crashing.Plateau,
    "aerofoil": crashing.Aerofoil,
    "ascending": ruled.Ascending,
    "mixture": ruled.Mixture,
    "sparse": ruled.Sparse,
}


def _wrap(problem, option, value, seed):
    match option:
        case "scrambled" if not n_constraints(problem) and not masks(problem):
            return Scrambled(problem, seed)
        case "noise":
            return distortions.Noisy(problem, float(value), seed)
        case "rules" if hasattr(problem, "rules"):
            return ruled.AsRules(problem)
        case "outputs" if hasattr(problem, "linear_rules"):
            return ruled.AsOutputs(problem)
        case "scatter":
            return distortions.Scattered(problem, float(value), seed)
        case "uneven" | "limits" if isinstance(problem, distortions.Scattered):
            return problem.also(option)
        case "penalty":
            return distortions.Penalised(problem, float(value))
        case "digits":
            return distortions.Rounded(problem, int(value))
        case "times":
            return distortions.RescaledObjectives(problem, factor=float(value))
        case "plus":
            return distortions.RescaledObjectives(problem, offset=float(value))
        case "mixed":
            factor = np.geomspace(1e6, 1e-4, problem.n_objectives)
            return distortions.RescaledObjectives(problem, factor, -1000 * factor)
        case "units" if not masks(problem):
            return distortions.RescaledVariables(problem, seed)
        case "factors" if n_constraints(problem):
            return distortions.RescaledConstraints(problem, seed)
    raise ValueError(f"{option!r} is not an option of {problem.name}")


def make(name, seed=0):
    """Build a problem. `seed` places the optima and draws the scrambling and the noise."""
    family, *rest = name.split(",")
    options = dict(option.partition("=")[::2] for option in rest)
    sizes = {_SIZES[key]: int(options.pop(key)) for key in _SIZES if key in options}
    if family in _FIXED:
        problem = _FIXED[family](**sizes)
    elif family in _SEEDED:
        problem = _SEEDED[family](**sizes, seed=seed)
    else:
        raise ValueError(f"no problem is called {family!r}; choose from {[*_FIXED, *_SEEDED]}")
    if options.pop("scrambled", None) is not None:  # First, or it would hide the distortions.
        problem = _wrap(problem, "scrambled", "", seed)
    for option, value in options.items():
        problem = _wrap(problem, option, value, seed)
    return problem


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
    if isinstance(problem, design.Body):
        return figures
    front = problem.front()
    # With more objectives, the hypervolume of a whole front is slow to compute.
    shared = (2, 3, 4) if isinstance(problem, few.RealWorld | few.Unsolved) else (2,)
    shares = {"share": _share(f, front)} if problem.n_objectives in shared else {}
    return {**figures, **shares, "igd": igd(f, front)}
