"""Pictures of a front and of a run's progress. They need matplotlib, the ``plot`` extra."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ltppm_ask_tell._typing import Floats, Ints
from ltppm_ask_tell.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ltppm_ask_tell import Result

__all__ = ["plot_front", "plot_progress"]

_MARKERS = "os^Dv"
_HYPERVOLUME_SAMPLES = 60
# Exact hypervolume takes exponential time in the number of objectives.
_MOST_HYPERVOLUME_OBJECTIVES = 4
# For scripts that matplotlib's own font lacks, as Linux, Windows and macOS name them.
_FALLBACK_FONTS = [
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Micro Hei", "WenQuanYi Zen Hei"),
    *("Droid Sans Fallback", "IPAGothic", "NanumGothic", "Noto Sans Thai", "Noto Sans Devanagari"),
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Leelawadee UI", "Nirmala UI"),
    *("Hiragino Sans", "Arial Unicode MS"),
]


def plot_front(
    front: Result | ArrayLike | Mapping[str, Result | ArrayLike],
    *,
    names: Sequence[str] | None = None,
    kind: Literal["auto", "2d", "3d", "parallel"] = "auto",
    ax: Axes | None = None,
) -> Axes:
    """Draw a front, or several to compare. Save it with ``ax.figure.savefig(path)``.

    Args:
        front: A ``Result``, objective values of shape (n, M), or a dict of either by legend label.
            Rows with NaN or infinity are left out.
        names: M axis labels, drawn as plain text.
        kind: "auto" is a scatter plot up to three objectives and parallel coordinates beyond.
            "2d" shows a third objective as colour.
        ax: Where to draw, with ``projection="3d"`` for "3d". Default: a new pyplot figure.

    Raises:
        ValueError: A front is empty, or the shapes, names, kind and axes do not fit together.
        ImportError: matplotlib is not installed.
    """
    fronts = {label: f[np.isfinite(f).all(axis=1)] for label, f in _series(front, "front").items()}
    n_objectives = next(iter(fronts.values())).shape[1]
    labels = _labels(names, n_objectives)
    if kind == "auto":
        flat = n_objectives == 2 or (n_objectives == 3 and ax is not None and ax.name != "3d")
        kind = "2d" if flat else "3d" if n_objectives == 3 else "parallel"
    if kind not in ("2d", "3d", "parallel"):
        raise ValueError(f"kind must be 'auto', '2d', '3d' or 'parallel', got {kind!r}")
    if kind != "parallel" and n_objectives not in ((2, 3) if kind == "2d" else (3,)):
        raise ValueError(f"kind {kind!r} cannot show {n_objectives} objectives: use 'parallel'")
    if ax is None:
        width = max(6.4, 1.1 * n_objectives) if kind == "parallel" else 6.4
        ax = _new_figure(width, 4.8).add_subplot(projection="3d" if kind == "3d" else None)
    elif (ax.name == "3d") != (kind == "3d"):
        raise ValueError(f"kind {kind!r} cannot be drawn on axes with projection {ax.name!r}")

    draw = {"2d": _draw_flat, "3d": _draw_solid, "parallel": _draw_parallel}[kind]
    handles = draw(ax, list(fronts.values()), labels)
    if isinstance(front, Mapping):
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if kind == "parallel" else {}
        _legend(ax, handles, list(fronts), **beside)
    _add_fallback_fonts(ax.figure)
    return ax


def plot_progress(
    f: ArrayLike | Mapping[str, ArrayLike],
    *,
    names: Sequence[str] | None = None,
    maximize: bool | Sequence[bool] = False,
    figure: Figure | None = None,
) -> Figure:
    """Draw each objective's best value so far, and the hypervolume, over the evaluations.

    The hypervolume is drawn for two to four objectives. Objectives are scaled so that the final
    fronts together span 0 to 1, and it is the dominated share of the box from 0 to 1.1.

    Args:
        f: Every evaluation in order, shape (n, M), or a dict of such runs by legend label. Give
            failed and infeasible evaluations as rows of NaN: they count, and improve nothing.
        names: M labels, drawn as plain text.
        maximize: One flag, or one for each objective.
        figure: An empty figure or subfigure to fill. Default: a new pyplot figure.

    Raises:
        ValueError: A run has no finite row, or the shapes, names and flags do not fit together.
        ImportError: matplotlib is not installed.
    """
    runs = _series(f, "f")
    n_objectives = next(iter(runs.values())).shape[1]
    labels = _labels(names, n_objectives)
    if np.shape(maximize) not in ((), (n_objectives,)):
        raise ValueError(f"maximize must be one flag or {n_objectives}, got {maximize!r}")
    signs = np.where(maximize, -1.0, 1.0) * np.ones(n_objectives)
    losses = [
        np.where(np.isfinite(run).all(axis=1, keepdims=True), run * signs, np.nan)
        for run in runs.values()
    ]

    with_hypervolume = 2 <= n_objectives <= _MOST_HYPERVOLUME_OBJECTIVES
    n_panels = n_objectives + with_hypervolume
    n_columns = 2 if n_panels == 4 else min(n_panels, 3)
    n_rows = math.ceil(n_panels / n_columns)
    if figure is None:
        figure = _new_figure(3.6 * n_columns, 3.0 * n_rows)
    panels = [figure.add_subplot(n_rows, n_columns, k + 1) for k in range(n_panels)]

    for k, label in enumerate(labels):
        curves = [signs[k] * np.fmin.accumulate(loss[:, k]) for loss in losses]
        for best in curves:
            panels[k].step(np.arange(1, len(best) + 1), best, where="post")
        panels[k].set_ylabel(f"{'highest' if signs[k] < 0 else 'lowest'} {label}", parse_math=False)
        values = np.concatenate(curves)
        if 0 < 20 * np.nanmin(values) < np.nanmax(values):
            panels[k].set_yscale("log")
    if with_hypervolume:
        for counts, volumes in _hypervolume_curves(losses):
            panels[-1].plot(counts, volumes)
        panels[-1].set_ylabel("hypervolume")
    for panel in panels:
        panel.set_xlabel("evaluations")
        panel.set_xlim(0, max(map(len, losses)))
        panel.locator_params(axis="x", nbins=4, integer=True)
        panel.grid(alpha=0.3)
    if isinstance(f, Mapping):
        _legend(panels[0], list(panels[0].lines), list(runs))
    _add_fallback_fonts(figure)
    return figure


def _series(data: Any, argument: str) -> dict[str, Floats]:
    series = {}
    for label, item in data.items() if isinstance(data, Mapping) else [("", data)]:
        where = f"{argument}[{label!r}]" if label else argument
        # A Result is known by two fields, as a data frame may well have a column called f.
        is_result = hasattr(item, "feasible") and hasattr(item, "f")
        values = np.asarray(item.f if is_result else item, dtype=np.float64)
        if values.ndim != 2 or values.shape[1] == 0:
            raise ValueError(f"{where} must have shape (n, M), got {values.shape}")
        if not np.isfinite(values).all(axis=1).any():
            raise ValueError(f"{where} has no successful evaluation to draw")
        series[str(label)] = values
    widths = sorted({values.shape[1] for values in series.values()})
    if len(widths) != 1:
        raise ValueError(f"{argument} must have one number of objectives, got {widths}")
    return series


def _labels(names: Sequence[str] | None, n_objectives: int) -> list[str]:
    if names is None:
        return [f"f{k + 1}" for k in range(n_objectives)]
    if isinstance(names, str) or len(names) != n_objectives:
        raise ValueError(f"names must be {n_objectives} strings, got {names!r}")
    return [str(name) for name in names]


def _add_fallback_fonts(figure: Any) -> None:
    """matplotlib takes each character from the first of a text's families that has it."""
    installed = require("matplotlib.font_manager", "plot").get_font_names()
    families = [name for name in _FALLBACK_FONTS if name in installed]
    for text in figure.findobj(require("matplotlib.text", "plot").Text):
        if not text.get_text().isascii():
            text.set_fontfamily([*text.get_fontfamily(), *families])


