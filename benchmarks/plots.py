"""The benchmarks' pictures."""

import numpy as np
from matplotlib.figure import Figure


def _save(figure, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def draw_convergence(panels, path):
    """`panels` maps a problem to each algorithm's records: a line at the median, a band for all."""
    figure = Figure(figsize=(3 * len(panels), 3.2), layout="constrained")
    axes = figure.subplots(1, len(panels), squeeze=False)[0]
    for ax, (problem, curves) in zip(axes, panels.items(), strict=True):
        for label, records in curves.items():
            traces = [np.transpose(record["trace"]) for record in records]
            told = traces[0][0]
            igd = np.array([np.interp(told, *trace) for trace in traces])
            ax.plot(told / 1000, np.median(igd, axis=0), label=label)
            ax.fill_between(told / 1000, igd.min(axis=0), igd.max(axis=0), alpha=0.2)
        ax.set(title=problem, xlabel="Thousands of evaluations", yscale="log")
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("IGD")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    _save(figure, path)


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
