"""Confidence bands, prediction bands and intervals for the inverse of a fit."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcsgen.arrays import Array, as_column, check_choice, check_count, is_number
from mcsgen.bands import intervals, nested
from mcsgen.bands.bias import monotone_core, widened_percentile
from mcsgen.bands.quantiles import quantiles
from mcsgen.bands.replicates import Points, Replicates, entropy_from, stream
from mcsgen.bands.resampling import SCHEMES, Residual, Scheme, Wild
from mcsgen.bands.result import Band
from mcsgen.fitting.curve import Curve
from mcsgen.fitting.procedure import Fit
from mcsgen.fitting.selection import Path
from mcsgen.limits import MAX_POINTS, MAX_REPLICATES
from mcsgen.solvers.problem import Solution
from mcsgen.solvers.sample import Sample
from mcsgen.solvers.shape import Shape
from mcsgen.solvers.system import System
from mcsgen.splines.basis import subdivided

INTERVALS = ("auto", "percentile", "basic", "bca", "studentized", "double", "normal")
UNDERSMOOTHING = 10  # the default band's λ is the automatic choice over this ...
LEAST_DF = 9  # ... or smaller still, to give the unconstrained spline this many degrees of freedom


@dataclass(frozen=True)
class Request:
    """The arguments of a band, checked."""

    level: float = 0.95
    n_boot: int = 2000
    resample: str = "auto"
    interval: str = "auto"
    simultaneous: bool = False
    random_state: Any = None

    def __post_init__(self) -> None:
        if not is_number(self.level) or not 0 < self.level < 1:
            raise ValueError(f"level={self.level!r} must lie between 0 and 1, such as 0.95.")
        object.__setattr__(self, "n_boot", check_count("n_boot", self.n_boot, 2, MAX_REPLICATES))
        check_choice("resample", self.resample, ("auto", *SCHEMES))
        check_choice("interval", self.interval, INTERVALS)
        if self.n_boot * (1 - self.level) < 2 - 1e-9:
            warnings.warn(
                f"n_boot={self.n_boot} leaves no replicate in the tails at level={self.level}, "
                f"so the band is too narrow. Use at least {round(20 / (1 - self.level))}.",
                stacklevel=4,
            )


def band_points(curve: Curve, x: Any) -> tuple[Array, Array]:
    """The band's x as the user sees it, and on the fitting scale."""
    if x is None:
        return curve.axis.decode(curve.grid()), curve.grid()
    if np.size(x) > MAX_POINTS:
        raise ValueError(f"x has {np.size(x):,} points; a band takes up to {MAX_POINTS:,} a call.")
    numbers = curve.encode(x)
    if curve.axis.kind == "log10":  # decoding would round them
        return as_column("x", np.array(x, dtype=float)), numbers
    return curve.axis.decode(numbers), numbers


def undersmoothed(fit: Fit) -> Solution:
    """A rougher fit, whose bias is small beside its noise, so that a band around it covers."""
    solution, path = fit.solution, fit.path
    sample, system = solution.sample, solution.problem.system
    lam = min(path.select("auto").best / UNDERSMOOTHING, path.lam_for_df(LEAST_DF))
    if np.ndim(system.stiffness) == 0 and system.lam < lam:
        return solution
    spare = max(1.0, sample.n / 5)  # residual degrees of freedom to estimate the noise from
    if np.nanmax(path.df) > sample.n - spare:
        lam = max(lam, path.lam_for_df(max(sample.n - spare, 2.0)))
    return replace(solution.problem, system=System(sample.basis, sample.gram, lam)).fit(sample)


