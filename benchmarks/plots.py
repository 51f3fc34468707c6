"""The benchmarks' pictures."""

import numpy as np
from matplotlib.figure import Figure


def _save(figure, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def draw_scaling(sizes, curves, path):
    """`curves` maps a label to its microseconds per evaluation at each of `sizes`."""
    figure = Figure(figsize=(5.5, 3.8), layout="constrained")
    ax = figure.subplots()
    for label, times in curves.items():
        ax.loglog(sizes, times, marker="o", label=label)
    first = next(iter(curves.values()))[0]
    ax.loglog(sizes, first * np.divide(sizes, sizes[0]), ":", color="grey", label="linear growth")
    ax.set(xlabel="Variables", ylabel="µs per evaluation, outside the objective")
    ax.grid(alpha=0.3)
    ax.legend()
    _save(figure, path)
