"""Size the pipes of the ky4 network with LT-PPM and with NSGA-II; print a table, draw the fronts.

Each finished run is stored, and is repeated only if --redo names its optimizer.
"""

import argparse
from pathlib import Path

import moocore
import numpy as np
from network import Network

from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.extras import require
from ltppm_ask_tell.plot import plot_front

HERE = Path(__file__).resolve().parent
SHORTFALLS = (0.0, 0.005, 0.05)
NSGA2_POPULATION = 100


def run_ltppm(simulate, network, evaluations, seed):
    optimizer = LTPPM(
        network.lower,
        network.upper,
        n_objectives=2,
        integer=network.integer,
        max_evaluations=evaluations,
        seed=seed,
    )
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, simulate(batch.x))


def run_nsga2(simulate, network, evaluations, seed):
    """pymoo's NSGA-II, with the operators that its manual gives for integer variables."""
    require("pymoo", "pymoo")
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize

    class Sizing(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            # pymoo has no failed evaluations, so they get values worse than any design's.
            out["F"] = np.nan_to_num(simulate(x), nan=10.0)

    problem = Sizing(n_var=network.n_variables, n_obj=2, xl=network.lower, xu=network.upper)
    algorithm = NSGA2(
        pop_size=NSGA2_POPULATION,
        sampling=IntegerRandomSampling(),
        crossover=SBX(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        mutation=PM(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        eliminate_duplicates=False,
    )
    minimize(problem, algorithm, ("n_eval", evaluations), seed=seed)


OPTIMIZERS = {"ltppm": ("LT-PPM", run_ltppm), "nsga2": ("NSGA-II", run_nsga2)}


def front_of(name, network, evaluations, seed, folder, redo):
    """The non-dominated designs among all that one run evaluated, (n, 2)."""
    path = folder / f"{name}-{evaluations}-{seed}.npy"
    if redo or not path.exists():
        history = []

        def simulate(x):
            history.append(network(x))
            return history[-1]

        OPTIMIZERS[name][1](simulate, network, evaluations, seed)
        folder.mkdir(parents=True, exist_ok=True)
        np.save(path, np.vstack(history)[:evaluations])
    f = np.load(path)
    return moocore.filter_dominated(f[np.isfinite(f).all(axis=1)])


def summarize(values):
    low, median, high = (
        f"{value:.3f}" if np.isfinite(value) else "not reached"
        for value in (min(values), np.median(values), max(values))
    )
    return median if low == high else f"{median} ({low} to {high})"


def print_table(fronts):
    columns = [f"Cost at {shortfall:.1%} shortfall" for shortfall in SHORTFALLS]
    print("| Optimizer |", " | ".join(columns), "| Hypervolume |")
    print("|---" * (len(columns) + 2) + "|")
    for label, runs in fronts.items():
        cells = [
            summarize([f[f[:, 1] <= shortfall, 0].min(initial=np.inf) for f in runs])
            for shortfall in SHORTFALLS
        ]
        cells.append(summarize([moocore.hypervolume(f, ref=[1.0, 1.0]) for f in runs]))
        print(f"| {label} |", " | ".join(cells), "|")


def draw(fronts, as_built, path):
    figure = require("matplotlib.figure", "plot").Figure(figsize=(6.4, 4.2), layout="constrained")
    series = {label: runs[0] for label, runs in fronts.items()} | {"As built": as_built}
    ax = plot_front(
        {label: f * [1, 100] for label, f in series.items()},
        names=["Cost, as a share of the as-built network's", "Pressure shortfall (%)"],
        ax=figure.add_subplot(),
    )
    ax.set_yscale("symlog", linthresh=0.1)
    ax.set_yticks([0, 0.1, 1, 10, 100], ["0", "0.1", "1", "10", "100"])
    ax.set_ylim(-0.02, 130)
    ax.set_xlim(left=0)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=20_000)
    parser.add_argument("--seeds", type=int, default=3, help="runs of each optimizer")
    parser.add_argument("--optimizers", nargs="+", choices=OPTIMIZERS, default=list(OPTIMIZERS))
    parser.add_argument(
        "--results", type=Path, default=HERE.parent.parent / "benchmarks/raw/epanet"
    )
    parser.add_argument("--redo", nargs="+", choices=OPTIMIZERS, default=[])
    parser.add_argument("--picture", type=Path, default=HERE / "front.png")
    args = parser.parse_args()

    network = Network()
    fronts = {
        OPTIMIZERS[name][0]: [
            front_of(name, network, args.evaluations, seed, args.results, name in args.redo)
            for seed in range(1, args.seeds + 1)
        ]
        for name in args.optimizers
    }
    print_table(fronts)
    draw(fronts, network(network.as_built[None]), args.picture)


if __name__ == "__main__":
    main()
