"""What all figures share. Labels from users' files are drawn as text, never as mathematics."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcsgen.arrays import Array
from mcsgen.files import PathLike, atomic_path

BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#555555"  # told apart with any colour vision
MOST_CAPTIONS = 4
MOST_MARKERS = 20_000  # more add nothing but file size


def tidy(ax: Axes, x_label: str, y_label: str, title: str = "") -> Axes:
    """Label an axis and drop its box."""
    ax.set_xlabel(x_label, parse_math=False)
    ax.set_ylabel(y_label, parse_math=False)
    ax.set_title(title, parse_math=False, fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def caption(ax: Axes, title: str, lines: list[str]) -> None:
    """A title, and smaller lines between it and the axis."""
    lines = [line for line in lines if line][:MOST_CAPTIONS]
    ax.set_title(title, parse_math=False, fontsize="medium", y=1, pad=6 + 10 * len(lines))
    above: Any = {"xycoords": "axes fraction", "xytext": (0, 3), "textcoords": "offset points"}
    if lines:
        style: Any = {"ha": "center", "va": "bottom", "fontsize": 8, "color": GREY}
        ax.annotate("\n".join(lines), (0.5, 1), parse_math=False, **above, **style)


def panels(count: int = 1, columns: int = 3, fixed: bool = False) -> tuple[Figure, list[Axes]]:
    """A figure with `count` axes, made without pyplot's global state or a screen.

    `fixed` margins spare the search for the best, which takes longer than the drawing.
    """
    columns = min(columns, count)
    rows = -(-count // columns)
    size = (6, 4) if count == 1 else (3.9 * columns, 3.1 * rows)
    figure = Figure(figsize=size, layout=None if fixed else "constrained")
    if fixed:
        figure.subplots_adjust(0.055, 0.04, 0.98, 0.95, 0.28, 0.6)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def save_figure(figure: Figure, path: PathLike, dpi: int = 200) -> None:
    """Write a figure atomically, in the format of the path's ending."""
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=dpi, format=Path(path).suffix[1:].lower())


def save_pages(figures: Iterable[Figure], path: PathLike) -> None:
    """Write figures atomically, as the pages of a PDF."""
    from matplotlib.backends.backend_pdf import PdfPages

    with atomic_path(path) as scratch, PdfPages(scratch) as pages:
        for figure in figures:
            pages.savefig(figure, dpi=200)


def or_new(ax: Axes | None) -> Axes:
    """`ax`, or that of a new pyplot figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(6, 4), layout="constrained")[1]


def scatter(ax: Axes, x: Array, y: Array, colour: str = GREY) -> None:
    """The data, thinned at random if there are very many."""
    label = "data"
    if len(x) > MOST_MARKERS:
        label = f"{MOST_MARKERS:,} of {len(x):,} rows"
        rows = np.random.default_rng(0).choice(len(x), MOST_MARKERS, replace=False)
        x, y = x[rows], y[rows]
    crowded = len(x) > 2000
    size, alpha = (3, 0.2) if crowded else (12, 0.55)
    ax.scatter(
        x, y, s=size, color=colour, alpha=alpha, linewidths=0, label=label, rasterized=crowded
    )
