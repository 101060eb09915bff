"""Percentile limits, widened by the bias that the bootstrap itself shows.

Smoothing and the constraint both round off corners. Replicates are rounded off relative to the
fit as the fit is relative to the truth, so their mean tells which limit to move, and how far.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator

from mcsgen.arrays import Array
from mcsgen.bands.intervals import percentile, tails
from mcsgen.bands.quantiles import quantiles
from mcsgen.bands.replicates import Replicates
from mcsgen.solvers.exact import Solution
from mcsgen.solvers.points import Points
from mcsgen.splines.basis import subdivided

# A full correction would be 2: the replicates carry the fit's bias and their own.
BIAS_ALLOWANCE = 1.5


def monotone_core(limits: Array, sign: int) -> Array:
    """The tightest limits (2, sorted points) that hold the same monotone curves."""
    if sign == 0:
        return limits
    lower, upper = limits[:, ::sign]
    return np.array([np.maximum.accumulate(lower), np.minimum.accumulate(upper[::-1])[::-1]])[
        :, ::sign
    ]


def widened_percentile(
    replicates: Replicates, x: Array, points: Points, level: float, solution: Solution
) -> Array:
    """(2, len(x)). The widening is found on a fixed grid, so no limit depends on the other x."""
    basis, shape = solution.equations.basis, solution.solver.shape
    grid = np.union1d(subdivided(basis.knots, 200), [pin for pin, _ in shape.pins])
    grid = grid[np.append(True, np.diff(grid) > 1e-13 * basis.span)]
    on_grid, found = Points(*basis.local(grid)), np.empty((3, len(grid)))
    for index, part in replicates.visit(
        on_grid, lambda _, values: np.vstack((quantiles(values, tails(level)), values.mean(axis=1)))
    ):
        found[:, index] = part
    shift = BIAS_ALLOWANCE * (on_grid.values(solution.coefficients[None])[:, 0] - found[2])
    wide = monotone_core(
        found[:2] + np.array([np.minimum(shift, 0), np.maximum(shift, 0)]), shape.sign
    )

    plain = percentile(replicates, points, level)
    unit = (np.clip(x, grid[0], grid[-1]) - grid[0]) / basis.span
    with np.errstate(over="ignore"):  # PCHIP divides by the slopes of flat stretches
        widened = PchipInterpolator((grid - grid[0]) / basis.span, wide, axis=1)(unit)
    for outside, end in ((x < grid[0], 0), (x > grid[-1], -1)):
        widened[:, outside] = plain[:, outside] + (wide - found[:2])[:, end, None]
    return np.array([np.minimum(plain[0], widened[0]), np.maximum(plain[1], widened[1])])
