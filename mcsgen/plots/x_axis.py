"""The scale and ticks of x."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, MultipleLocator

from mcsgen.arrays import Array
from mcsgen.durations import clock_text, to_seconds

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_CLOCK_STEPS = [*(1, 2, 5, 10, 15, 30), *(60 * m for m in (1, 2, 5, 10, 15, 30))]
_CLOCK_STEPS += [3600 * hours for hours in (1, 2, 3, 6, 12)]
_CHARACTERS_AN_INCH = 12.5  # of the axis as first placed; laying the figure out widens it


def placed(x: Array, zero: float | None) -> Array:
    """Where x is drawn: durations in seconds, and on a log axis x = 0 at 10 ** `zero`."""
    if x.dtype.kind == "m":
        return to_seconds(x)
    return x if zero is None else np.maximum(x, 10**zero)


def _room(ax: Axes) -> float:
    """About how many characters fit along the axis."""
    return float(ax.bbox.width / ax.figure.dpi * _CHARACTERS_AN_INCH)


def log_labels(ticks: Array) -> list[str]:
    """Plain decimals, as doses are written, unless one of them would be long."""
    plain = [np.format_float_positional(tick, 10, fractional=False, trim="-") for tick in ticks]
    if max(map(len, plain)) <= 6:
        return plain
    parts = (np.format_float_scientific(tick, 9, trim="-").split("e") for tick in ticks)
    powers = [(digits, f"10{str(int(power)).translate(_SUPERSCRIPTS)}") for digits, power in parts]
    return [power if digits == "1" else f"{digits}×{power}" for digits, power in powers]


def _multiples(factors: Array | list[int], low: float, high: float, stride: int = 1) -> Array:
    """The factors times every `stride`th power of ten, between two limits."""
    powers = np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    ticks = np.outer(10 ** powers[powers % stride == 0], factors).ravel()
    return np.asarray(ticks[(ticks >= low * (1 - 1e-9)) & (ticks <= high * (1 + 1e-9))])


def log_ticks(low: float, high: float, room: float) -> Array:
    """The densest round numbers whose labels fit."""
    if high < 8 * low:
        even = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
        return np.asarray(even[(even >= low) & (even <= high)])
    decades = np.log10(high / low)
    choices = [([1, 2, 5], 1, 0.3), ([1, 3], 1, 0.47), *(([1], n, n) for n in range(1, 700))]
    for factors, stride, least_gap in choices:
        ticks = _multiples(factors, low, high, stride)
        if len(ticks) < 3 or (max(map(len, log_labels(ticks))) + 1) * decades / least_gap <= room:
            break
    return ticks


def _mark_break(ax: Axes, at: float) -> None:
    """Cut the axis with two slashes, since the zero to their left is not to scale."""
    gap = (ax.get_xlim()[1] / ax.get_xlim()[0]) ** 0.007
    ends, heights = [at / gap, at * gap], [0, 0]
    cut = Line2D(ends, heights, color=ax.get_facecolor(), linewidth=2, solid_capstyle="butt")
    slash = [(-1, -2), (1, 2)]
    slashes = Line2D(ends, heights, lw=0, color="black", marker=slash, ms=9, mew=0.8)
    for line in (cut, slashes):
        line.set(transform=ax.get_xaxis_transform(), clip_on=False, zorder=3, in_layout=False)
        ax.add_artist(line)


def _scale_log(ax: Axes, zero: float | None) -> None:
    ax.set_xscale("log")
    limits = ax.get_xlim()
    low, high = limits[0] if zero is None else 10 ** (zero + 0.8), limits[1]
    share = np.log(high / low) / np.log(high / limits[0])
    ticks = log_ticks(low, high, share * _room(ax))
    minor = _multiples(np.arange(1, 10) if high < 1e9 * low else [1], low, high)
    if zero is None:
        ax.set_xticks(ticks, log_labels(ticks))
    else:
        ax.set_xticks([10**zero, *ticks], ["0", *log_labels(ticks)])
        _mark_break(ax, 10 ** (zero + 0.45))
    ax.xaxis.set_minor_locator(FixedLocator(minor.tolist()))
    ax.xaxis.set_minor_formatter("")
    ax.set_xlim(limits)


def _scale_durations(ax: Axes) -> None:
    """Ticks at round times: h:mm:ss, or whole days where they are far apart."""
    low, high = ax.get_xlim()
    least = (high - low) / max(_room(ax) / 8, 2)
    if least > _CLOCK_STEPS[-1]:
        days = MaxNLocator(6, steps=[1, 2, 5, 10], integer=True).tick_values(
            low / 86_400, high / 86_400
        )
        ax.xaxis.set_major_locator(MultipleLocator(86_400 * max(days[1] - days[0], 1)))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda at, _: f"{round(at / 86_400)} d"))
    elif least < 0.5:
        ax.xaxis.set_major_formatter(FuncFormatter(lambda at, _: f"{at:.10g} s"))
    else:
        ax.xaxis.set_major_locator(MultipleLocator(next(s for s in _CLOCK_STEPS if s >= least)))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda at, _: clock_text(at)))


def scale_x(ax: Axes, x: Array, log_x: bool, zero: float | None) -> None:
    """Give an axis on which all is drawn the scale and ticks that suit the data's x."""
    if log_x:
        _scale_log(ax, zero)
    elif x.dtype.kind == "m":
        _scale_durations(ax)
    elif x.dtype.kind == "M":
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
