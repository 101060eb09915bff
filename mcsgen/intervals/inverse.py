"""Intervals for the x at which the curve reaches a level."""

import warnings

import numpy as np

from mcsgen.arrays import Array, check_count
from mcsgen.bootstrap.rules import TIE
from mcsgen.curves.fit import CurveFit, Fit
from mcsgen.intervals.confidence import after_band, curve_limits, fit_and_limits
from mcsgen.intervals.prediction import observation_limits
from mcsgen.intervals.request import BandRequest
from mcsgen.intervals.unobserved import EDGE, after_zero, widened_where_unobserved
from mcsgen.splines.basis import subdivided

NEAR_BOUND = 1e-3  # of the range of the limits; an interior-point solver stops short of a bound


def _grid(fit: Fit) -> Array:
    """Fine enough to interpolate limits on, with a point on each side of their jumps."""
    curve, zero = fit.curve, fit.curve.axis.zero
    grid = np.union1d(curve.grid(500), subdivided(curve.basis.knots, 500))
    if fit.options.interpolate:
        beside = np.unique(fit.data.x) + 1e-10 * curve.basis.span * np.array([[-1], [1]])
        grid = np.union1d(grid, curve.inside(beside))
    return grid if zero is None else np.union1d(grid, [zero + EDGE, zero + 1 - EDGE, zero + 1])


def stretch(fit: CurveFit, grid: Array, limits: Array, levels: Array) -> Array:
    """(2, len(levels)): from the first to the last x at which the limits hold each level."""
    sign, axis = fit.curve.orientation(), fit.curve.axis
    (lower, upper), levels = (sign * limits)[::sign], sign * levels
    upper, lower = np.maximum.accumulate(upper), np.minimum.accumulate(lower[::-1])[::-1]
    # A limit that rests on a bound can miss it by rounding, which must not lose the whole plateau.
    slack = TIE * np.ptp(finite) if len(finite := limits[np.isfinite(limits)]) else 0.0
    least, most = levels - slack, levels + slack
    start = -np.interp(-least, -upper[::-1], -grid[::-1])  # the first of equal limits
    start = np.where(least <= upper[0], -np.inf, start)
    end = np.where(most >= lower[-1], np.inf, np.interp(most, lower, grid))
    if axis.zero is None:
        return np.array([start, end])
    start[start < axis.zero + 1 - EDGE] = axis.zero
    end[after_zero(axis, end)] = axis.zero + 1
    return np.where(most < lower[0], np.nan, [start, end])  # no dose lies below zero


def warn_if_unreached(y: Array, ends: Array) -> None:
    """Warn of intervals that are NaN."""
    if (missed := np.isnan(ends[0])).any():
        warnings.warn(
            f"{missed.sum()} value(s) of y, such as {y[missed][0]:g}, lie beyond the curve's "
            "bounds or its value at a zero dose, so no x gives them. Their intervals are NaN.",
            stacklevel=4,
        )


def inverse_interval(fit: Fit, y: Array, request: BandRequest, readings: int | None) -> Array:
    """(2, len(y)): the ends of the stretch of x on which the default band holds each y.

    With `readings`, it is the band for the mean of so many new rows. An end is infinite where the
    stretch runs past the data, and both are NaN for a y that the curve cannot reach.
    """
    curve, data, grid = fit.curve, fit.data, _grid(fit)
    curve.orientation()
    if readings is None:
        limits = curve_limits(fit, request, after_band)
    else:
        count = check_count("readings", readings, 1, 10**9)
        limits = observation_limits(
            fit, request, lambda x: count * (1.0 if data.known_sd else data.typical_weight(x))
        )
    band = fit_and_limits(fit, limits, grid, bounded=readings is None)[1:]
    for bound in (curve.low, curve.high) if fit.solution.solver.shape.needs_cuts else ():
        band[np.abs(band - bound) < NEAR_BOUND * np.ptp(band)] = bound
    ends = stretch(fit, grid, band, y)
    if readings is None:
        ends[:, (y < curve.low) | (y > curve.high)] = np.nan
    warn_if_unreached(y, ends)
    return ends


def effective_dose_interval(fit: Fit, shares: Array, request: BandRequest) -> Array:
    """(2, len(shares)): as `inverse_interval`, for levels that rest on the curve's own ends."""
    curve, grid = fit.curve, _grid(fit)
    if fit.options.interpolate:
        return inverse_interval(fit, curve.between_ends(shares), request, None)
    draws, ends = after_band(fit, request), np.empty((2, len(shares)))
    for index, share in enumerate(shares):

        def less_level(coefficients: Array, share: float = share) -> Array:
            first, last = (curve.link.inverse(coefficients[:, end]) for end in (0, -1))
            level = curve.link.to((1 - share) * first + share * last)
            if not np.isfinite(level).all():
                level = np.nan_to_num(level, posinf=40, neginf=-750)
            return np.asarray(coefficients - level[:, None])

        limits = widened_where_unobserved(draws.changed(less_level).pointwise, curve, grid)
        fitted = curve.values(grid) - curve.between_ends(share)
        fitted /= fit.data.standardisation[1]
        limits = np.array([np.minimum(limits[0], fitted), np.maximum(limits[1], fitted)])
        ends[:, [index]] = stretch(fit, grid, limits, np.zeros(1))
    return curve.inside(ends)  # by its definition, the dose lies within the data
