"""The replicates of a fit, and the confidence band that they give."""

from dataclasses import replace
from typing import Any

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bands import intervals, nested
from mcsgen.bands.bias import monotone_core, widened_percentile
from mcsgen.bands.replicates import Replicates, entropy_from
from mcsgen.bands.request import BandRequest, band_points
from mcsgen.bands.result import Band
from mcsgen.noise.resampling import Parametric
from mcsgen.smoothing.fit import Fit
from mcsgen.solvers.exact import Solution
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.shape import Shape

UNDERSMOOTHING = 10  # the default band's λ is the automatic choice over this ...
LEAST_DF = 9  # ... or smaller still, to give the unconstrained spline this many degrees of freedom


def undersmoothed(fit: Fit) -> Solution:
    """A rougher fit, whose bias is small beside its noise, so that a band around it covers."""
    solution, path = fit.solution, fit.path
    equations, hessian = solution.equations, solution.solver.hessian
    lam = min(path.select("auto").best / UNDERSMOOTHING, path.lam_for_df(LEAST_DF))
    if np.ndim(hessian.stiffness) == 0 and hessian.lam < lam:
        return solution
    spare = max(1.0, equations.n / 5)  # residual degrees of freedom to estimate the noise from
    if np.nanmax(path.df) > equations.n - spare:
        lam = max(lam, path.lam_for_df(max(equations.n - spare, 2.0)))
    return replace(solution.solver, hessian=Hessian(equations.basis, equations.gram, lam)).fit(
        equations
    )


class Bootstrap:
    """The replicates behind one request, and the limits that they give in standardised y."""

    def __init__(self, fit: Fit, request: BandRequest) -> None:
        self.fit, self.curve, self.request = fit, fit.curve, request
        default = request.interval == "auto"
        self.solution = undersmoothed(fit) if default else fit.solution
        if np.isnan(self.solution.sigma):
            raise ValueError(
                f"The curve passes through all {self.solution.equations.n} points, so their noise "
                "cannot be estimated. A band needs more rows, fewer knots or a larger lam."
            )
        self.scheme = fit.noise.scheme(self.solution, request.resample, cautious=default)
        self.entropy = entropy_from(request.random_state)
        self.replicates = Replicates(
            self.scheme.refit, request.n_boot, fit.curve.basis.n_basis, self.entropy,
            threaded=self.solution.solver.compiled, block=self.scheme.block,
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
            if solution.solver.shape != Shape(0) or not isinstance(self.scheme, Parametric):
                raise ValueError(
                    "interval='normal' is the closed form for direction=None with no other "
                    "constraint and resample='auto'; use interval='auto' here."
                )
            return intervals.normal(points, request.level, solution)
        twice = nested.studentized if request.interval == "studentized" else nested.double
        return twice(self.scheme, points, request.level, request.n_boot, self.entropy)

    def simultaneous(self, x: Array) -> Array:
        """The pointwise limits, widened until they hold whole curves."""
        curve, sign = self.curve, self.solution.solver.shape.sign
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


def confidence_band(fit: Fit, x: Any, request: BandRequest) -> Band:
    """Limits for the true curve."""
    shown, numbers = band_points(fit.curve, x)
    fitted, lower, upper = Bootstrap(fit, request).limits(numbers)
    kind = "simultaneous" if request.simultaneous else "confidence"
    return Band(shown, fitted, lower, upper, request.level, kind)
