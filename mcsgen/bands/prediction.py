"""Bands for a new observation."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcsgen.arrays import Array, is_number
from mcsgen.bands.bias import in_quadrature
from mcsgen.bands.bootstrap import Bootstrap, curve_limits, finished
from mcsgen.bands.intervals import OUTWARD, tails
from mcsgen.bands.quantiles import quantiles
from mcsgen.bands.replicates import stream
from mcsgen.bands.request import BandRequest, band_points
from mcsgen.bands.result import Band
from mcsgen.bands.unobserved import Limits, warn_if_far
from mcsgen.noise.family import Family
from mcsgen.noise.resampling import check_resample
from mcsgen.smoothing.fit import Fit
from mcsgen.smoothing.selection import Path
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.points import Points

PIN = 1e5  # times the median weight
LEAST_ERRORS = 5000  # drawn to find their quantiles, which cost no refits


def _local_noise(equations: NormalEquations, sizes: Array, x: Array) -> Array:
    """The noise at x of a row of weight 1, from a smooth of each row's own estimate."""
    absolute = NormalEquations(equations.basis, equations.x, sizes, np.ones(equations.n))
    hessian = Hessian(equations.basis, absolute.gram, Path(absolute).select("reml").best)
    smooth = Points(*equations.basis.local(x)).values(hessian.solve(absolute.rhs[None]))[:, 0]
    return np.maximum(smooth, 0.1 * sizes.mean())


def _error_reach(bootstrap: Bootstrap, x: Array) -> Array:
    """(2, len(x)): how far below and above the curve a new row of weight 1 falls."""
    scheme, rng = bootstrap.scheme, stream(bootstrap.entropy, 2)
    profile, deviation = scheme.size.profile, np.full(len(x), scheme.sigma)
    if (sizes := scheme.row_noise()) is not None:
        deviation = _local_noise(scheme.equations, sizes, bootstrap.curve.inside(x))
    if profile is not None and (scheme.size.weighted or scheme.follows_profile):
        deviation = deviation * np.sqrt(profile.variance(x))
    # The doubt about the noise's size fattens the tails; a few values of it serve every x.
    doubts, doubt = np.linspace(0, 1, 11), profile.doubt(x) if profile else np.zeros(len(x))
    count = max(bootstrap.request.n_boot, LEAST_ERRORS)
    errors = scheme.new_errors(rng, count) * np.exp(np.outer(doubts, rng.standard_normal(count)))
    reach = OUTWARD * quantiles(errors, tails(bootstrap.request.level))
    return deviation * np.array([np.interp(doubt, doubts, side) for side in reach])


def observation_limits(fit: Fit, request: BandRequest, weight: Callable[[Array], Any]) -> Limits:
    """The limits for a new observation whose weight at x is given, as a function of x."""
    check_resample(request.resample, new_errors=True)
    if fit.options.quantile is not None:
        raise ValueError(
            "A quantile curve has no prediction band and takes no readings. For limits on new "
            "data, fit the two quantiles that bound them, such as 0.025 and 0.975."
        )
    if isinstance(family := fit.noise, Family):
        curve = curve_limits(fit, request)

        def counts(x: Array) -> Array:
            at = fit.curve.inside(x) if fit.curve.extrapolation == "nan" else x
            return family.new_limits(
                finished(fit, curve, at), fit.noise_sd(at), weight(x), tails(request.level)
            )

        return counts
    bootstrap = Bootstrap(fit, request)

    def limits(x: Array) -> Array:
        reach = _error_reach(bootstrap, x) / np.sqrt(weight(x))
        return bootstrap.restore(in_quadrature(bootstrap.pointwise(x), bootstrap.centre(x), reach))

    return limits


def prediction_band(fit: Fit, x: Any, request: BandRequest, weight: float | None) -> Band:
    """Limits for a new observation."""
    if weight is not None and not (is_number(weight) and weight > 0):
        raise ValueError(
            f"weight={weight!r} must be a positive number, or None for the mean weight."
        )
    shown, numbers = band_points(fit.curve, x)
    weights = fit.data.weights  # a row made heavy to pin the curve is no guide to a new one
    usual = 1.0 if fit.data.known_sd else weights[weights < PIN * np.median(weights)].mean()
    limits = observation_limits(fit, request, lambda _: weight or usual)
    warn_if_far(fit.curve, numbers)
    fitted, lower, upper = finished(fit, limits, numbers, bounded=False)  # noise may cross a bound
    return Band(shown, fitted, lower, upper, request.level, "prediction")
