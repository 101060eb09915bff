"""Bands for a new observation."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcsgen.arrays import Array, is_number
from mcsgen.bootstrap.quantiles import quantiles
from mcsgen.bootstrap.replicates import stream
from mcsgen.bootstrap.resampling import check_resample
from mcsgen.bootstrap.rules import OUTWARD, tails
from mcsgen.bootstrap.selection import Path
from mcsgen.curves.fit import Fit
from mcsgen.curves.observations import Observations
from mcsgen.intervals.bias import in_quadrature
from mcsgen.intervals.confidence import fit_and_limits
from mcsgen.intervals.request import BandRequest, band_points
from mcsgen.intervals.result import Band
from mcsgen.intervals.sources import PosteriorDraws
from mcsgen.intervals.unobserved import Limits, warn_if_far
from mcsgen.model.responses.family import Family
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.points import Points

PIN = 1e5  # times the median weight
LEAST_ERRORS = 5000  # drawn to find their quantiles, which cost no refits


def _local_noise(equations: NormalEquations, sizes: Array, x: Array) -> Array:
    """The noise at x of a row of weight 1, from a smooth of each row's own estimate."""
    absolute = NormalEquations(equations.basis, equations.x, sizes, np.ones(equations.n))
    hessian = Hessian(equations.basis, absolute.gram, Path(absolute).select("reml").best)
    smooth = Points.at(equations.basis, x).values(hessian.solve(absolute.rhs[None]))[:, 0]
    return np.maximum(smooth, 0.1 * sizes.mean())


def _error_reach(draws: PosteriorDraws, x: Array) -> Array:
    """(2, len(x)): how far below and above the curve a new row of weight 1 falls."""
    posterior, known, rng = draws.posterior, draws.noise.size(), stream(draws.entropy, 2)
    count = max(draws.request.n_boot, LEAST_ERRORS)
    deviation: Array | float = known.sigma or posterior.sigma
    if draws.request.resample in ("auto", "parametric"):
        errors = rng.standard_normal(count)
    else:
        errors = draws.scheme.new_errors(rng, count)
        if (sizes := draws.scheme.row_noise()) is not None:
            deviation = _local_noise(draws.scheme.equations, sizes, draws.curve.inside(x))
    if known.sigma is None:  # the tails of Student's t
        dof = max(len(draws.data.x) - posterior.df, 1.0)
        errors *= np.sqrt(dof / rng.chisquare(dof, count))
    profile = known.profile if known.sigma and known.profile else posterior.profile
    # The doubt about the noise's size fattens the tails; a few values of it serve every x.
    doubts = np.linspace(0, 1, 11)
    errors = errors * np.exp(np.outer(doubts, rng.standard_normal(count)))
    reach = OUTWARD * quantiles(errors, tails(draws.request.level))
    reach = np.array([np.interp(profile.doubt(x), doubts, side) for side in reach])
    return np.asarray(deviation * np.sqrt(profile.variance(x)) * reach)


def observation_limits(fit: Fit, request: BandRequest, weight: Callable[[Array], Any]) -> Limits:
    """The limits for a new observation whose weight at x is given, as a function of x."""
    check_resample(request.resample, new_errors=True)
    if fit.options.quantile is not None:
        raise ValueError(
            "A quantile curve has no prediction band and takes no readings. For limits on new "
            "data, fit the two quantiles that bound them, such as 0.025 and 0.975."
        )
    draws = PosteriorDraws(fit, request)
    if isinstance(family := fit.noise, Family):

        def curve(x: Array) -> Array:
            return draws.restore(
                in_quadrature(draws.pointwise(x), draws.centre(x), draws.between(x))
            )

        def counts(x: Array) -> Array:
            at = fit.curve.inside(x) if fit.curve.extrapolation == "nan" else x
            return family.new_limits(
                fit_and_limits(fit, curve, at), fit.noise_sd(at), weight(x), tails(request.level)
            )

        return counts

    def limits(x: Array) -> Array:
        reach = np.hypot(_error_reach(draws, x) / np.sqrt(weight(x)), draws.between(x))
        return draws.restore(in_quadrature(draws.pointwise(x), draws.centre(x), reach))

    return limits


def new_weight(data: Observations, weight: float | None) -> float:
    """That of a new observation: the one given, or else the usual one."""
    if weight is not None and not (is_number(weight) and weight > 0):
        raise ValueError(
            f"weight={weight!r} must be a positive number, or None for the mean weight."
        )
    weights = data.weights  # a row made heavy to pin the curve is no guide to a new one
    return weight or (1.0 if data.known_sd else weights[weights < PIN * np.median(weights)].mean())


def prediction_band(fit: Fit, x: Any, request: BandRequest, weight: float | None) -> Band:
    """Limits for a new observation."""
    usual, (shown, numbers) = new_weight(fit.data, weight), band_points(fit.curve, x)
    limits = observation_limits(fit, request, lambda _: usual)
    warn_if_far(fit.curve, numbers)
    fitted, lower, upper = fit_and_limits(
        fit, limits, numbers, bounded=False
    )  # noise may cross a bound
    return Band(shown, fitted, lower, upper, request.level, "prediction")
