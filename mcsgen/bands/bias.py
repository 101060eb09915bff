"""Percentile limits, widened by the bias that the bootstrap itself shows.

Smoothing and the constraint both round off corners. Replicates are rounded off relative to the
fit as the fit is relative to the truth, so their mean tells which limit to move, and how far.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator

from mcsgen.arrays import Array
from mcsgen.bands import gaps
from mcsgen.bands.intervals import OUTWARD, percentile, tails
from mcsgen.bands.pilot import has_jumps
from mcsgen.bands.quantiles import quantiles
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


def with_bias(
    replicates: Replicates,
    points: Points,
    level: float,
    centre: Array,
    gain: float = GAIN,
    jumps: bool = False,
) -> tuple[Array, Array]:
    """The percentile limits, and the same after the bias has moved one of each pair outward."""

    def described(_: Array, values: Array) -> Array:
        mean = values.mean(axis=1)
        values -= mean[:, None]
        error = np.sqrt(np.einsum("pr,pr->p", values, values) / values.shape[1])
        return np.vstack((mean + quantiles(values, tails(level)), mean, error))

    found = np.empty((4, len(centre)))
    for index, part in replicates.visit(points, described):
        found[:, index] = part
    bias, error = centre - found[2], found[3]
    shift = gain * bias
    if jumps:
        corner = np.clip(CORNER_GAIN * (np.abs(bias) - SMALL_BIAS * error), 0, MOST_SHIFT * error)
        shift = shift / 2 + np.sign(bias) * corner
    return found[:2], found[:2] + np.array([np.minimum(shift, 0), np.maximum(shift, 0)])


def widened_percentile(
    replicates: Replicates, x: Array, points: Points, level: float, solution: Solution, sites: Array
) -> Array:
    """(2, len(x)). The widening is found on a fixed grid, so no limit depends on the other x."""
    basis, shape = solution.equations.basis, solution.solver.shape
    pins = [pin for pin, _ in shape.pins]
    grid = np.union1d(subdivided(basis.knots, 200), pins)
    grid = grid[np.append(True, np.diff(grid) > 1e-13 * basis.span)]
    on_grid = Points(*basis.local(grid))
    centre = on_grid.values(solution.coefficients[None])[:, 0]
    gain = GAIN if len(sites) > FEW_SITES else FEW_GAIN
    narrow, wide = with_bias(replicates, on_grid, level, centre, gain, has_jumps(solution, sites))
    between = gaps.allowance(solution, np.union1d(sites, pins), grid)
    wide = monotone_core(in_quadrature(wide, centre, between), shape.sign)

    plain = percentile(replicates, points, level)
    unit = (np.clip(x, grid[0], grid[-1]) - grid[0]) / basis.span
    with np.errstate(over="ignore"):  # PCHIP divides by the slopes of flat stretches
        widened = PchipInterpolator((grid - grid[0]) / basis.span, wide, axis=1)(unit)
    for outside, end in ((x < grid[0], 0), (x > grid[-1], -1)):
        widened[:, outside] = plain[:, outside] + (wide - narrow)[:, end, None]
    return np.array([np.minimum(plain[0], widened[0]), np.maximum(plain[1], widened[1])])
