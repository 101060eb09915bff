"""Rows reduced to cells, so that a step of the search costs nothing in their number.

A cell holds the rows on one knot, or those between two. They share one noise variance.
"""

from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.banded import cubics, locate
from mcsgen.solvers.compiled import kernel
from mcsgen.splines.basis import SplineBasis

ON_KNOT = 1e-7  # of an interval's width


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
    for row in range(len(x)):
        i, t = locate(knots, x[row])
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


def cell_means(knots: Array, x: Array, y: Array, weights: Array) -> tuple[Means, Array]:
    """The cells' means, and each row's cell."""
    cell, sums = _means(knots, x, y, weights)
    held = np.flatnonzero(sums[0])
    count, weight, offset, total = np.ascontiguousarray(sums[:, held])
    interval, place = np.minimum(held // 2, len(knots) - 2), knots[held // 2] + offset / count
    renumbered = np.cumsum(sums[0] > 0, dtype=np.int32) - np.int32(1)
    return Means(interval, count, weight, place, total / weight), renumbered[cell]


def cells_of(basis: SplineBasis, x: Array, y: Array, weights: Array) -> tuple[Cells, Array]:
    """The cells of these rows, and each row's cell."""
    means, cell = cell_means(basis.knots, x, y, weights)
    return Cells(means, *_products(basis.knots, basis.pieces, x, y, weights, cell, means)), cell
