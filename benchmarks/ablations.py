"""What each mechanism of the default strategy is worth: the same runs with it and without."""

import numpy as np

from benchmarks import awkward, classic, coco, design
from benchmarks.design_suites import COCO_EVALUATIONS, HAZARDS, SEEDS
from benchmarks.markdown import decimals, table
from ltppm_ask_tell.strategies.adaptive.handover import AMPLE

# The measure and the budget that each family has in its own table.
_USUAL = {
    **{
        name: {"of": "share", "evaluations": kind.budget}
        for name, kind in (design.ENGINEERING | design.WATER).items()
    },
    **{f"coco{n}": {"of": "hypervolume", "evaluations": COCO_EVALUATIONS} for n in coco.PAIRS},
    **dict.fromkeys((*classic.UNCONSTRAINED, *classic.CONSTRAINED), {"of": "igd"} | classic.BUDGET),
    **{name: {"of": of, "evaluations": count} for name, (of, count) in HAZARDS.items()},
    "island": {"of": "share", "evaluations": awkward.Island.budget},
    "ledge": {"of": "stragglers", "evaluations": awkward.Ledge.budget, "size": 50},
    "tolerances": {"of": "least", "evaluations": awkward.Tolerances.budget},
    "choices": {"of": "share", "evaluations": awkward.Choices.budget},
}


class Case:
    """A row: one problem, or the mean of several, measured as in its own table unless changed.

    Unless it is `modelled`, it runs without the surrogate, which would hide what others earn.

    For example Case("peak"), Case("reservoir", evaluations=4680) or Case("coco46", "coco50").
    """

    def __init__(self, *names, modelled=False, flagged=False, **changes):
        self.names, self.modelled, self.flagged = names, modelled, flagged
        usual = _USUAL.get(names[0].split(",")[0], {"of": "igd", "evaluations": 100_000})
        self.settings = {"seeds": SEEDS} | usual | changes

    def figure(self, results, *missing):
        is_ample = self.settings["evaluations"] >= AMPLE  # No row then has a surrogate anyway.
        missing = (*missing, *(() if self.modelled or is_ample else ("surrogate",)))
        algorithm = "without-" + "+".join(missing) if missing else "adaptive"
        algorithm = f"noisy-{algorithm}".removesuffix("-adaptive") if self.flagged else algorithm
        summary = results.count if self.settings["of"] == "stragglers" else results.median
        mean = np.mean([summary(algorithm, name, **self.settings) for name in self.names])
        return decimals(mean) if self.settings["of"] in ("share", "hypervolume") else mean


def noisy(name, evaluations, of="share"):
    return Case(name, modelled=True, flagged=True, of=of, evaluations=evaluations)


def modelled(name, evaluations, **changes):
    return Case(name, modelled=True, of="share", evaluations=evaluations, size=300, **changes)


# For each name in the strategy's `mechanisms.ENABLED`, the cases that show what it is for.
ABLATIONS = {
    "surrogate": [modelled("osy", 48), modelled("reservoir,d=52", 160)],
    "warps": [modelled("welded_beam", 48), modelled("cantilever,d=60", 240)],
    "ratios": [modelled("welded_beam", 48), modelled("cantilever,d=60", 240)],
    "tuning": [modelled("zdt3,d=10", 96), modelled("tnk", 48)],
    "expected_gain": [modelled("osy", 48), modelled("carside", 48)],
    "hints": [modelled("osy", 48), modelled("zdt1,d=20", 64)],
    "handed_steps": [modelled("lasso", 15_000, seeds=20), modelled("shape", 6000)],
    "failure_model": [modelled("crater", 1500), modelled("cliff,d=40", 6000)],
    "denoising": [noisy("reservoir,d=52,scatter=0.01", 1200), noisy("truss2d,scatter=0.05", 200)],
    "shaking": [noisy("shares,d=60,scatter=0.01", 1200)],
    "confirmation": [noisy("distances,d=700,m=2,scatter=0.01", 30_000, of="optimism")],
    "sqp": [Case("reservoir", evaluations=4680), Case("lsmop1,scrambled")],
    "quasi_newton": [Case("shape")],
    "corrections": [Case("cantilever", evaluations=6000)],
    "restoration": [Case("ordered"), Case("cantilever", evaluations=2000)],
    "block_newton": [Case("lsmop7,scrambled", seeds=40), Case("rosenbrock", seeds=20)],
    "rescaling": [Case("rosenbrock")],
    "rare_successes": [Case("ball")],
    "turns": [Case("actuator")],
    "bundle": [Case("peak"), Case("maxima")],
    "coordinate_search": [Case("tolerances"), Case("mw2")],
    "holding": [Case("lsmop7,scrambled")],
    "continuation": [Case("curved")],
    "scans": [Case("lsmop3,scrambled")],
    "basin_hops": [Case("dtlz3")],
    "corner_starts": [Case("fossolo", evaluations=10_000), modelled("fossolo", 1740)],
    "evolution_strategy": [
        Case("coco46", seeds=20),
        Case("coco50", seeds=20),
        Case("distances,d=100,m=2,noise=0.1", evaluations=60_000, seeds=20),
        Case("rotated,d=100,m=2,noise=0.02", evaluations=60_000),
        Case("distances,d=100,m=2,digits=1", evaluations=60_000, seeds=20),
        Case("kinked,d=100,digits=1", evaluations=20_000, seeds=20),
        Case("rotated,d=100,m=2,digits=1", evaluations=60_000, seeds=20),
        Case("rotated,d=100,m=2,digits=2", evaluations=60_000, seeds=20),
    ],
    "one_variable": [Case("zdt4", seeds=40), Case("osy")],
    "chords": [
        Case("rotated,d=500,m=2", evaluations=10_000),
        Case("portfolio", evaluations=6000),
        Case("lsmop1,scrambled", evaluations=2000),
    ],
    "groups": [Case("ledge", seeds=1200), Case("lsmop4,scrambled", evaluations=20_000)],
}


def ablation(results):
    rows = [
        [
            f"`{mechanism}`",
            " to ".join(f"`{name}`" for name in dict.fromkeys((case.names[0], case.names[-1]))),
            case.settings["evaluations"],
            "IGD" if case.settings["of"] == "igd" else case.settings["of"].capitalize(),
            case.figure(results),
            case.figure(results, mechanism),
        ]
        for mechanism, cases in ABLATIONS.items()
        for case in cases
    ]
    return table(["Mechanism", "Problem", "Evaluations", "Measure", "With", "Without"], rows)
