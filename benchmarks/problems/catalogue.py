"""Every benchmark problem by name.

A name is a family followed by options, separated by commas: "lsmop1,d=5000,scrambled,noise=0.001".

Families: lsmop1 to lsmop9; distances, rotated, kinked, curved, halfspace (`synthetic`); pymoo's
problems (`classic`); reservoir, body, stepped and the other design problems (`design`); island,
ledge, tolerances, choices (`awkward`); ball, ordered, rosenbrock, maxima, actuator (`hazards`);
RE21 and other problems of a few variables (`few`); ascending, mixture, sparse (`ruled`); cliff,
crater, plateau, aerofoil (`crashing`); valley and its variants (`valleys`); coco1 to coco55, and
bbob1 to bbob24; gate and kinds (`switches`); hidden and needles (`idle`);
Misra1a and the other curves (`curves`); bowls (`curved_rules`); plate, statics and misleading
(`design.meshes`); tree and weather (`spaces`). `interface` reads their constraints and masks.

Options: d=VARIABLES, m=OBJECTIVES, scrambled, noise=LEVEL (a share of each value), scatter=LEVEL
(of the front's span; then also uneven, and limits), penalty=VALUE (in the place of NaN),
digits=COUNT, times=FACTOR, plus=OFFSET, mixed (objectives in very different units), units
(variables likewise), factors (constraints likewise), rules (constraints as rules), outputs
(the reverse), steep (responses that formulas must undo), biased (with a rough version).
"""

from functools import partial

import numpy as np

from benchmarks.problems import (
    awkward,
    classic,
    coco,
    crashing,
    curved_rules,
    curves,
    design,
    distortions,
    few,
    hazards,
    idle,
    levels,
    queueing,
    ruled,
    spaces,
    switches,
    synthetic,
    valleys,
)
from benchmarks.problems.interface import masks, n_constraints
from ltppm_ask_tell.problems import LSMOP, Scrambled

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
    **{name: partial(curves.Curve, name) for name in curves.MODELS},
    "aquifer": design.Aquifer,
    "filter": design.Filter,
    "body": design.Body,
    "mopta": design.Mopta,
    "stepped": design.SteppedBeam,
    "plate": design.Plate,
    "statics": design.Statics,
    "misleading": design.Misleading,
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
    "valley": valleys.Valley,
    "limited_valley": valleys.LimitedValley,
    "ruled_valley": valleys.RuledValley,
    "bounded_valley": valleys.BoundedValley,
    "ball": hazards.Ball,
    "ordered": hazards.Ordered,
    "rosenbrock": hazards.Rosenbrock,
    "maxima": hazards.Maxima,
    "actuator": hazards.Actuator,
    "cliff": crashing.Cliff,
    "crater": crashing.Crater,
    "plateau": crashing.Plateau,
    "aerofoil": crashing.Aerofoil,
    "gate": switches.Gate,
    "kinds": switches.Kinds,
    "hidden": idle.Hidden,
    "needles": idle.Needles,
    "ascending": ruled.Ascending,
    "mixture": ruled.Mixture,
    "sparse": ruled.Sparse,
    "tree": spaces.Tree,
    "weather": spaces.Weather,
    "queue": queueing.Queue,
    "bowls": curved_rules.Bowls,
}


def _wrap(problem, option, value, seed):
    match option:
        case "scrambled" if not n_constraints(problem) and not masks(problem):
            return Scrambled(problem, seed)
        case "noise":
            return distortions.Noisy(problem, float(value), seed)
        case "rules" if problem.name in curved_rules.LIMITS:
            return curved_rules.LimitsAsRules(problem)
        case "biased":
            return levels.Biased(problem, seed)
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
        case "steep":
            return distortions.Steep(problem)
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
