"""Redraw the pictures, from runs with the default settings. Needs ngspice and Chromium."""

import re
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

from benchmarks.harness import tables
from ltppm_ask_tell import LTPPM
from ltppm_ask_tell.indicators import igd
from ltppm_ask_tell.plot import plot_front, plot_progress
from ltppm_ask_tell.problems import LSMOP, Scrambled

HERE = Path(__file__).parent
VARIABLES, EVALUATIONS, SEED = 1000, 100_000, 1
PROBLEMS = (1, 5, 9)
CURVES = {
    "**Mean**": "This optimizer",
    "SciPy": "SciPy by finite differences",
    "NSGA-II": "NSGA-II",
}


def solve(problem):
    """The front found, and every evaluation."""
    optimizer = LTPPM(problem.lower, problem.upper, 3, max_evaluations=EVALUATIONS, seed=SEED)
    history = []
    while not optimizer.done:
        batch = optimizer.ask()
        history.append(problem(batch.x))
        optimizer.tell(batch, history[-1])
    return optimizer.result(), np.concatenate(history)


def photograph_report():
    """The amplifier's, made by the commands in its README."""
    with TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = shutil.copytree(HERE / "../../integrations/ngspice", Path(scratch, "amp"))
        commands = re.search(r"```sh\n(.*?)```", (folder / "README.md").read_text("utf-8"), re.S)
        subprocess.run(["bash", "-ec", commands[1]], cwd=folder, check=True)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 1250}, offline=True)
        page.goto((folder / "report.html").as_uri(), wait_until="networkidle")
        page.screenshot(path=HERE / "report.png")


def draw_fronts():
    figure = Figure(figsize=(4 * len(PROBLEMS), 4.3), layout="constrained")
    figure.get_layout_engine().set(rect=(0.02, 0, 0.98, 1))  # room for the first z label
    figure.suptitle(f"Fronts found with {VARIABLES:,} variables and {EVALUATIONS:,} evaluations")
    histories = []
    for place, number in enumerate(PROBLEMS, 1):
        problem = Scrambled(LSMOP(number, VARIABLES), seed=SEED)
        result, history = solve(problem)
        histories.append(history)
        ax = plot_front(result, ax=figure.add_subplot(1, len(PROBLEMS), place, projection="3d"))
        ax.set_title(f"scrambled LSMOP{number}, IGD {igd(result.f, problem.front()):.3f}", y=0.98)
    figure.savefig(HERE / "front.png", dpi=100)
    progress = plot_progress(histories[-1], figure=Figure(figsize=(7.2, 5), layout="constrained"))
    progress.savefig(HERE / "progress.png", dpi=100)


def draw_curve():
    """From the committed results of `python -m benchmarks.quality curve`."""
    figure = Figure(figsize=(7.2, 3.8), layout="constrained")
    ax = figure.add_subplot(xscale="log", ylim=(-0.02, 1.03))
    curve = tables.read("curve")
    counts = curve.header[1:]
    for row, label in CURVES.items():
        shares = {int(n): float(share) for n in counts if (share := curve.cell(row, n))}
        ax.plot(shares.keys(), shares.values(), marker="o", label=label)
    ax.set_xticks([*map(int, counts)], counts)
    ax.minorticks_off()
    ax.set_title("Mean of seven design problems, of 156 to 360 variables")
    ax.set(xlabel="Evaluations for each variable", ylabel="Share of the reference hypervolume")
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(HERE / "curve.png", dpi=100)


if __name__ == "__main__":
    draw_curve()
    draw_fronts()
    photograph_report()
