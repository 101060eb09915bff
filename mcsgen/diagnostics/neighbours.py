"""Each row beside its neighbours in x. Nothing here is fitted, so no stray row can bend it."""

import numpy as np
from scipy.ndimage import median_filter

from mcsgen.arrays import Array

END_RISE = 10  # an end may run on by so many times the rise next to it, and be the curve's own


def running_median(values: Array, window: int) -> Array:
    """The median of the values nearest each one, with the ends mirrored."""
    if len(values) <= window:
        return np.full(len(values), np.median(values))
    return np.asarray(median_filter(values, window, mode="mirror"))


def _off_the_chord(x: Array, y: Array) -> Array:
    """How far each y lies from the line through its neighbours, in units of their noise."""
    share = (x[1:-1] - x[:-2]) / np.maximum(x[2:] - x[:-2], 1e-300)
    off = np.abs(y[1:-1] - (1 - share) * y[:-2] - share * y[2:])
    off /= np.sqrt(1 + share**2 + (1 - share) ** 2)
    return np.concatenate((off[:1], off, off[-1:]))


def _outside_neighbours(x: Array, y: Array) -> Array:
    """How far each y lies outside the stretch between the levels before and after it."""
    level = running_median(y, 5) if len(y) > 5 else running_median(y, 3)
    before, after = np.append(level[0], level[:-1]), np.append(level[1:], level[-1])
    rise = np.sign(level[-1] - level[0])
    for end, near, far, side, way in ((0, 1, 4, before, -rise), (-1, -2, -5, after, rise)):
        far = int(np.clip(far, -len(y), len(y) - 1))
        stretch = max(1.0, (x[end] - x[near]) / (x[near] - x[far]))
        side[end] += way * (END_RISE * stretch * abs(level[near] - level[far]) + np.ptp(level))
    return np.maximum(y - np.maximum(before, after), np.minimum(before, after) - y)


def compare(x: Array, y: Array) -> tuple[Array, Array]:
    """For rows in order of x: how far out each lies, and a size whose median is about the noise."""
    if len(x) < 4:
        return np.zeros(len(x)), np.full(len(x), np.inf)
    starts = np.flatnonzero(np.append(True, np.diff(x) > 1e-9 * np.ptp(x)))
    sizes = np.diff(starts, append=len(x))
    if len(starts) == len(x):
        return _outside_neighbours(x, y) / 1.2, 1.5 * _off_the_chord(x, y)
    site = np.repeat(np.arange(len(starts)), sizes)
    ranked = y[np.lexsort((y, site))]
    medians = (ranked[starts + (sizes - 1) // 2] + ranked[starts + sizes // 2]) / 2
    apart = np.abs(y - medians[site])
    excess, spread = apart / 1.2, apart * np.where(sizes < 4, 2.2, 1.6)[site]
    if len(starts) >= 3:
        alone, pair = sizes == 1, (sizes == 2)[site]
        excess[starts[alone]] = _outside_neighbours(x[starts], medians)[alone] / 1.2
        spread[starts[alone]] = 1.5 * _off_the_chord(x[starts], medians)[alone]
        # Of two replicates that disagree, blame the one further from the doses on either side.
        around = np.convolve(np.pad(medians, 1, mode="reflect"), [0.5, 0, 0.5], "valid")[site]
        further = (y - medians[site]) * (medians[site] - around) > 0
        excess[pair] = (2**0.5 * apart * further)[pair]
    return excess, spread