def _new_figure(width: float, height: float) -> Figure:
    pyplot = require("matplotlib.pyplot", "plot")
    figure: Figure = pyplot.figure(figsize=(width, height), layout="constrained")
    return figure


def _legend(ax: Axes, handles: list[Any], labels: list[str], **place: Any) -> None:
    # Set afterwards, or matplotlib would hide "_name" and read "$name$" as mathematics.
    legend = ax.legend(handles, ["label"] * len(labels), **place)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)


def _draw_flat(ax: Axes, fronts: list[Floats], labels: list[str]) -> list[Any]:
    everything = np.concatenate(fronts)
    handles = []
    for k, f in enumerate(fronts):
        colour: dict[str, Any] = {}
        if len(labels) == 3:
            colour = {"c": f[:, 2], "vmin": everything[:, 2].min(), "vmax": everything[:, 2].max()}
        marker = _MARKERS[k % len(_MARKERS)]
        handles.append(ax.scatter(f[:, 0], f[:, 1], s=14, marker=marker, **colour))
    if len(labels) == 3:
        ax.figure.colorbar(handles[0], ax=ax).set_label(labels[2], parse_math=False)
    ax.set_xlabel(labels[0], parse_math=False)
    ax.set_ylabel(labels[1], parse_math=False)
    ax.set_axisbelow(True)
    ax.grid(alpha=0.3)
    return handles