class Bootstrap:
    """The replicates behind one request, and the limits that they give in standardised y."""

    def __init__(self, fit: Fit, curve: Curve, request: Request) -> None:
        self.fit, self.curve, self.request = fit, curve, request
        default = request.interval == "auto"
        self.solution = undersmoothed(fit) if default else fit.solution
        if np.isnan(self.solution.sigma):
            raise ValueError(
                f"The curve passes through all {self.solution.sample.n} points, so their noise "
                "cannot be estimated. A band needs more rows, fewer knots or a larger lam."
            )
        name = "parametric" if request.resample == "auto" else request.resample
        self.scheme: Scheme = SCHEMES[name](self.solution, cautious=default)
        self.entropy = entropy_from(request.random_state)
        self.replicates = Replicates(
            self.scheme.refit, request.n_boot, curve.basis.n_basis, self.entropy,
            threaded=self.solution.problem.compiled, block=self.scheme.block,
        )  # fmt: skip

    def pointwise(self, x: Array) -> Array:
        """(2, points): the limits by the requested rule."""
        request, solution, points = self.request, self.solution, self.curve.points(x)
        if request.interval == "auto":
            return widened_percentile(self.replicates, x, points, request.level, solution)
        if request.interval == "percentile":
            return intervals.percentile(self.replicates, points, request.level)
        if request.interval in ("basic", "bca"):
            rule = intervals.basic if request.interval == "basic" else intervals.bca
            return rule(self.replicates, points, request.level, solution)
        if request.interval == "normal":
            if solution.problem.shape != Shape(0) or request.resample not in ("auto", "parametric"):
                raise ValueError(
                    "interval='normal' is the closed form for direction=None with no other "
                    "constraint and resample='auto'; use interval='auto' here."
                )
            return intervals.normal(points, request.level, solution)
        twice = nested.studentized if request.interval == "studentized" else nested.double
        return twice(self.scheme, points, request.level, request.n_boot, self.entropy)

    def simultaneous(self, x: Array) -> Array:
        """The pointwise limits, widened until they hold whole curves."""
        curve, sign = self.curve, self.solution.problem.shape.sign
        grid = np.append(curve.grid(), curve.basis.knots)
        factor = intervals.simultaneous_factor(
            self.replicates, curve.points(grid), self.request.level
        )
        everywhere, position = np.unique(np.append(x, grid), return_inverse=True)
        limits = self.pointwise(everywhere)
        middle = limits.mean(axis=0)
        core = monotone_core(middle + factor * (limits - middle), sign)
        return np.sort(core, axis=0)[:, position[: len(x)]]

    def limits(self, x: Array) -> Array:
        """(3, points): the fit and its limits in the units of y."""
        found = self.simultaneous(x) if self.request.simultaneous else self.pointwise(x)
        lower, upper = self.curve.finish(x, self.fit.data.restore(found))
        fitted = self.curve.values(x)
        if self.request.interval == "auto":
            lower, upper = np.minimum(lower, fitted), np.maximum(upper, fitted)
        return np.array([fitted, lower, upper])


def confidence_band(fit: Fit, curve: Curve, x: Any, request: Request) -> Band:
    """Limits for the true curve."""
    shown, numbers = band_points(curve, x)
    fitted, lower, upper = Bootstrap(fit, curve, request).limits(numbers)
    kind = "simultaneous" if request.simultaneous else "confidence"
    return Band(shown, fitted, lower, upper, request.level, kind)


def _local_noise(scheme: Wild, x: Array) -> Array:
    """The noise at x of a row of weight 1, from a smooth of the absolute residuals."""
    sample = scheme.sample
    sizes = np.abs(scheme.deviations) * np.sqrt(sample.weights * np.pi / 2)
    absolute = Sample(sample.basis, sample.x, sizes, np.ones(sample.n))
    system = System(sample.basis, absolute.gram, Path(absolute).select("reml").best)
    smooth = Points(*sample.basis.local(x)).values(system.solve(absolute.rhs[None]))[:, 0]
    return np.maximum(smooth, 0.1 * sizes.mean())


def prediction_band(fit: Fit, curve: Curve, x: Any, request: Request, weight: float | None) -> Band:
    """Limits for a new observation: each replicate plus a new error."""
    if weight is not None and not (is_number(weight) and weight > 0):
        raise ValueError(
            f"weight={weight!r} must be a positive number, or None for the mean weight."
        )
    shown, numbers = band_points(curve, x)
    bootstrap = Bootstrap(fit, curve, request)
    scheme, sample, count = bootstrap.scheme, fit.solution.sample, request.n_boot
    rng = stream(bootstrap.entropy, 2)
    deviation = np.full(len(numbers), bootstrap.solution.sigma)
    if isinstance(scheme, Wild):
        deviation = _local_noise(scheme, curve.inside(numbers))
    deviation /= np.sqrt(weight or sample.total_weight / sample.n)
    errors = rng.standard_normal(count)
    if isinstance(scheme, Residual) and scheme.pool.any():
        errors = rng.choice(scheme.pool, count) / scheme.pool.std()
    errors *= scheme.inflation(rng, count)

    def rule(index: Array, values: Array) -> Array:
        noisy = values + deviation[index, None] * errors
        return quantiles(noisy, intervals.tails(request.level))

    found = fit.data.restore(bootstrap.replicates.limits(curve.points(numbers), rule))
    lower, upper = curve.finish(numbers, found, bounded=False)  # noise may cross a bound
    fitted = curve.values(numbers)
    lower, upper = np.minimum(lower, fitted), np.maximum(upper, fitted)
    return Band(shown, fitted, lower, upper, request.level, "prediction")


def inverse_interval(fit: Fit, curve: Curve, y: Array, request: Request) -> Array:
    """(2, len(y)): the ends of the stretch of x on which the default band holds each y.

    An end is infinite where the stretch runs past the data; both are NaN where there is none.
    """
    sign, knots = curve.orientation(), curve.basis.knots
    grid = np.union1d(curve.grid(500), subdivided(knots, 500))
    lower, upper = (sign * Bootstrap(fit, curve, request).limits(grid)[1:])[::sign]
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
