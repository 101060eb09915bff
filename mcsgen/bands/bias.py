"""Percentile limits, widened by the bias that the bootstrap itself shows.

Smoothing and the constraint both round off corners. Replicates are rounded off relative to the
fit as the fit is relative to the truth, so their mean tells which limit to move, and how far.
"""

from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bands import gaps
from mcsgen.bands.intervals import OUTWARD
from mcsgen.bands.pchip import pchip
from mcsgen.bands.pilot import has_jumps
from mcsgen.bands.replicates import Replicates
from mcsgen.smoothing.refinement import FEW_SITES
from mcsgen.solvers.exact import Solution
from mcsgen.solvers.points import Points
from mcsgen.splines.basis import subdivided

# A full correction would be 2: the replicates carry the fit's bias and their own. At few sites most
# of what they show is the pilot's noise.
GAIN, FEW_GAIN = 1.4, 0.8
# Where the curve jumps, the pilot has already lost most of each corner, so a bias that stands out
# from its noise is multiplied many times. The first and last figures are in standard errors.
SMALL_BIAS, CORNER_GAIN, MOST_SHIFT = 0.25, 7.0, 3.0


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


def _corner_shift(replicates: Replicates, points: Points, bias: Array) -> Array:
    error = np.empty(len(bias))
    for index, part in replicates.visit(points, lambda _, values: values.std(axis=1)):
        error[index] = part
    corner = np.clip(CORNER_GAIN * (np.abs(bias) - SMALL_BIAS * error), 0, MOST_SHIFT * error)
    return np.asarray(np.sign(bias) * corner)


class Widening(NamedTuple):
    """What widens a pilot's limits, apart from its replicates.

    It is found on a fixed grid, so no limit depends on the other x. It serves the pilot moved up
    or down too.
    """

    grid: Array
    points: Points
    between: Array  # the allowance for the gaps
    gain: float
    jumps: bool

    @classmethod
    def of(cls, pilot: Solution, sites: Array) -> "Widening":
        """For a pilot that was fitted at these distinct x."""
        basis, marks = pilot.equations.basis, sites
        grid = subdivided(basis.knots, 200)
        if pins := [pin for pin, _ in pilot.solver.shape.pins]:
            grid, marks = np.union1d(grid, pins), np.union1d(sites, pins)
        grid = grid[np.append(True, grid[1:] - grid[:-1] > 1e-13 * basis.span)]
        gain = GAIN if len(sites) > FEW_SITES else FEW_GAIN
        between = gaps.allowance(pilot, marks, grid)
        return cls(grid, Points.at(basis, grid), between, gain, has_jumps(pilot, sites))

    def limits(
        self, replicates: Replicates, x: Array, points: Points, level: float, pilot: Solution
    ) -> Array:
        """(2, len(x)): the widened limits at x, which are these `points`."""
        grid, span = self.grid, pilot.equations.basis.span
        found = replicates.percentiles(self.points.joined(points), level)
        narrow, plain = found[:2, : len(grid)], found[:2, len(grid) :]
        centre = self.points.values(pilot.coefficients[None])[:, 0]
        bias = centre - found[2, : len(grid)]
        shift = self.gain * bias
        if self.jumps:
            shift = shift / 2 + _corner_shift(replicates, self.points, bias)
        wide = in_quadrature(shifted(narrow, shift), centre, self.between)
        wide = np.ascontiguousarray(monotone_core(wide, pilot.solver.shape.sign))

        inside = np.minimum(np.maximum(x, grid[0]), grid[-1])
        cells = grid[1:-1].searchsorted(inside, "right")
        widened = pchip((grid - grid[0]) / span, wide, (inside - grid[0]) / span, cells)
        for outside, end in ((x < grid[0], 0), (x > grid[-1], -1)):
            if outside.any():
                widened[:, outside] = plain[:, outside] + (wide - narrow)[:, end, None]
        return np.array([np.minimum(plain[0], widened[0]), np.maximum(plain[1], widened[1])])
