"""What all figures share. Labels from users' files are drawn as text, never as mathematics."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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


def or_new(ax: Axes | None) -> Axes:
    """`ax`, or that of a new pyplot figure."""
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
