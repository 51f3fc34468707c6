"""Every benchmark problem by name, and the one way in which a result is scored.

A name is a family followed by options, separated by commas: "lsmop1,d=5000,scrambled,noise=0.001".

Families: lsmop1 to lsmop9; distances, rotated, kinked, curved, halfspace (`synthetic`); pymoo's
problems (`classic`); and coco1 to coco55. Constrained ones have `n_constraints` and `constraints(x)`.

Options: d=VARIABLES, m=OBJECTIVES, scrambled, noise=LEVEL, digits=COUNT, times=FACTOR,
plus=OFFSET, mixed (objectives in very different units), units (variables likewise).
"""

from functools import partial

import numpy as np

from benchmarks import classic, coco, distortions, synthetic
from ltppm_ask_tell.indicators import igd
from ltppm_ask_tell.problems import LSMOP, Scrambled

_SIZES = {"d": "n_variables", "m": "n_objectives"}
_FIXED = {
    **{f"lsmop{number}": partial(LSMOP, number) for number in range(1, 10)},
    **{
        name: partial(classic.Classic, name)
        for name in (*classic.UNCONSTRAINED, *classic.CONSTRAINED)
    },
    **{f"coco{number}": partial(coco.Coco, number) for number in coco.PAIRS},
}
_SEEDED = {
    "distances": synthetic.Distances,
    "rotated": synthetic.Rotated,
    "kinked": synthetic.Kinked,
    "curved": synthetic.Curved,
    "halfspace": synthetic.HalfSpace,
}


def _wrap(problem, option, value, seed):
    match option:
        case "scrambled" if not n_constraints(problem):
            return Scrambled(problem, seed)
        case "noise":
            return distortions.Noisy(problem, float(value), seed)
        case "digits":
            return distortions.Rounded(problem, int(value))
        case "times":
            return distortions.RescaledObjectives(problem, factor=float(value))
        case "plus":
            return distortions.RescaledObjectives(problem, offset=float(value))
        case "mixed":
            factor = np.geomspace(1e6, 1e-4, problem.n_objectives)
            return distortions.RescaledObjectives(problem, factor, -1000 * factor)
        case "units":
            return distortions.RescaledVariables(problem, seed)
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


def n_constraints(problem):
    return getattr(problem, "n_constraints", 0)


def evaluate(problem, x):
    """The arguments of `tell` after the batch: (f,), or (f, g) for a constrained problem."""
    return (problem(x), problem.constraints(x)) if n_constraints(problem) else (problem(x),)


def feasible_objectives(problem, x):
    """The true objectives of the feasible rows of `x`."""
    if n_constraints(problem) and len(x):
        # A dot product's last bit depends on the batch that it is computed in.
        x = x[problem.constraints(x).max(axis=1) <= 1e-12]
    if not len(x):
        return np.empty((0, problem.n_objectives))
    return distortions.true_objectives(problem, x)


def score(problem, x):
    """The IGD of the points `x`, on true values. Infinite when none is feasible."""
    return igd(feasible_objectives(problem, x), problem.front())
