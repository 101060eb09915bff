"""The confidence band of a fit, and the draws behind it."""

from collections.abc import Callable
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves.fit import Fit
from mcsgen.intervals.box import box_limits
from mcsgen.intervals.request import BandRequest, band_points
from mcsgen.intervals.result import Band
from mcsgen.intervals.sources import Bootstrap, CurveSource, PosteriorDraws
from mcsgen.intervals.unobserved import Limits, warn_if_far, widened_where_unobserved
from mcsgen.limits import MAX_DRAWN

# A dose's interval is often asked for right after the band, whose draws then serve it too.
# Only the latest band's are kept, while its fit lives, and no band reads them.
_latest: "WeakKeyDictionary[Fit, PosteriorDraws]" = WeakKeyDictionary()


def _of_band(fit: Fit, request: BandRequest) -> CurveSource:
    _latest.clear()
    if request.interval != "auto":
        return Bootstrap(fit, request)
    draws = PosteriorDraws(fit, request)
    if isinstance(request.random_state, int) and draws.replicates.small:
        _latest[fit] = draws
    return draws


def after_band(fit: Fit, request: BandRequest) -> PosteriorDraws:
    """`PosteriorDraws(fit, request)`, at no cost if the latest band made the same ones."""
    known = _latest.get(fit) if isinstance(request.random_state, int) else None
    return known if known and known.request == request else PosteriorDraws(fit, request)


def curve_limits(
    fit: Fit,
    request: BandRequest,
    source: Callable[[Fit, BandRequest], CurveSource] = PosteriorDraws,
) -> Limits:
    """The limits for the true curve in the units of y, as a function of x."""
    if fit.options.interpolate and request.interval == "auto":
        return partial(box_limits, fit)
    curves = source(fit, request)
    limits = curves.simultaneous if request.simultaneous else curves.pointwise
    return lambda x: curves.restore(limits(x))


def fit_and_limits(fit: Fit, limits: Limits, x: Array, bounded: bool = True) -> Array:
    """(3, points): the fit, and default limits that hold it."""
    curve = fit.curve
    lower, upper = curve.finish(x, widened_where_unobserved(limits, curve, x), bounded)
    fitted = curve.values(x)
    return np.array([fitted, np.minimum(lower, fitted), np.maximum(upper, fitted)])


def confidence_band(fit: Fit, x: Any, request: BandRequest) -> Band:
    """Limits for the true curve."""
    curve, (shown, numbers) = fit.curve, band_points(fit.curve, x)
    limits = curve_limits(fit, request, _of_band)
    warn_if_far(curve, numbers)
    if request.interval == "auto":
        fitted, lower, upper = fit_and_limits(fit, limits, numbers)
    else:
        fitted = curve.values(numbers)
        lower, upper = curve.finish(numbers, limits(numbers))
    kind = "simultaneous" if request.simultaneous else "confidence"
    return Band(shown, fitted, lower, upper, request.level, kind)


def drawn_curves(fit: Fit, x: Any, request: BandRequest) -> Array:
    """(n_boot, points): the draws behind the default band, in the units of y."""
    curve, numbers = fit.curve, band_points(fit.curve, x)[1]
    if request.n_boot * len(numbers) > MAX_DRAWN:
        raise ValueError(
            f"{request.n_boot:,} draws at {len(numbers):,} points are over {MAX_DRAWN:,} values. "
            "Ask for fewer of either."
        )
    draws = PosteriorDraws(fit, request)
    warn_if_far(curve, numbers)
    return curve.finish(numbers, draws.restore(draws.values(numbers)))
