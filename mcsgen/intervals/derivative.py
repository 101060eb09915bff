"""A band for the curve's slope."""

from typing import Any

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves.fit import Fit
from mcsgen.intervals import gaps
from mcsgen.intervals.bias import in_quadrature
from mcsgen.intervals.request import BandRequest, band_points
from mcsgen.intervals.result import Band
from mcsgen.intervals.sources import PosteriorDraws
from mcsgen.intervals.unobserved import after_zero, warn_if_far, widened_where_unobserved
from mcsgen.model.responses.links import IDENTITY
from mcsgen.solvers.points import Points


def _slope_limits(draws: PosteriorDraws, x: Array) -> Array:
    """(2, len(x)), in standardised y by the unit of the fitting scale."""
    basis, inside, means = draws.basis, draws.curve.inside(x), draws.noise.means
    # Under a link, the spline of the coefficients' means is close to the mean of the spline.
    # f' has one coefficient fewer and three alive at each x; `Points` expects four.
    slopes = draws.changed(lambda rows: np.pad(basis.slopes(means(rows)), ((0, 0), (0, 1))))
    first, local = basis.local_slopes(inside)
    points = Points(first, np.pad(local, ((0, 0), (0, 1))))
    centre = points.values(slopes.coefficients[None])[:, 0]
    found = slopes.replicates.percentiles(points, draws.request.level)
    spline = basis, means(draws.coefficients)
    between = gaps.slope_allowance(spline, draws.data.sites, inside) * basis.span
    return in_quadrature(found[:2], centre, between) / basis.span


def derivative_band(fit: Fit, x: Any, request: BandRequest) -> Band:
    """Limits for f', in the units of `Curve.derivative`."""
    curve, (shown, numbers) = fit.curve, band_points(fit.curve, x)
    draws, sign = PosteriorDraws(fit, request, rougher=False), fit.solution.solver.shape.sign
    warn_if_far(curve, numbers)
    limits = widened_where_unobserved(lambda at: _slope_limits(draws, at), curve, numbers)
    limits *= fit.data.standardisation[1]
    if sign:
        least = fit.options.min_slope if curve.link is IDENTITY else 0.0
        limits = sign * np.maximum(sign * limits, least)
    # Where there are no data, the curve may be level.
    unseen = after_zero(curve.axis, numbers) | (curve.beyond(numbers) != 0)
    fitted = curve.derivative(numbers, 1)
    held = np.array([*limits, fitted, np.where(unseen, 0, fitted)])
    return Band(shown, fitted, held.min(axis=0), held.max(axis=0), request.level, "derivative")
