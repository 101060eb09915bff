"""The figures of a training run. Errors stand on log scales, beside those of the baselines."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from mcsgen.arrays import Array
from mcsgen.plots.figures import BLUE, GREY, ORANGE, scatter, tidy

GREEN = "#009E73"
STYLES = {  # colour, line, marker
    "exact": (BLUE, "-", ""),
    "generator": (ORANGE, "-", "o"),
    "untrained": (GREEN, "--", "s"),
    "plain sort": (GREY, ":", "^"),
}
LEAST_SHARE = 1e-7  # a log scale has no zero, so smaller errors are drawn at this


class Point(NamedTuple):
    """Some errors, by the label of their axis, at one step or one λ."""

    at: float
    errors: Mapping[str, float]


def _grid(rows: int, columns: int, **sharing: str) -> tuple[Figure, Sequence[Sequence[Axes]]]:
    # Fixed margins: a constrained layout would double the time that a run spends drawing.
    width, height = 3.9 * columns + 0.3, 2.9 * rows + 0.5
    figure = Figure(figsize=(width, height))
    margins = {
        "left": 0.95 / width,
        "right": 1 - 0.15 / width,
        "wspace": 0.32,
        "hspace": 0.15 if sharing else 0.4,
    }
    margins |= {"bottom": 0.55 / height, "top": 1 - 0.7 / height}
    return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins, **sharing)  # type: ignore[call-overload]


def _plain_log_ticks(axis: Axis) -> None:
    """Typeset powers and minor ticks would take most of the time that drawing does."""
    low, high = axis.get_view_interval()
    if high > 30 * low:
        axis.set_major_formatter("{x:.0e}")
        axis.set_minor_locator(NullLocator())


def _finished(figure: Figure) -> Figure:
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        if axis.get_scale() == "log":
            _plain_log_ticks(axis)
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="upper center", ncols=len(entries), frameon=False)
    return figure


def _least(label: str) -> float:
    return LEAST_SHARE**2 if label == "relative gap" else LEAST_SHARE  # the gap is a square


def _series(ax: Axes, name: str, points: Sequence[Point], label: str, joined: bool = True) -> None:
    colour, line, marker = STYLES[name]
    at, errors = np.array([(p.at, p.errors[label]) for p in points if label in p.errors]).T
    if label != "loss":
        errors = np.maximum(errors, _least(label))
    ax.plot(
        at,
        errors,
        color=colour,
        linestyle=line if joined else "",
        marker=marker,
        markersize=3 if name == "generator" else 5,
        fillstyle="full" if name == "generator" else "none",
        zorder=3 if name == "generator" else 2,
        label=name,
    )
    if errors.min() > 0 and (label != "loss" or errors.max() > 10 * errors.min()):
        ax.set_yscale("log")


def history_figure(
    stages: Mapping[str, Sequence[Point]],
    kept: Mapping[str, int],
    baselines: Mapping[str, Mapping[str, float]],
) -> Figure:
    """A row for each stage: its loss and its validation against steps, with the best step."""
    labels = list(dict.fromkeys(k for points in stages.values() for p in points for k in p.errors))
    figure, rows = _grid(len(stages), len(labels))
    for (stage, points), axes in zip(stages.items(), rows, strict=True):
        for label, ax in zip(labels, axes, strict=True):
            if not any(label in point.errors for point in points):
                ax.remove()
                continue
            _series(ax, "generator", points, label)
            for name, levels in baselines.items():
                if label in levels:
                    colour, line, _ = STYLES[name]
                    ax.axhline(
                        max(levels[label], _least(label)), color=colour, linestyle=line, label=name
                    )
            ax.axvline(kept[stage], color=BLUE, linewidth=0.8, label="best checkpoint")
            tidy(
                ax,
                "step",
                label,
                f"{stage} stage, {'training' if label == 'loss' else 'validation'}",
            )
    return _finished(figure)


def lam_figure(series: Mapping[str, Sequence[Point]], joined: bool) -> Figure:
    """Each error against λ. Points of different data sets are not `joined`."""
    labels = list(series["generator"][0].errors)
    figure, (axes,) = _grid(1, len(labels))
    for label, ax in zip(labels, axes, strict=True):
        for name, points in series.items():
            _series(ax, name, points, label, joined)
        ax.set_xscale("log")
        tidy(ax, "λ", label, "on the test λ and draws")
    return _finished(figure)


def x_figure(
    data: tuple[Array, Array],
    labels: tuple[str, str],
    grid: Array,
    columns: Mapping[str, Mapping[str, Array]],
    with_bands: bool,
) -> Figure:
    """A titled column for each λ: the exact curve or band, and below it the others' errors.

    Each named array holds the fit, the lower limit and the upper limit on `grid`.
    """
    figure, (above, below) = _grid(2, len(columns), sharex="col", sharey="row")
    for top, bottom, (title, curves) in zip(above, below, columns.items(), strict=True):
        exact = curves["exact"]
        scatter(top, *data)
        top.plot(grid, exact[0], color=BLUE, alpha=0.4, linewidth=4, label="exact")
        top.plot(
            grid,
            curves["generator"][1:].T if with_bands else curves["generator"][0],
            color=ORANGE,
            linewidth=1,
        )
        if with_bands:
            top.fill_between(grid, exact[1], exact[2], color=BLUE, alpha=0.2, linewidth=0)
        for name in [name for name in curves if name != "exact"]:
            missed = np.abs(curves[name] - exact)
            size, scale = missed[0], data[1].std()
            if with_bands:
                size, scale = missed[1] + missed[2], exact[2] - exact[1]
            colour, line, _ = STYLES[name]
            share = np.maximum(size / np.where(scale > 0, scale, 1), LEAST_SHARE)
            bottom.semilogy(
                grid,
                share,
                line,
                color=colour,
                linewidth=1.2,
                label=name,
                zorder=3 if name == "generator" else 2,
            )
        tidy(top, "", labels[1], title)
        tidy(bottom, labels[0], "limits' error / band's width" if with_bands else "|error| / sd(y)")
        if grid.dtype.kind == "M":
            bottom.xaxis.set_major_locator(locator := AutoDateLocator(maxticks=7))
            bottom.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    for ax in (*above[1:], *below[1:]):
        ax.set_ylabel("")
    return _finished(figure)
