"""The scale and ticks of x."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.ticker import FixedLocator

from mcsgen.arrays import Array


def placed(x: Array, zero: float | None) -> Array:
    """Where x is drawn: on a log axis, x = 0 goes to 10 ** `zero`."""
    return x if zero is None else np.maximum(x, 10**zero)


def scale_x(ax: Axes, x: Array, log_x: bool, zero: float | None) -> None:
    """Give an axis on which all is drawn the scale and ticks that suit the data's x."""
    if log_x:
        ax.set_xscale("log")
    if zero is not None:
        low, high = np.ceil(zero + 0.7), np.log10(ax.get_xlim()[1])
        decades = 10 ** np.arange(low, high, 1 + (high - low) // 8)
        ax.set_xticks([10**zero, *decades], ["0", *(f"{tick:g}" for tick in decades)])
        ax.xaxis.set_minor_locator(FixedLocator([]))
    if x.dtype.kind == "M":
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
