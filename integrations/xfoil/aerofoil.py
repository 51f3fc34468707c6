"""An aerofoil in gusts: XFOIL fails in whole regions, and each run is a noisy draw."""

import argparse
import re
import subprocess
import tempfile

import numpy as np

from ltppm_ask_tell import Real, Study

VARIABLES = {
    "thickness": Real(0.05, 0.2),
    "camber": Real(0, 0.07),
    "thickest_at": Real(0.2, 0.4),
    "crest": Real(0.3, 0.6),
    "alpha": Real(0, 22),
}
DIALOGUE = """\
NACA 2412
GDES
TSET {thickness} {camber}
HIGH {thickest_at} {crest}
EXEC

PANE
OPER
VPAR
N {n_critical}

VISC 1e6
ITER 60
ALFA {alpha}

QUIT
"""
GUSTS, TURBULENCE = 0.5, 1.5  # Standard deviations of the angle, and of the transition's threshold.


def in_still_air(n_critical=9.0, **design):
    """Lift and drag, or None if XFOIL does not converge."""
    dialogue = DIALOGUE.format(n_critical=n_critical, **design)
    with tempfile.TemporaryDirectory() as folder:
        try:
            ran = subprocess.run(
                ["xfoil"], input=dialogue, cwd=folder, capture_output=True, text=True, timeout=10
            )
        except subprocess.TimeoutExpired:
            return None
    found = re.findall(r"CL = *(-?[\d.]+)\s+Cm = *\S+ +CD = *([\d.]+)", ran.stdout)
    if ran.returncode or not found or re.search(r"VISCAL: +Convergence failed", ran.stdout):
        return None
    return {"lift": float(found[-1][0]), "drag": float(found[-1][1])}


def in_gusts(rng, alpha, **shape):
    return in_still_air(rng.normal(9, TURBULENCE), alpha=rng.normal(alpha, GUSTS), **shape)


def check(study, rng, n_designs, n_runs):
    """Print what the study says of some designs, beside the means of fresh runs."""
    for row in study.pick(n_designs):
        runs = [in_gusts(rng, **{name: row[name] for name in VARIABLES}) for _ in range(n_runs)]
        for name in ("lift", "drag"):
            if len(fresh := [run[name] for run in runs if run]) > 1:
                error = np.std(fresh, ddof=1) / np.sqrt(len(fresh))
                said = f"{row[name]:.4g} +- {row[f'{name}_error']:.2g}"
                print(
                    f"id {row['id']} {name}: {said}; fresh runs {np.mean(fresh):.4g} +- {error:.2g}"
                )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("--max-evaluations", type=int, default=200)
    parser.add_argument("--checks", type=int, default=20, help="fresh runs of each picked design")
    args, rng = parser.parse_args(), np.random.default_rng(1)
    study = Study.create(
        args.study,
        VARIABLES,
        maximize="lift",
        minimize="drag",
        noisy=True,
        max_evaluations=args.max_evaluations,
        seed=1,
    )
    study.run(lambda **design: in_gusts(rng, **design))
    print(f"{study.status()['failed']} of {args.max_evaluations} runs failed")
    check(study, rng, 4, args.checks)


if __name__ == "__main__":
    main()
