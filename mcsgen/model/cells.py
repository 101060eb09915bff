"""Rows reduced to cells, so that a step of the search costs nothing in their number.

A cell holds the rows on one knot, or those between two. They share one noise variance.
"""

from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.banded import cubics
from mcsgen.solvers.compiled import kernel
from mcsgen.splines.basis import SplineBasis

ON_KNOT = 1e-7  # of an interval's width
BUCKETS = 8192


class Means(NamedTuple):
    """The cells that hold rows, in order of x."""

    interval: Array
    rows: Array
    weight: Array
    x: Array
    y: Array  # weighted


class Cells(NamedTuple):
    """Their normal equations, in the four B-splines of their interval and y less its mean."""

    means: Means
    gram: Array  # (cells, 4, 4)
    rhs: Array
    squares: Array


@kernel
def _means(knots: Array, x: Array, y: Array, weights: Array) -> tuple[Array, Array]:
    cell, sums = np.empty(len(x), np.int32), np.zeros((4, 2 * len(knots) - 1))
    # Even buckets give a start near each row's interval, several times faster than bisection.
    starts, last, i = np.empty(min(len(x), BUCKETS), np.int64), len(knots) - 2, 0
    width = (knots[-1] - knots[0]) / len(starts)
    for bucket in range(len(starts)):
        while i < last and knots[i + 1] < knots[0] + (bucket - 0.5) * width:
            i += 1
        starts[bucket] = i
    for row in range(len(x)):
        i = starts[max(min(int((x[row] - knots[0]) / width), len(starts) - 1), 0)]
        while i < last and knots[i + 1] <= x[row]:
            i += 1
        t = (x[row] - knots[i]) / (knots[i + 1] - knots[i])
        cell[row] = at = 2 * i + (t > ON_KNOT) + (t > 1 - ON_KNOT)
        sums[0, at] += 1.0
        sums[1, at] += weights[row]
        sums[2, at] += x[row] - knots[at // 2]
        sums[3, at] += weights[row] * y[row]
    return cell, sums


@kernel
def _products(
    knots: Array, pieces: Array, x: Array, y: Array, weights: Array, cell: Array, means: Means
) -> tuple[Array, Array, Array]:
    size = len(means.y)
    gram, rhs, squares = np.zeros((size, 4, 4)), np.zeros((size, 4)), np.zeros(size)
    for row in range(len(x)):
        c = cell[row]
        i, off = means.interval[c], y[row] - means.y[c]
        b = cubics(pieces, i, (x[row] - knots[i]) / (knots[i + 1] - knots[i]))
        squares[c] += weights[row] * off * off
        for k in range(4):
            rhs[c, k] += weights[row] * b[k] * off
            for other in range(4):
                gram[c, k, other] += weights[row] * b[k] * b[other]
    return gram, rhs, squares


def _held(knots: Array, sums: Array) -> Means:
    held = sums[0].nonzero()[0]
    count, weight, offset, total = sums.take(held, axis=1)
    interval, place = np.minimum(held // 2, len(knots) - 2), knots[held // 2] + offset / count
    return Means(interval, count, weight, place, total / weight)


def cell_means(knots: Array, x: Array, y: Array, weights: Array) -> Means:
    """The cells' means."""
    return _held(knots, _means(knots, x, y, weights)[1])


def cells_of(basis: SplineBasis, x: Array, y: Array, weights: Array) -> tuple[Cells, Array]:
    """The cells of these rows, and each row's cell."""
    cell, sums = _means(basis.knots, x, y, weights)
    means, cell = _held(basis.knots, sums), ((sums[0] > 0).cumsum() - 1)[cell]
    return Cells(means, *_products(basis.knots, basis.pieces, x, y, weights, cell, means)), cell