def _draw_solid(ax: Any, fronts: list[Floats], labels: list[str]) -> list[Any]:
    handles = []
    for k, f in enumerate(fronts):
        # Colouring a lone front by height gives the eye some depth.
        colour = {"c": f[:, 2], "depthshade": False} if len(fronts) == 1 else {}
        handles.append(ax.scatter(*f.T, s=14, marker=_MARKERS[k % len(_MARKERS)], **colour))
    ax.locator_params(nbins=4)
    for axis, label in zip((ax.xaxis, ax.yaxis, ax.zaxis), labels, strict=True):
        axis.set_label_text(label, parse_math=False)
        # 3-D axes do not make room for long numbers by themselves.
        overhang = max(0, *(len(tick.get_text()) - 3 for tick in axis.get_ticklabels()))
        axis.set_tick_params(pad=2 + 2 * overhang, labelsize="small")
        axis.labelpad = 4 + 4 * overhang
    ax.view_init(elev=25, azim=45)
    ax.set_box_aspect(None, zoom=0.82)
    return handles


def _draw_parallel(ax: Axes, fronts: list[Floats], labels: list[str]) -> list[Any]:
    everything = np.concatenate(fronts)
    low, high = everything.min(axis=0), everything.max(axis=0)
    positions = np.arange(len(labels))
    colour_map = require("matplotlib", "plot").colormaps["viridis"]
    handles = []
    for k, f in enumerate(fronts):
        heights = np.divide(f - low, high - low, out=np.full_like(f, 0.5), where=high > low)
        lines = ax.plot(positions, heights.T, color=f"C{k}", linewidth=0.8, alpha=0.5)
        if len(fronts) == 1:
            for line, height in zip(lines, heights[:, 0], strict=True):
                line.set_color(colour_map(height))
        handles.append(lines[0])
    ax.vlines(positions, 0, 1, color="black", linewidth=1)
    for position in range(len(labels)):
        ax.text(position, -0.02, f"{low[position]:.4g}", ha="center", va="top")
        ax.text(position, 1.02, f"{high[position]:.4g}", ha="center", va="bottom")
    ax.set_xticks(positions, labels, parse_math=False)
    ax.set(yticks=[], ylim=(-0.08, 1.08), xlim=(-0.3, len(labels) - 0.7), frame_on=False)
    ax.tick_params(length=0)
    return handles


def _hypervolume_curves(losses: list[Floats]) -> list[tuple[Ints, list[float]]]:
    import moocore

    def nondominated(rows: Floats) -> Floats:
        rows = rows[~np.isnan(rows[:, 0])]
        return rows[moocore.is_nondominated(rows)] if len(rows) > 1 else rows

    final = np.concatenate([nondominated(loss) for loss in losses])
    low, span = final.min(axis=0), np.ptp(final, axis=0)
    box = 1.1 * np.where(span > 0, span, 1.0)
    curves = []
    for loss in losses:
        counts = np.unique(np.linspace(0, len(loss), _HYPERVOLUME_SAMPLES + 1).astype(np.int64))
        front, volumes = loss[:0], []
        for chunk in np.split((loss - low) / box, counts[:-1][1:]):
            front = nondominated(np.concatenate([front, chunk]))
            volumes.append(moocore.hypervolume(front, ref=np.ones(len(low))) if len(front) else 0.0)
        curves.append((counts[1:], volumes))
    return curves
