"""A band for the curve's slope."""

from typing import Any

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bands import gaps
from mcsgen.bands.bias import GAIN, in_quadrature, shifted
from mcsgen.bands.bootstrap import Bootstrap
from mcsgen.bands.request import BandRequest, band_points
from mcsgen.bands.result import Band
from mcsgen.bands.unobserved import after_zero, cautiously, warn_if_far
from mcsgen.noise.links import IDENTITY
from mcsgen.smoothing.fit import Fit
from mcsgen.solvers.points import Points

STIFFER = 5.0  # than the curve's pilot: a slope's noise grows much faster as λ falls


def _slope_limits(bootstrap: Bootstrap, x: Array) -> Array:
    """(2, len(x)), in standardised y by the unit of the fitting scale."""
    pilot = bootstrap.solution
    basis, inside = pilot.equations.basis, bootstrap.curve.inside(x)
    # Under a link, the spline of the coefficients' means is close to the mean of the spline.
    means = bootstrap.changed(bootstrap.noise.means).solution
    # f' has one coefficient fewer and three alive at each x; `Points` expects four.
    slopes = bootstrap.changed(
        lambda rows: np.pad(basis.slopes(bootstrap.noise.means(rows)), ((0, 0), (0, 1)))
    )
    first, local = basis.local_slopes(inside)
    points = Points(first, np.pad(local, ((0, 0), (0, 1))))
    centre = points.values(slopes.solution.coefficients[None])[:, 0]
    found = slopes.replicates.percentiles(points, bootstrap.request.level)
    limits = shifted(found[:2], GAIN * (centre - found[2]))
    between = gaps.slope_allowance(means, bootstrap.data.sites, inside) * basis.span
    return in_quadrature(limits, centre, between) / basis.span


def derivative_band(fit: Fit, x: Any, request: BandRequest) -> Band:
    """Limits for f', in the units of `Curve.derivative`."""
    curve, (shown, numbers) = fit.curve, band_points(fit.curve, x)
    bootstrap, sign = Bootstrap(fit, request, STIFFER), fit.solution.solver.shape.sign
    warn_if_far(curve, numbers)
    limits = cautiously(lambda at: _slope_limits(bootstrap, at), curve, numbers)
    limits *= fit.data.standardisation[1]
    if sign:
        least = fit.options.min_slope if curve.link is IDENTITY else 0.0
        limits = sign * np.maximum(sign * limits, least)
    # Where there are no data, the curve may be level.
    unseen = after_zero(curve.axis, numbers) | (curve.beyond(numbers) != 0)
    fitted = curve.derivative(numbers, 1)
    held = np.array([*limits, fitted, np.where(unseen, 0, fitted)])
    return Band(shown, fitted, held.min(axis=0), held.max(axis=0), request.level, "derivative")
