"""Find a beam's shapes, from light to stiff; compare three with optimality criteria, and draw them.

Each finished run is stored, and is repeated only with --redo.
"""

import argparse
from pathlib import Path

import numpy as np
from beam import Beam
from criteria import optimality_criteria

from ltppm_ask_tell import minimize
from ltppm_ask_tell.extras import require

HERE = Path(__file__).resolve().parent
LIGHTEST, HEAVIEST = 0.2, 0.6
COMPARED = (0.3, 0.4, 0.5)
DRAWN = (0.22, 0.3, 0.4, 0.5, 0.58)


def run_ltppm(beam, evaluations, seed):
    n_jacobians = 0

    def simulate(x, needs_jac):
        nonlocal n_jacobians
        n_jacobians += needs_jac
        (compliance, volume), slopes = beam.analyse(x)
        jacobian = np.vstack([slopes, -slopes[1], slopes[1]]) if needs_jac else None
        return (compliance, volume), (LIGHTEST - volume, volume - HEAVIEST), jacobian

    front = minimize(
        simulate,
        np.zeros(beam.size),
        np.ones(beam.size),
        n_objectives=2,
        n_constraints=2,
        jac=True,
        x0=np.outer(COMPARED, np.ones(beam.size)),
        max_evaluations=evaluations,
        seed=seed,
    )
    return {"x": front.x.astype(np.float32), "f": front.f, "n_jacobians": n_jacobians}


def run_criteria(beam):
    designs, n_steps = zip(*(optimality_criteria(beam, each) for each in COMPARED), strict=True)
    return {"f": [beam.analyse(x)[0] for x in designs], "n_steps": n_steps}


def stored(path, redo, compute):
    if redo or not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, **compute())
    return dict(np.load(path))


def stiffest(run, fraction):
    """The index of the stiffest design that has at most this volume, or None."""
    allowed = np.flatnonzero(run["f"][:, 1] <= fraction)
    return allowed[run["f"][allowed, 0].argmin()] if len(allowed) else None


def print_table(runs, criteria):
    print("| Volume fraction | Optimality criteria | Its analyses | LT-PPM | Ratio | Worst seed |")
    print("|---" * 6 + "|")
    for fraction, (reference, _), n_steps in zip(
        COMPARED, criteria["f"], criteria["n_steps"], strict=True
    ):
        ours = [run["f"][run["f"][:, 1] <= fraction, 0].min(initial=np.inf) for run in runs]
        median = np.median(ours)
        ratios = f"{median / reference:.3f} | {max(ours) / reference:.3f}"
        print(f"| {fraction} | {reference:.1f} | {n_steps} | {median:.1f} | {ratios} |")
    print(f"\nJacobians asked for in a run: {np.median([run['n_jacobians'] for run in runs]):.0f}")


def draw(beam, run, criteria, path):
    figure = require("matplotlib.figure", "plot").Figure(figsize=(8, 5), layout="constrained")
    ax = figure.add_subplot(xlabel="Volume fraction", ylabel="Compliance")
    ax.plot(*run["f"].T[::-1], ".", markersize=3, label="LT-PPM, one run")
    ax.plot(*criteria["f"].T[::-1], "x", markersize=9, label="Optimality criteria, a run each")
    ax.legend(loc="lower left")
    for place, fraction in enumerate(DRAWN):
        if (member := stiffest(run, fraction)) is None:
            continue
        left, bottom = 0.13 + 0.15 * place, 0.83 - 0.145 * place
        inset = ax.inset_axes([left, bottom, 0.26, 0.14], xticks=[], yticks=[])
        shape = beam.densities(run["x"][member]).reshape(beam.shape).T
        inset.imshow(shape, cmap="gray_r", origin="lower", vmin=0, vmax=1)
        line = {"arrowstyle": "-", "color": "gray", "linewidth": 0.7}
        ax.annotate(
            "",
            run["f"][member, ::-1],
            (left + 0.1, bottom),
            textcoords=ax.transAxes,
            arrowprops=line,
        )
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=42, help="the mesh has 3 * ROWS**2 elements")
    parser.add_argument("--evaluations", type=int, default=15_000)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument(
        "--results", type=Path, default=HERE.parent.parent / "benchmarks/raw/topology"
    )
    parser.add_argument("--redo", action="store_true", help="run LT-PPM afresh")
    parser.add_argument("--picture", type=Path, default=HERE / "front.png")
    args = parser.parse_args()

    beam, folder = Beam(args.rows), args.results
    criteria = stored(folder / f"criteria-{args.rows}.npz", False, lambda: run_criteria(beam))
    runs = [
        stored(
            folder / f"ltppm-{args.rows}-{args.evaluations}-{seed}.npz",
            args.redo,
            lambda seed=seed: run_ltppm(beam, args.evaluations, seed),
        )
        for seed in range(1, args.seeds + 1)
    ]
    print_table(runs, criteria)
    draw(beam, runs[0], criteria, args.picture)


if __name__ == "__main__":
    main()
