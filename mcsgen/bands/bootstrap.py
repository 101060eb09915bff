"""The replicates of a fit, and the confidence band that they give."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bands import intervals, nested
from mcsgen.bands.bias import Widening, monotone_core
from mcsgen.bands.box import box_limits
from mcsgen.bands.pilot import undersmoothed
from mcsgen.bands.replicates import Replicates, entropy_from
from mcsgen.bands.request import BandRequest, band_points
from mcsgen.bands.result import Band
from mcsgen.bands.unobserved import Limits, cautiously, warn_if_far
from mcsgen.noise.resampling import Parametric
from mcsgen.smoothing.fit import Fit
from mcsgen.solvers.points import Points
from mcsgen.solvers.shape import Shape


class Bootstrap:
    """The replicates behind one request, and the limits that they give in standardised y."""

    def __init__(self, fit: Fit, request: BandRequest, stiffer: float = 1.0) -> None:
        if fit.options.interpolate:
            raise ValueError(
                "interpolate=True takes the data as exact, so there is no noise to draw. Use "
                "confidence_band or inverse_interval without readings, or fit without it."
            )
        self.data, self.curve, self.request = fit.data, fit.curve, request
        default = request.interval == "auto"
        self.noise = noise = fit.noise.for_band() if default else fit.noise
        self.solution = undersmoothed(fit, noise, stiffer) if default else fit.solution
        if np.isnan(self.solution.sigma) and noise.size().sigma is None:
            raise ValueError(
                f"The curve passes through all {self.solution.equations.n} points, so their noise "
                "cannot be estimated. A band needs more rows, fewer knots, a larger lam, or sd."
            )
        self.scheme = noise.scheme(self.solution, request.resample, cautious=default)
        self.entropy = entropy_from(request.random_state)
        self.replicates = Replicates(
            self.scheme.refit, request.n_boot, len(self.solution.coefficients), self.entropy,
            threaded=self.scheme.repays_threads(request.n_boot), block=self.scheme.block,
        )  # fmt: skip

    @cached_property
    def widening(self) -> Widening:
        """What the default band adds to the percentiles."""
        return Widening.of(self.solution, self.data.sites)

    def changed(self, change: Callable[[Array], Array]) -> "Bootstrap":
        """The bootstrap of another curve, which `change` makes of each row of coefficients."""
        other = copy(self)
        other.replicates = self.replicates.changed(change)
        coefficients = change(self.solution.coefficients[None])[0]
        other.solution = replace(self.solution, coefficients=coefficients)
        return other

    def points(self, x: Array) -> Points:
        """x on the replicates' own knots."""
        return self.curve.points(x, self.solution.equations.basis)

    def centre(self, x: Array) -> Array:
        """The curve that the replicates are drawn around."""
        return self.points(x).values(self.solution.coefficients[None])[:, 0]

    def restore(self, values: Array) -> Array:
        """Values of the replicates in the units of y."""
        return self.data.restore(self.noise.means(values))

    def pointwise(self, x: Array) -> Array:
        """(2, points): the limits by the requested rule."""
        request, solution, points = self.request, self.solution, self.points(x)
        if request.interval == "auto":
            return self.widening.limits(self.replicates, x, points, request.level, solution)
        if request.interval == "percentile":
            return intervals.percentile(self.replicates, points, request.level)
        if request.interval in ("basic", "bca"):
            rule = intervals.basic if request.interval == "basic" else intervals.bca
            return rule(self.replicates, points, request.level, solution)
        if request.interval == "normal":
            if solution.solver.shape != Shape(0) or not isinstance(self.scheme, Parametric):
                raise ValueError(
                    "interval='normal' is the closed form for direction=None with no other "
                    "constraint and resample='auto'; use interval='auto' here."
                )
            sigma = self.scheme.size.sigma or solution.sigma
            return intervals.normal(points, request.level, solution, sigma)
        twice = nested.studentized if request.interval == "studentized" else nested.double
        return twice(self.scheme, points, request.level, request.n_boot, self.entropy)

    def simultaneous(self, x: Array) -> Array:
        """The pointwise limits, widened until they hold whole curves."""
        curve, sign = self.curve, self.solution.solver.shape.sign
        grid = np.append(curve.grid(), curve.basis.knots)
        factor = intervals.simultaneous_factor(
            self.replicates, self.points(grid), self.request.level
        )
        everywhere, position = np.unique(np.append(x, grid), return_inverse=True)
        limits = self.pointwise(everywhere)
        middle = limits.mean(axis=0)
        core = monotone_core(middle + factor * (limits - middle), sign)
        return np.sort(core, axis=0)[:, position[: len(x)]]


# A dose's interval is often asked for right after the band, whose replicates then serve it too.
# Only the latest band's are kept, while its fit lives, and no band reads them.
_latest: "WeakKeyDictionary[Fit, Bootstrap]" = WeakKeyDictionary()


def _of_band(fit: Fit, request: BandRequest) -> Bootstrap:
    _latest.clear()
    bootstrap = Bootstrap(fit, request)
    if isinstance(request.random_state, int) and bootstrap.replicates.small:
        _latest[fit] = bootstrap
    return bootstrap


def after_band(fit: Fit, request: BandRequest) -> Bootstrap:
    """`Bootstrap(fit, request)`, at no cost if the latest band made the same one."""
    known = _latest.get(fit) if isinstance(request.random_state, int) else None
    return known if known and known.request == request else Bootstrap(fit, request)


def curve_limits(
    fit: Fit, request: BandRequest, source: Callable[[Fit, BandRequest], Bootstrap] = Bootstrap
) -> Limits:
    """The limits for the true curve in the units of y, as a function of x."""
    if fit.options.interpolate and request.interval == "auto":
        return partial(box_limits, fit)
    bootstrap = source(fit, request)
    limits = bootstrap.simultaneous if request.simultaneous else bootstrap.pointwise
    return lambda x: bootstrap.restore(limits(x))


def finished(fit: Fit, limits: Limits, x: Array, bounded: bool = True) -> Array:
    """(3, points): the fit, and default limits that hold it."""
    curve = fit.curve
    lower, upper = curve.finish(x, cautiously(limits, curve, x), bounded)
    fitted = curve.values(x)
    return np.array([fitted, np.minimum(lower, fitted), np.maximum(upper, fitted)])


def confidence_band(fit: Fit, x: Any, request: BandRequest) -> Band:
    """Limits for the true curve."""
    curve, (shown, numbers) = fit.curve, band_points(fit.curve, x)
    limits = curve_limits(fit, request, _of_band)
    warn_if_far(curve, numbers)
    if request.interval == "auto":
        fitted, lower, upper = finished(fit, limits, numbers)
    else:
        fitted = curve.values(numbers)
        lower, upper = curve.finish(numbers, limits(numbers))
    kind = "simultaneous" if request.simultaneous else "confidence"
    return Band(shown, fitted, lower, upper, request.level, kind)
