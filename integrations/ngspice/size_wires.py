"""Size the wires of an RC tree with `ltppm run` and ngspice, beside NSGA-II and uniform widths.

Results are kept, so the same command resumes, or just prints the table and redraws the picture.
"""

import argparse
import csv
import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from ltppm_ask_tell import Real, Study
from ltppm_ask_tell.extras import require
from ltppm_ask_tell.indicators import hypervolume
from ltppm_ask_tell.plot import plot_front

HERE = Path(__file__).resolve().parent
DECK, VARIABLES, SEGMENTS = HERE / "tree.cir", HERE / "tree.csv", 255
NGSPICE = ["ngspice", "-n", "-b", DECK.name]
NARROWEST, WIDEST = 0.1, 4.0
UNIFORM_STEPS = 50
POPULATION = 100


def ltppm(*arguments):
    command = [sys.executable, "-m", "ltppm_ask_tell", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def run_ltppm(folder, options):
    """Every evaluation's (delay, area). This is all a user of the command has to do."""
    study = folder / "wires.ltppm"
    if not study.exists():
        folder.mkdir(exist_ok=True)
        ltppm(
            "init", study, "--variables", VARIABLES, "--minimize", "delay", "area",
            "--max-evaluations", options.evaluations, "--seed", options.seed,
        )  # fmt: skip
    ltppm(
        "run", study, "--workers", options.workers, "--timeout", 60,
        "--template", DECK, "--", *NGSPICE,
    )  # fmt: skip
    log = csv.DictReader(io.StringIO(ltppm("log", study)))
    return np.array([[float(row["delay"]), float(row["area"])] for row in log])


def simulate(widths):
    """(n, segments) widths to (n, 2) delay and area, through the same deck, for the peers."""
    variables = {f"w{i + 1}": Real(NARROWEST, WIDEST) for i in range(SEGMENTS)}
    with tempfile.TemporaryDirectory() as folder:
        study = Study.create(Path(folder, "s"), variables, minimize=["delay", "area"])
        designs = (dict(zip(variables, row, strict=True)) for row in widths)
        trials = [study.try_design(NGSPICE, design, templates=DECK) for design in designs]
    return np.array([list(trial["outputs"].values()) for trial in trials])


def run_nsga2(options):
    problem = require("pymoo.core.problem", "pymoo").Problem(
        n_var=SEGMENTS, n_obj=2, xl=NARROWEST, xu=WIDEST
    )
    algorithm = require("pymoo.algorithms.moo.nsga2", "pymoo").NSGA2(pop_size=POPULATION)
    algorithm.setup(problem, seed=options.seed)
    history = np.empty((0, 2))
    while len(history) < options.evaluations:
        population = algorithm.ask()[: options.evaluations - len(history)]
        population.set("F", simulate(population.get("X")))
        history = np.concatenate([history, population.get("F")])
        algorithm.tell(infills=population)
    return history


def run_uniform(options):
    """What a designer would try first: one width for every segment."""
    widths = np.geomspace(NARROWEST, WIDEST, min(UNIFORM_STEPS, options.evaluations))
    return simulate(np.repeat(widths[:, None], SEGMENTS, axis=1))


def stored(path, compute, options):
    if not path.exists():
        np.save(path, compute(options))
    return np.load(path)


def nondominated(f):
    f = f[np.isfinite(f).all(axis=1)]
    f = f[np.lexsort((f[:, 1], f[:, 0]))]
    least_area_so_far = np.minimum.accumulate(np.concatenate([[np.inf], f[:-1, 1]]))
    return f[f[:, 1] < least_area_so_far]


def print_table(histories):
    uniform = histories["uniform widths"]
    # The slowest design is the narrowest and the largest is the widest.
    worst = uniform.max(axis=0)
    limits = worst[1] * np.array([0.1, 0.2, 0.4])
    columns = ["Evaluations", "Hypervolume", "Least delay (ns)"]
    columns += [f"Delay within {limit:,.0f} µm²" for limit in limits]
    print("| Method | " + " | ".join(columns) + " |\n|---|" + "---:|" * len(columns))
    for method, history in histories.items():
        front = nondominated(history)
        cells = [f"{len(history):,}", f"{hypervolume(front / worst, [1.0, 1.0]):.3f}"]
        for limit in [np.inf, *limits]:
            delays = front[front[:, 1] <= limit, 0]
            cells.append(f"{delays.min():.3f}" if len(delays) else "none found")
        print(f"| {method} | " + " | ".join(cells) + " |")


def draw(histories, options):
    fronts = {method: nondominated(history)[:, ::-1] for method, history in histories.items()}
    ax = plot_front(fronts, names=["wire area (µm²)", "mean sink delay (ns)"])
    ax.set(xscale="log", yscale="log")
    ax.set_title(f"{SEGMENTS} wire widths, {options.evaluations:,} ngspice runs")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("{x:g}")
    ax.figure.savefig(options.picture, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evaluations", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--results", type=Path, default=HERE / "../../benchmarks/raw/ngspice")
    parser.add_argument("--picture", type=Path, default=HERE / "front.png")
    parser.add_argument("--redo", action="store_true", help="discard LT-PPM's stored study first")
    options = parser.parse_args()
    if not shutil.which("ngspice"):
        sys.exit("ngspice is not on PATH. On Debian or Ubuntu: apt install ngspice")

    case = f"{options.evaluations}-evaluations-seed-{options.seed}"
    folder = options.results.resolve() / case
    folder.mkdir(parents=True, exist_ok=True)
    if options.redo:
        shutil.rmtree(folder / "ltppm", ignore_errors=True)
    peers = {
        "NSGA-II": stored(folder / "nsga2.npy", run_nsga2, options),
        "uniform widths": stored(folder / "uniform.npy", run_uniform, options),
    }
    histories = {"LT-PPM": run_ltppm(folder / "ltppm", options), **peers}
    print_table(histories)
    draw(histories, options)


if __name__ == "__main__":
    main()
