"""Two curves over each other, and their difference."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mcsgen.arrays import Array
from mcsgen.plots.figures import BLUE, GREY, ORANGE, or_new, scatter, tidy
from mcsgen.plots.fits import curve_and_band
from mcsgen.plots.x_axis import placed, scale_x


def plot_overlaid(
    rows: Sequence[tuple[Array, Array]], bands: Sequence[Any], names: Sequence[str],
    labels: tuple[str, str], log_x: bool, zero: float | None, ax: Axes | None,
) -> Axes:  # fmt: skip
    """A reference in orange and a curve in blue, each with its data and band."""
    ax, colours = or_new(ax), (ORANGE, BLUE)
    for (x, y), band, colour in zip(rows, bands, colours, strict=True):
        scatter(ax, placed(x, zero), y, colour)
        curve_and_band(ax, band.x, band.fit, band, zero, False, colour)
    scale_x(ax, np.concatenate([x for x, _ in rows]), log_x, zero)
    lines = [Line2D([], [], color=colour, lw=1.8) for colour in colours]
    for text in ax.legend(lines, names, frameon=False).get_texts():
        text.set_parse_math(False)
    return tidy(ax, *labels)


def plot_difference(
    band: Any, labels: tuple[str, str], log_x: bool, zero: float | None, ax: Axes | None
) -> Axes:
    """A band around the line of no difference."""
    ax = or_new(ax)
    curve_and_band(ax, band.x, band.fit, band, zero, labelled=False)
    ax.axhline(0, color=GREY, linewidth=0.8)
    scale_x(ax, band.x, log_x, zero)
    return tidy(ax, *labels, f"The difference, with its {100 * band.level:g}% {band.kind} band")
