"""Figures. Labels from users' files are drawn as plain text, never as mathematics."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator

from mcsgen.arrays import Array
from mcsgen.files import PathLike, atomic_path

BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#555555"  # told apart with any colour vision
MOST_MARKERS = 20_000  # more add nothing but file size


def tidy(ax: Axes, x_label: str, y_label: str, title: str = "") -> Axes:
    """Label an axis and drop its box."""
    ax.set_xlabel(x_label, parse_math=False)
    ax.set_ylabel(y_label, parse_math=False)
    ax.set_title(title, parse_math=False, fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def panels(count: int = 1, columns: int = 3) -> tuple[Figure, list[Axes]]:
    """A figure with `count` axes, made without pyplot's global state or a screen."""
    columns = min(columns, count)
    rows = -(-count // columns)
    size = (6, 4) if count == 1 else (3.9 * columns, 3.1 * rows)
    figure = Figure(figsize=size, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def save_figure(figure: Figure, path: PathLike, dpi: int = 200) -> None:
    """Write a figure atomically, in the format of the path's ending."""
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=dpi, format=Path(path).suffix[1:].lower())


def _or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(6, 4), layout="constrained")[1]


def scatter(ax: Axes, x: Array, y: Array) -> None:
    """The data, thinned at random if there are very many."""
    label = "data"
    if len(x) > MOST_MARKERS:
        label = f"{MOST_MARKERS:,} of {len(x):,} rows"
        rows = np.random.default_rng(0).choice(len(x), MOST_MARKERS, replace=False)
        x, y = x[rows], y[rows]
    crowded = len(x) > 2000
    size, alpha = (3, 0.2) if crowded else (12, 0.55)
    ax.scatter(x, y, s=size, color=GREY, alpha=alpha, linewidths=0, label=label, rasterized=crowded)


def plot_fit(
    data: tuple[Array, Array],
    curve: tuple[Array, Array],
    band: Any,
    labels: tuple[str, str],
    log_x: bool = False,
    zero: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Data, curve and band. On a log axis, x = 0 is drawn at 10 ** `zero` and labelled 0."""
    ax = _or_new(ax)

    def placed(x: Array) -> Array:
        return x if zero is None else np.maximum(x, 10**zero)

    scatter(ax, placed(data[0]), data[1])
    ax.plot(placed(curve[0]), curve[1], color=BLUE, linewidth=1.8, label="fit")
    if band is not None:
        order = np.argsort(band.x)
        ax.fill_between(
            placed(band.x[order]), band.lower[order], band.upper[order], color=BLUE, alpha=0.22,
            linewidth=0, label=f"{100 * band.level:g}% {band.kind} band",
        )  # fmt: skip
    if log_x:
        ax.set_xscale("log")
    if zero is not None:
        low, high = np.ceil(zero + 0.7), np.log10(ax.get_xlim()[1])
        decades = 10 ** np.arange(low, high, 1 + (high - low) // 8)
        ax.set_xticks([10**zero, *decades], ["0", *(f"{tick:g}" for tick in decades)])
        ax.xaxis.set_minor_locator(FixedLocator([]))
    if data[0].dtype.kind == "M":
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    ax.legend(frameon=False, loc="upper left" if curve[1][-1] >= curve[1][0] else "best")
    return tidy(ax, *labels)


def plot_criterion(
    candidates: Array, scores: Array, best: float, parameter: str, criterion: str, ax: Axes | None
) -> Axes:
    """A criterion along λ or the number of knots, with the choice marked."""
    ax = _or_new(ax)
    if parameter == "lam":
        near = (candidates > best / 1e4) & (candidates < best * 1e3)  # far scores dwarf the minimum
        ax.semilogx(candidates[near], scores[near], color=BLUE)
    else:
        ax.plot(candidates, scores, "o-", color=BLUE, markersize=4)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.axvline(best, color=ORANGE, linestyle="--", label=f"chosen: {best:.3g}")
    ax.legend(frameon=False)
    return tidy(ax, "λ" if parameter == "lam" else "knots", criterion.upper())


def loss_figure(histories: Mapping[str, Sequence[Mapping[str, float]]]) -> Figure:
    """For each training stage, its losses and its relative gap by step."""
    figure, axes = panels(2 * len(histories), columns=2)
    for (stage, history), left, right in zip(histories.items(), axes[::2], axes[1::2], strict=True):
        left.plot(
            [row["step"] for row in history], [row["loss"] for row in history], ".-", color=BLUE
        )
        for name, label, colour in (
            ("relative_gap", "relative gap", BLUE),
            ("jaccard", "1 − Jaccard", ORANGE),
        ):
            if rows := [row for row in history if name in row]:
                errors = [1 - row[name] if name == "jaccard" else row[name] for row in rows]
                right.plot([row["step"] for row in rows], errors, ".-", color=colour, label=label)
                right.legend(frameon=False)
        right.set_yscale("log")
        tidy(left, "step", "loss", f"{stage} stage")
        tidy(right, "step", "error against the exact solution", f"{stage} stage")
    return figure


def comparison_figure(
    data: tuple[Array, Array], labels: tuple[str, str], pairs: Mapping[str, tuple[Any, Any]],
    with_bands: bool,
) -> Figure:  # fmt: skip
    """A panel for each titled pair of bands, the exact one first and the generator's second."""
    figure, axes = panels(len(pairs))
    for ax, (title, pair) in zip(axes, pairs.items(), strict=True):
        scatter(ax, *data)
        styles = (("exact", BLUE, "-"), ("generator", ORANGE, "--"))
        for band, (name, colour, line) in zip(pair, styles, strict=True):
            ax.plot(band.x, band.fit, line, color=colour, label=name)
            if with_bands:
                ax.fill_between(
                    band.x, band.lower, band.upper, color=colour, alpha=0.2, linewidth=0
                )
                ax.plot(
                    band.x, np.array([band.lower, band.upper]).T, line, color=colour, linewidth=0.6
                )
        tidy(ax, *labels, title)
    axes[0].legend(frameon=False)
    return figure
