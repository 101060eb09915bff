"""Intervals for the x at which the curve reaches a level."""

import warnings

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bands.bootstrap import Bootstrap
from mcsgen.bands.request import BandRequest
from mcsgen.smoothing.fit import Fit
from mcsgen.splines.basis import subdivided


def inverse_interval(fit: Fit, y: Array, request: BandRequest) -> Array:
    """(2, len(y)): the ends of the stretch of x on which the default band holds each y.

    An end is infinite where the stretch runs past the data; both are NaN where there is none.
    """
    curve = fit.curve
    sign, knots = curve.orientation(), curve.basis.knots
    grid = np.union1d(curve.grid(500), subdivided(knots, 500))
    lower, upper = (sign * Bootstrap(fit, request).limits(grid)[1:])[::sign]
    upper, lower = np.maximum.accumulate(upper), np.minimum.accumulate(lower[::-1])[::-1]
    levels = sign * y
    start = np.where(levels <= upper[0], -np.inf, np.interp(levels, upper, grid))
    end = np.where(levels >= lower[-1], np.inf, np.interp(levels, lower, grid))
    missed = (levels > upper[-1]) | (levels < lower[0])
    if missed.any():
        warnings.warn(
            f"{missed.sum()} value(s) of y, such as {y[missed][0]:g}, lie outside the band at "
            "every fitted x. Their intervals are NaN.",
            stacklevel=3,
        )
    return np.where(missed, np.nan, [start, end])
