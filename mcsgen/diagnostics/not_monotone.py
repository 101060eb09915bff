"""Data that turn back by more than their noise explains."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mcsgen.arrays import Array
from mcsgen.diagnostics.case import Case
from mcsgen.findings import Finding
from mcsgen.splines.conditions import DIRECTIONS

CHANCE = 0.04  # shared among the cells; a flat curve then has a finding about once in a hundred
GROSS, GROSS_SHARE = 4.0, 0.08  # robust standard deviations, and a share of the range
SLIGHT = 1.0  # in variances
LEAST_FALL = 0.01  # of the range


class _Runs(NamedTuple):
    """Runs of 1, 2, 4 and more cells, from each cell on: arrays of (lengths, cells)."""

    last: Array
    mean: Array
    least: Array  # that the true mean can be; infinite for a run that would pass the end
    most: Array


def _told(case: Case) -> bool:
    """Whether the given sd must serve, since too few residuals could check it."""
    return case.data.known_sd and case.scatter.dof < 10


def _normal_limits(case: Case, last: Array, mean: Array, weight: Array) -> Array:
    cells = case.scatter.cells
    count = len(cells.x)
    critical = np.max(case.scatter.critical(CHANCE / count, cells.x[[0, count // 2, -1]]))
    margin = critical * case.scatter.sigma / np.sqrt(weight)
    if _told(case):
        margin = -ndtri(CHANCE / count) / case.data.standardisation[1] / np.sqrt(weight)
    # A sudden drop swells the residuals around it, but not the neighbours' robust noise.
    rows, _, noise = case.neighbourhood
    if noise.min() > 0:
        local = np.interp(cells.x, case.data.x[rows], noise) / case.data.standardisation[1]
        gross = GROSS * np.maximum(local, local[last]) + GROSS_SHARE * np.ptp(cells.mean)
        several = (last > np.arange(count)) | (cells.rows > 1)
        margin = np.where(several, np.minimum(margin, gross), margin)
    return np.array([mean - margin, mean + margin])


def _count_limits(case: Case, mean: Array, weight: Array) -> Array:
    """Wilson's score limits, which hold with no events too."""
    data, cells, link = case.data, case.scatter.cells, case.options.link
    expected = link.slopes(np.clip(data.restore(cells.level), link.low, link.high))[0] @ cells.dof
    dispersion = max(cells.squares.sum() * data.standardisation[1] ** 2 / max(expected, 1e-9), 1)
    rate, reach = data.restore(mean), ndtri(CHANCE / len(cells.x)) ** 2 * dispersion / weight
    square = 1 + reach / link.high  # of the quadratic whose roots they are
    half = np.sqrt(np.maximum((rate + reach / 2) ** 2 - square * rate**2, 0))
    return data.standardise((rate + reach / 2 + np.array([-half, half])) / square)


def _runs(case: Case) -> _Runs:
    cells = case.scatter.cells
    count = len(cells.x)
    past = np.arange(count) + 2 ** np.arange(max(int(np.log2(count)), 1))[:, None]
    last = np.minimum(past, count) - 1
    # Sums from the left would lose light cells behind heavy ones, so double the runs instead.
    weights, totals = [cells.weight], [cells.weight * cells.mean]
    for following in np.minimum(past[:-1], count - 1):
        weights.append(weights[-1] + weights[-1][following])
        totals.append(totals[-1] + totals[-1][following])
    weight, mean = np.array(weights), np.divide(totals, weights)
    least, most = (
        _count_limits(case, mean, weight)
        if case.sparse
        else _normal_limits(case, last, mean, weight)
    )
    whole = past <= count
    return _Runs(last, mean, np.where(whole, least, -np.inf), np.where(whole, most, np.inf))


def _fall(runs: _Runs, sign: int) -> tuple[tuple[int, int], tuple[int, int]] | None:
    """The run that is surely highest and the later one that is surely lower, if there is one."""
    high, low = (runs.least, runs.most) if sign > 0 else (-runs.most, -runs.least)
    lowest_from = np.append(np.minimum.accumulate(low.min(axis=0)[::-1])[::-1], np.inf)
    fall = high - lowest_from[runs.last + 1]
    if not fall.max() > LEAST_FALL * np.ptp(runs.mean[0]) + 1e-9:
        return None
    length, first = divmod(int(np.argmax(fall)), fall.shape[1])
    start = int(runs.last[length, first]) + 1
    later_length, later = divmod(int(np.argmin(low[:, start:])), low.shape[1] - start)
    return (length, first), (later_length, start + later)


def find(case: Case, sign: int) -> Finding | None:
    """The finding, if the data are surely lower somewhere than they were before."""
    if sign == 0 or (case.scatter.dof < 2 and not (case.sparse or _told(case))):
        return None
    cells = case.scatter.cells
    fallen = np.maximum.accumulate(sign * cells.level) - sign * cells.level
    if (
        not _told(case)
        and cells.weight @ fallen**2 < SLIGHT * case.scatter.sigma**2
        and cells.peak.max() < 9 * case.scatter.sigma**2
    ):
        return None  # the free curve hardly turns, and misses no row: a shortcut for most data
    runs, data, x = _runs(case), case.data, case.scatter.cells.x
    if (fall := _fall(runs, sign)) is None:
        return None
    if _fall(runs, -sign) is None:
        return None  # they only run the other way: outliers or the user chose the direction
    top, bottom = fall
    start, end = case.shown(*(x[(run[1] + runs.last[run]) // 2] for run in fall))
    high, low = data.restore(runs.mean[top]), data.restore(runs.mean[bottom])
    rows = np.flatnonzero((data.x > x[runs.last[top]]) & (data.x <= x[runs.last[bottom]]))
    message = (
        f"y {'falls' if sign > 0 else 'rises'} from {high:.5g} near x={start} to {low:.5g} "
        f"near x={end}, by more than its noise explains. The {DIRECTIONS[sign]} curve is flat "
        "there, misses the data, and has the wrong band. Fit only the x on one side of the turn, "
        "or use direction=None (--direction none)."
    )
    return Finding("not_monotone", message, tuple(data.positions(rows).tolist()))
