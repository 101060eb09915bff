"""Limits for the difference of two independent estimates."""

import numpy as np
from scipy.special import ndtri, stdtrit

from mcsgen.arrays import Array
from mcsgen.curves.fit import Fit
from mcsgen.intervals.request import BandRequest
from mcsgen.intervals.sources import Bootstrap, CurveSource, PosteriorDraws
from mcsgen.splines.basis import subdivided


def difference(a: Array, b: Array) -> Array:
    """b − a with its limits, from (estimate, lower, upper) of each: Zou and Donner's MOVER.

    Without both estimates, the limits are the extremes that the two intervals allow.
    """
    with np.errstate(invalid="ignore"):
        middle = b[0] - a[0]
        below, above = np.hypot(b[0] - b[1], a[2] - a[0]), np.hypot(b[2] - b[0], a[0] - a[1])
        limits = np.where(
            np.isfinite(middle), [middle - below, middle + above], [b[1] - a[2], b[2] - a[1]]
        )
    return np.array([middle, *limits])


def _reach(curves: CurveSource, at: Array, of_ends: bool) -> Array:
    """(2, len(at)): how far down and up the curves' x at these levels, or shares, spread."""
    curve, level = curves.curve, curves.request.level
    grid, sign = subdivided(curve.basis.knots, 60), curve.orientation()
    values, found = sign * curves.restore(curves.values(grid)), []
    for each in at:
        reached = (1 - each) * values[:, :1] + each * values[:, -1:] if of_ends else sign * each
        count = (values < reached).sum(axis=1)
        after = np.clip(count, 1, len(grid) - 1)
        low, high = np.take_along_axis(values - reached, np.c_[after - 1, after], axis=1).T
        x = grid[after - 1] + np.diff(grid)[after - 1] * -low / np.maximum(high - low, 1e-300)
        x = np.where(count == 0, -np.inf, np.where(count == len(grid), np.inf, x))
        if curve.axis.zero is not None:  # nothing is known below the least positive dose
            x[x < curve.axis.zero + 1] = -np.inf
        found.append(np.quantile(x, [(1 - level) / 2, 0.5, (1 + level) / 2], method="nearest"))
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.diff(found).T, nan=np.inf, posinf=np.inf)


def dose_limits(fit: Fit, request: BandRequest, doses: Array, at: Array, of_ends: bool) -> Array:
    """(2, len(at)): limits around `doses` that leave out what a like curve's error would cancel.

    The posterior holds the noise and the error of smoothing, and refits hold the noise alone.
    Curves that are compared have much the same shape, so half of the second error is counted.
    """
    draws = PosteriorDraws(fit, request)
    reach = _reach(draws, at, of_ends)
    if not fit.dependent:
        tail = (1 + request.level) / 2
        noise = _reach(Bootstrap(fit, request), at, of_ends)
        noise *= stdtrit(draws.dof, tail) / ndtri(tail)
        reach = np.hypot(reach, np.minimum(noise, reach)) / np.sqrt(2)
    return np.array([doses - reach[0], doses + reach[1]])
