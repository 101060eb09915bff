"""Percentile limits, widened by the bias that the draws themselves show.

The constraint moves the draws off their centre as it moves the fit off the truth, so their mean
tells which limit to move, and how far.
"""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bootstrap.replicates import Replicates
from mcsgen.bootstrap.rules import OUTWARD
from mcsgen.intervals import gaps
from mcsgen.intervals.pchip import pchip
from mcsgen.intervals.unobserved import hull
from mcsgen.solvers.points import Points
from mcsgen.solvers.shape import Shape
from mcsgen.splines.basis import SplineBasis, subdivided

GAIN = 2.0  # the draws carry the fit's bias and their own
CLEARANCE = 0.25  # of a half-width, beside a fit that was smoothed in another way


def monotone_core(limits: Array, sign: int) -> Array:
    """The tightest limits (2, sorted points) that hold the same monotone curves."""
    if sign == 0:
        return limits
    lower, upper = limits[:, ::sign]
    return np.array([np.maximum.accumulate(lower), np.minimum.accumulate(upper[::-1])[::-1]])[
        :, ::sign
    ]


def in_quadrature(limits: Array, centre: Array, more: Array) -> Array:
    """Limits that allow for a further, independent error that reaches `more` on each side."""
    half = np.maximum(OUTWARD * (limits - centre), 0)
    return limits + OUTWARD * (np.hypot(half, more) - half)


def shifted(limits: Array, shift: Array) -> Array:
    """The limits, with the one of each pair moved that `shift` moves outward."""
    return limits + np.array([np.minimum(shift, 0), np.maximum(shift, 0)])


class Widening:
    """Limits for draws around one curve, which was fitted at the distinct x `sites`.

    They are found on a fixed grid, so no limit depends on the other x. They serve the curve moved
    up or down too. `pinched` are x at which they narrow sharply, which the grid must not miss.
    """

    def __init__(
        self,
        basis: SplineBasis,
        centre: Array,
        shape: Shape,
        sites: Array,
        pinched: Array | None = None,
    ) -> None:
        grid = subdivided(basis.knots, 150)
        if pins := [pin for pin, _ in shape.pins]:
            grid, sites = np.union1d(grid, pins), np.union1d(sites, pins)
        if len(sites) < len(basis.knots) / 2:
            pinched = sites
        if pinched is not None:
            grid = np.union1d(grid, pinched)
        self.grid = grid[np.append(True, grid[1:] - grid[:-1] > 1e-9 * basis.span)]
        self.grid[-1] = grid[-1]
        self.points, self.sign = Points.at(basis, self.grid), shape.sign
        self.between = gaps.allowance((basis, centre), sites, self.grid)

    def limits(
        self,
        draws: Replicates,
        centre: Array,
        x: Array,
        points: Points,
        level: float,
        fit: Array | None = None,
    ) -> Array:
        """(2, len(x)): the limits at x, or these `points`. They clear a `fit` on the grid."""
        grid, span = self.grid, self.grid[-1] - self.grid[0]
        outside = np.flatnonzero((x < grid[0]) | (x > grid[-1]))
        found = draws.percentiles(self.points.joined(points.take(outside)), level)
        narrow, values = found[:2, : len(grid)], self.points.values(centre[None])[:, 0]
        wide = shifted(narrow, GAIN * (values - found[2, : len(grid)]))
        wide = in_quadrature(wide, values, self.between)
        if fit is not None:
            wide = hull(wide, fit + CLEARANCE * (wide - values))
        wide = hull(monotone_core(wide, self.sign), narrow)

        inside = np.minimum(np.maximum(x, grid[0]), grid[-1])
        cells = grid[1:-1].searchsorted(inside, "right")
        limits = pchip((grid - grid[0]) / span, wide, (inside - grid[0]) / span, cells)
        ends = np.where(x[outside] < grid[0], 0, -1)
        limits[:, outside] = found[:2, len(grid) :] + (wide - narrow)[:, ends]
        return limits
