"""A posterior fit's band, and the intervals for x that follow from it."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import stdtrit

from mcsgen.arrays import Array, check_count
from mcsgen.intervals.inverse import stretch, warn_if_unreached
from mcsgen.intervals.unobserved import EDGE, widened_where_unobserved
from mcsgen.splines.basis import subdivided

if TYPE_CHECKING:
    from mcsgen.generators.posterior.fit import PosteriorFit


def curve_and_limits(fit: "PosteriorFit", x: Array, level: float) -> Array:
    """(3, len(x)) for x on the fitting scale."""
    curve = fit.curve.values(x)
    lower, upper = widened_where_unobserved(lambda at: fit.summary.limits(at, level), fit.curve, x)
    return np.array([curve, np.minimum(lower, curve), np.maximum(upper, curve)])


def _grid(fit: "PosteriorFit") -> Array:
    grid, zero = subdivided(fit.summary.breaks, 2000), fit.curve.axis.zero
    return grid if zero is None else np.union1d(grid, [zero + EDGE, zero + 1 - EDGE, zero + 1])


def _widened(fit: "PosteriorFit", grid: Array, level: float, extra: Array | float) -> Array:
    """The limits, with an independent error whose own half-width is `extra`."""
    band = curve_and_limits(fit, grid, level)
    return np.asarray(band[0] + np.array([[-1], [1]]) * np.hypot(band[1:] - band[0], extra))


def inverse_interval(fit: "PosteriorFit", y: Array, level: float, readings: int | None) -> Array:
    """(2, len(y)): where the band holds each y, or the mean of so many new `readings`."""
    grid, extra = _grid(fit), np.zeros(1)
    if readings is not None:
        weight = check_count("readings", readings, 1, 10**9) * np.ones(1)
        weight = weight if fit.data.known_sd else weight * fit.data.typical_weight(grid)
        dof = max(fit.statistics.n - fit.statistics.df, 1)
        extra = stdtrit(dof, (1 + level) / 2) * fit.noise_sd(grid) / np.sqrt(weight)
    ends = stretch(fit, grid, _widened(fit, grid, level, extra), y)
    warn_if_unreached(y, ends)
    return ends


def effective_dose_interval(fit: "PosteriorFit", shares: Array, level: float) -> Array:
    """(2, len(shares)). The errors at the curve's ends count as independent of that between."""
    grid, ends = _grid(fit), np.empty((2, len(shares)))
    first, last = fit.summary.spread(grid[[0, -1]], level)
    for index, (share, height) in enumerate(
        zip(shares, fit.curve.between_ends(shares), strict=True)
    ):
        band = _widened(fit, grid, level, np.hypot((1 - share) * first, share * last))
        ends[:, [index]] = stretch(fit, grid, band, np.array([height]))
    return fit.curve.inside(ends)  # by its definition, the dose lies within the data
