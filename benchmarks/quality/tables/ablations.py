"""What each mechanism of the default strategy is worth: the same runs with it and without."""

from typing import NamedTuple

from benchmarks.harness.markdown import decimals
from benchmarks.harness.tables import Table
from benchmarks.quality.tables.designs import SEEDS


class Case(NamedTuple):
    """Unless it is `modelled`, it runs without the surrogate, which would hide what others earn."""

    problem: str
    evaluations: int
    of: str = "share"
    seeds: int = SEEDS
    size: int = 300
    modelled: bool = False
    noisy: bool = False
    posed: bool = False

    def figure(self, results, *missing):
        missing = (*missing, *(() if self.modelled or self.noisy else ("surrogate",)))
        changes = ["noisy"] * self.noisy + ["formulas"] * self.posed
        changes += ["without-" + "+".join(missing)] * bool(missing)
        summary = results.count if self.of == "stragglers" else results.median
        budget = {"evaluations": self.evaluations, "seeds": self.seeds, "size": self.size}
        value = summary("-".join(changes) or "adaptive", self.problem, self.of, **budget)
        return decimals(value) if self.of in ("share", "hypervolume") else value


# For each mechanism, a problem that it is for.
ABLATIONS = {
    "surrogate": Case("osy", 48, modelled=True),
    "warps": Case("cantilever,d=60", 240, modelled=True),
    "ratios": Case("cantilever,d=60", 240, modelled=True),
    "tuning": Case("zdt3,d=10", 96, seeds=30, modelled=True),
    "expected_gain": Case("carside", 48, modelled=True),
    "hints": Case("zdt1,d=20", 64, seeds=30, modelled=True),
    "handed_steps": Case("lasso", 15_000, seeds=20, modelled=True),
    "multipliers": Case("mopta", 1000, "least", modelled=True),
    "reaching": Case("mopta", 1000, "least", seeds=20, modelled=True),
    "resets": Case("knapsack,d=100", 1000, seeds=20, modelled=True),
    "margins": Case("osy,scatter=0.05,limits", 200, noisy=True),
    "screening": Case("needles,d=1000", 300, modelled=True),
    "formulas": Case("aquifer", 294, modelled=True, posed=True),
    "failure_model": Case("crater", 1500, modelled=True),
    "pass_fail": Case("gate", 150, modelled=True),
    "rival_categories": Case("kinds,d=6", 150, "least", modelled=True),
    "denoising": Case("truss2d,scatter=0.05", 200, noisy=True),
    "shaking": Case("shares,d=60,scatter=0.01", 1200, noisy=True),
    "confirmation": Case("distances,d=700,m=2,scatter=0.01", 30_000, "optimism", noisy=True),
    "sqp": Case("reservoir", 4680),
    "quasi_newton": Case("shape", 30_000),
    "valleys": Case("valley", 1000, modelled=True),
    "hessians": Case("valley,d=40", 4000, modelled=True),
    "covariance": Case("bbob7,d=10", 5000, "least", modelled=True),
    "resting": Case("shares", 6000, modelled=True),
    "corrections": Case("cantilever", 6000),
    "restoration": Case("ordered", 3000),
    "block_newton": Case("lsmop7,scrambled", 100_000, "igd", seeds=40),
    "rescaling": Case("rosenbrock,d=250", 300_000, "least"),
    "rare_successes": Case("plateau", 80, seeds=200, modelled=True),
    "turns": Case("shares", 6000, modelled=True),
    "bundle": Case("peak", 30_000),
    "coordinate_search": Case("tolerances", 5000, "least"),
    "holding": Case("lsmop7,scrambled", 100_000, "igd"),
    "continuation": Case("curved", 100_000, "igd"),
    "scans": Case("lsmop3,scrambled", 100_000, "igd"),
    "basin_hops": Case("dtlz3", 20_000, "igd", size=100),
    "corner_starts": Case("fossolo", 10_000),
    "evolution_strategy": Case("distances,d=100,m=2,noise=0.1", 60_000, "igd", seeds=20),
    "one_variable": Case("zdt4", 20_000, "igd", seeds=40, size=100),
    "chords": Case("lsmop1,scrambled", 2000, "igd", seeds=30),
    "groups": Case("ledge", 6000, "stragglers", seeds=1200, size=50),
}


def ablation(results):
    rows = [
        [
            f"`{mechanism}`",
            f"`{case.problem}`",
            case.evaluations,
            results.seeds or case.seeds,
            "IGD" if case.of == "igd" else case.of.capitalize(),
            case.figure(results),
            case.figure(results, mechanism),
        ]
        for mechanism, case in ABLATIONS.items()
    ]
    header = ["Mechanism", "Problem", "Evaluations", "Seeds", "Measure", "With", "Without"]
    return Table(header, rows)


TABLES = (ablation,)
