"""Each row beside its neighbours in x. Nothing here is fitted, so no stray row can bend it."""

from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model.ties import piled
from mcsgen.solvers.compiled import kernel

MOST_SORTED = 10_000  # rows; of more, a check that needs neighbours reads an excerpt


class Leeway(NamedTuple):
    """How much a row may differ from its neighbours, and be the curve's own."""

    window: int  # of the running median that gives their level; it ignores under half of them
    end_rise: float  # an end may run on by so many times the rise next to it ...
    end_range: float  # ... and by this share of the whole range


@kernel
def running_quantile(values: Array, window: int, share: float) -> Array:
    """A quantile of the `window` values around each one, with the ends mirrored."""
    count, half = len(values), min(window // 2, len(values) - 1)
    out, held = np.empty(count), np.full(2 * half + 1, np.inf)  # kept in order
    for i in range(-2 * half, count):
        new = values[count - 1 - abs(count - 1 - abs(i + half))]
        old = values[abs(i - half - 1)] if i > 0 else np.inf
        at = 0
        while at < 2 * half and held[at] < old:
            at += 1
        while at > 0 and held[at - 1] > new:
            held[at], at = held[at - 1], at - 1
        while at < 2 * half and held[at + 1] < new:
            held[at], at = held[at + 1], at + 1
        held[at] = new
        if i >= 0:
            out[i] = held[int(share * 2 * half + 0.5)]
    return out


def running_median(values: Array, window: int) -> Array:
    """The median of the values nearest each one; of all, if they are no more than the window."""
    if len(values) <= window:
        ordered = np.sort(values)
        return np.full(len(values), (ordered[len(values) // 2] + ordered[~(len(values) // 2)]) / 2)
    return running_quantile(values, window, 0.5)


def _off_the_chord(x: Array, y: Array) -> Array:
    """How far each y lies from the line through its neighbours, in units of their noise."""
    share = (x[1:-1] - x[:-2]) / np.maximum(x[2:] - x[:-2], 1e-300)
    off = np.abs(y[1:-1] - (1 - share) * y[:-2] - share * y[2:])
    off /= np.sqrt(1 + share**2 + (1 - share) ** 2)
    return np.concatenate((off[:1], off, off[-1:]))


def _outside_neighbours(x: Array, y: Array, leeway: Leeway) -> Array:
    """How far each y lies outside the stretch between the levels before and after it."""
    window = min(leeway.window, max(2 * (len(y) // 8) + 1, 5 if len(y) > 5 else 3))
    level = running_median(y, window) if len(y) > 3 else np.full(len(y), np.median(y))
    before, after = np.concatenate((level[:1], level[:-1])), np.concatenate((level[1:], level[-1:]))
    rise, last = np.sign(level[-1] - level[0]), max(window // 4, 1)  # the median flattens so many
    far = min(last + 3, len(y) - 1)
    for way, side in ((1, before), (-1, after)):
        at, near = x[::way], level[::way]
        stretch = max(1.0, (at[0] - at[last]) / (at[last] - at[far]))
        room = leeway.end_rise * stretch * abs(near[last] - near[far])
        side[::way][:last] -= way * rise * (room + leeway.end_range * abs(level[-1] - level[0]))
    return np.maximum(y - np.maximum(before, after), np.minimum(before, after) - y)


def _compared(x: Array, y: Array, leeway: Leeway) -> tuple[Array, Array]:
    if len(x) < 4:
        return np.zeros(len(x)), np.full(len(x), np.inf)
    apart = x[1:] - x[:-1] > 1e-9 * (x[-1] - x[0])
    if apart.all():
        return _outside_neighbours(x, y, leeway) / 1.2, 1.5 * _off_the_chord(x, y)
    starts = np.flatnonzero(np.append(True, apart))
    sizes = np.concatenate((starts[1:], [len(x)])) - starts
    site = np.repeat(np.arange(len(starts)), sizes)
    ranked, tied = y.copy(), np.flatnonzero(sizes[site] > 1)
    ranked[tied] = y[tied][np.lexsort((y[tied], site[tied]))]
    medians = (ranked[starts + (sizes - 1) // 2] + ranked[starts + sizes // 2]) / 2
    off = np.abs(y - medians[site])
    others = (np.add.reduceat(off, starts) / np.maximum(sizes - 1, 1))[site]  # for the median row
    factor = np.array([1.0, 1.0, 2.1, 1.25, 1.55])[np.minimum(sizes, 4)]
    excess, spread = off / 1.2, np.where(off > 0, off, others) * factor[site]
    if len(starts) >= 3 and sizes.min() < 3:
        alone, pair = sizes == 1, (sizes == 2)[site]
        excess[starts[alone]] = _outside_neighbours(x[starts], medians, leeway)[alone] / 1.2
        spread[starts[alone]] = 1.5 * _off_the_chord(x[starts], medians)[alone]
        # Of two replicates that disagree, blame the one further from the doses on either side.
        around = np.convolve(np.pad(medians, 1, mode="reflect"), [0.5, 0, 0.5], "valid")[site]
        further = (y - medians[site]) * (medians[site] - around) > 0
        excess[pair] = (2**0.5 * off * further)[pair]
    return excess, spread


def compare(x: Array, y: Array, leeway: Leeway) -> tuple[Array, Array]:
    """For rows in order of x: how far out each lies, and a size whose median is about the noise."""
    excess, spread = _compared(x, y, leeway)
    if (clipped := piled(y)).any() and not clipped.all():  # they borrow the others' spreads
        spread[clipped] = np.resize(spread[~clipped], clipped.sum())
    return excess, spread


def is_formula(x: Array, y: Array) -> bool:
    """Whether rows in order of x are exact values of a function, with no noise at all.

    The third differences of noise change sign at three steps in four, and a formula's seldom do.
    """
    if len(x) < 8 or not (x[1:] > x[:-1]).all():
        return False
    differences, rounding = y, np.full(len(y), 1e-13 * np.abs(y).max())
    for order in (1, 2, 3):
        steps = (x[order:] - x[:-order]) / (x[-1] - x[0])
        differences, rounding = np.diff(differences) / steps, (rounding[1:] + rounding[:-1]) / steps
    signs = np.sign(differences) * (np.abs(differences) > rounding)
    return bool(np.mean(signs[1:] * signs[:-1] < 0) < 0.25)
