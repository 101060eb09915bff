"""The replicates of a fit, and the confidence band that they give."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bands import intervals, nested
from mcsgen.bands.bias import monotone_core, widened_percentile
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
        self.fit, self.curve, self.request = fit, fit.curve, request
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
        self.replicates = self._replicates(lambda coefficients: coefficients)

    def _replicates(self, change: Callable[[Array], Array]) -> Replicates:
        return Replicates(
            lambda rng, count: change(self.scheme.refit(rng, count)),
            self.request.n_boot, len(self.solution.coefficients), self.entropy,
            threaded=self.solution.solver.compiled, block=self.scheme.block,
        )  # fmt: skip

    def changed(self, change: Callable[[Array], Array]) -> "Bootstrap":
        """The bootstrap of another curve, which `change` makes of each row of coefficients."""
        other = copy(self)
        other.replicates = self._replicates(change)
        coefficients = change(self.solution.coefficients[None])[0]
        other.solution = replace(self.solution, coefficients=coefficients)
        return other

    def points(self, x: Array) -> Points:
        """x on the replicates' own knots."""
        return replace(self.curve, basis=self.solution.equations.basis).points(x)

    def centre(self, x: Array) -> Array:
        """The curve that the replicates are drawn around."""
        return self.points(x).values(self.solution.coefficients[None])[:, 0]

    def restore(self, values: Array) -> Array:
        """Values of the replicates in the units of y."""
        return self.fit.data.restore(self.noise.means(values))

    def pointwise(self, x: Array) -> Array:
        """(2, points): the limits by the requested rule."""
        request, solution, points = self.request, self.solution, self.points(x)
        if request.interval == "auto":
            return widened_percentile(
                self.replicates, x, points, request.level, solution, self.fit.data.sites
            )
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


def curve_limits(fit: Fit, request: BandRequest) -> Limits:
    """The limits for the true curve in the units of y, as a function of x."""
    if fit.options.interpolate and request.interval == "auto":
        return partial(box_limits, fit)
    bootstrap = Bootstrap(fit, request)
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
    limits = curve_limits(fit, request)
    warn_if_far(curve, numbers)
    if request.interval == "auto":
        fitted, lower, upper = finished(fit, limits, numbers)
    else:
        fitted = curve.values(numbers)
        lower, upper = curve.finish(numbers, limits(numbers))
    kind = "simultaneous" if request.simultaneous else "confidence"
    return Band(shown, fitted, lower, upper, request.level, kind)
