"""The curves behind a band: draws from the model's posterior, or the paper's replicates."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import stdtrit

from mcsgen.arrays import Array
from mcsgen.bootstrap import nested, rules
from mcsgen.bootstrap.replicates import Replicates, entropy_from
from mcsgen.bootstrap.resampling import Parametric, Scheme, scheme_for
from mcsgen.curves.fit import Fit
from mcsgen.curves.posterior_of import posterior_of
from mcsgen.intervals.bias import Widening, monotone_core
from mcsgen.intervals.request import BandRequest
from mcsgen.model.dependent import DependentPosterior, DependentSampler
from mcsgen.model.draws import BLOCK, Sampler
from mcsgen.model.responses.base import NoiseModel
from mcsgen.solvers import active_set
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import ExactSolver, Solution
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.points import Points
from mcsgen.solvers.shape import Shape
from mcsgen.splines.basis import SplineBasis
from mcsgen.splines.knots import EVERY_X_BELOW

NORMAL = ("auto", "parametric")  # the values of `resample` that draw normal errors


class CurveSource(ABC):
    """The curves behind one request, and the limits that they give in standardised y."""

    noise: NoiseModel
    basis: SplineBasis
    coefficients: Array  # of the curve that the others lie around
    replicates: Replicates

    def __init__(self, fit: Fit, request: BandRequest) -> None:
        if fit.options.interpolate:
            raise ValueError(
                "interpolate=True takes the data as exact, so there is no noise to draw. Use "
                "confidence_band or inverse_interval without readings, or fit without it."
            )
        if fit.dependent and (request.interval != "auto" or request.resample not in NORMAL):
            raise ValueError(
                "A named interval or resample takes the rows as independent, and with cluster or "
                "noise='serial' they are not. Leave it out for the default band."
            )
        self.data, self.curve, self.request = fit.data, fit.curve, request
        self.sign, self.entropy = fit.solution.solver.shape.sign, entropy_from(request.random_state)

    def _refuse_without_residuals(self, none_left: bool) -> None:
        if none_left and self.noise.size().sigma is None:
            raise ValueError(
                f"The curve passes through all {len(self.data.x)} points, so their noise "
                "cannot be estimated. A band needs more rows, fewer knots, a larger lam, or sd."
            )

    def points(self, x: Array) -> Points:
        """x on these curves' own knots."""
        return self.curve.points(x, self.basis)

    def centre(self, x: Array) -> Array:
        """The curve that the others lie around."""
        return self.points(x).values(self.coefficients[None])[:, 0]

    def values(self, x: Array) -> Array:
        """(n_boot, len(x)): the curves themselves."""
        values = np.empty((self.request.n_boot, len(x)))
        for index, part in self.replicates.visit(self.points(x), lambda _, found: found):
            values[:, index] = part.T
        return values

    def restore(self, values: Array) -> Array:
        """Values of the curves in the units of y."""
        return self.data.restore(self.noise.means(values))

    @abstractmethod
    def pointwise(self, x: Array) -> Array:
        """(2, points): the limits by the requested rule."""

    def simultaneous(self, x: Array) -> Array:
        """The pointwise limits, widened until they hold whole curves."""
        grid = np.append(self.curve.grid(), self.curve.basis.knots)
        factor = rules.simultaneous_factor(self.replicates, self.points(grid), self.request.level)
        everywhere, position = np.unique(np.append(x, grid), return_inverse=True)
        limits = self.pointwise(everywhere)
        middle = limits.mean(axis=0)
        core = monotone_core(middle + factor * (limits - middle), self.sign)
        return np.sort(core, axis=0)[:, position[: len(x)]]


class PosteriorDraws(CurveSource):
    """From the posterior of the stated model, however the fit itself was smoothed."""

    def __init__(self, fit: Fit, request: BandRequest, rougher: bool = True) -> None:
        super().__init__(fit, request)
        self.noise, self.method = fit.noise.for_band(), fit.options.solver
        self._refuse_without_residuals(len(self.data.x) < 3)
        self.posterior, self._rows, self.shape = posterior_of(fit)
        self.basis, sites = self.posterior.basis, len(self.data.sites)
        named = request.resample not in NORMAL
        sites = sites if sites < EVERY_X_BELOW else len(self.data.x)
        self.sampler: Sampler | DependentSampler
        if isinstance(self.posterior, DependentPosterior):
            self.sampler = DependentSampler(self.posterior, self.shape, sites, self.method, rougher)
        else:
            self.sampler = Sampler(
                self.posterior, self.shape, sites, self.method, rougher, self.noise.size().dof,
                self.scheme.errors if named else None,
            )  # fmt: skip
        self._other = None if fit.noise.knots is not None else fit.solution  # smoothed otherwise
        self.coefficients, size = self.sampler.centre, self.basis.n_basis
        quick = self.shape.only_ordered and request.n_boot * size < active_set.THREADED_FROM
        self.replicates = Replicates(
            self.sampler, request.n_boot, size, self.entropy,
            threaded=self.method == "auto" and (named or not quick),
            block=self.scheme.block if named else BLOCK if quick else BLOCK // 2,
        )  # fmt: skip

    @cached_property
    def scheme(self) -> Scheme:
        """What draws the errors of the rows, as the posterior weights them."""
        x, y, weights = self._rows
        assert not isinstance(self.posterior, DependentPosterior)
        weights = weights / self.posterior.profile.variance(x)
        rows = NormalEquations(self.basis, x, y, weights)
        hessian = Hessian(self.basis, rows.gram, 1.0, self.posterior.stiffness)
        solution: Solution = ExactSolver(hessian, self.shape).fit(rows)
        return scheme_for(self.request.resample, solution, self.noise)

    @cached_property
    def widening(self) -> Widening:
        """What the band adds to the percentiles."""
        data = self.data
        pinched = data.x if 2 * self.posterior.df > len(data.x) else None  # it nearly meets them
        return Widening(self.basis, self.sampler.centre, self.shape, data.sites, pinched=pinched)

    @property
    def dof(self) -> float:
        """About how many degrees of freedom the spread of the draws rests on."""
        if isinstance(posterior := self.posterior, DependentPosterior) and posterior.straying:
            return float(posterior.straying.spread.dof)
        return max(len(self.data.x) - posterior.df, 1.0) if self.noise.size().sigma is None else 1e3

    def between(self, x: Array) -> Array:
        """How far the curve of a new cluster may stray, at the request's level; 0 with none."""
        posterior = self.posterior
        if not isinstance(posterior, DependentPosterior) or not (straying := posterior.straying):
            return np.zeros(len(x))
        spread = posterior.between(self.points(x).values(straying.shapes.T))
        return np.asarray(spread * stdtrit(straying.spread.dof, (1 + self.request.level) / 2))

    def changed(self, change: Callable[[Array], Array]) -> Self:
        """The draws of another curve, which `change` makes of each row of coefficients."""
        other = copy(self)
        other._other = None
        other.replicates = self.replicates.changed(change)
        other.coefficients = change(self.coefficients[None])[0]
        return other

    def pointwise(self, x: Array) -> Array:
        widening, level, fit = self.widening, self.request.level, None
        if self._other is not None:
            points = Points.at(self._other.equations.basis, widening.grid)
            fit = self.noise.from_fit(points.values(self._other.coefficients[None])[:, 0])
        return widening.limits(self.replicates, self.coefficients, x, self.points(x), level, fit)


class Bootstrap(CurveSource):
    """Refits of the fit's own programme to resampled data."""

    def __init__(self, fit: Fit, request: BandRequest) -> None:
        super().__init__(fit, request)
        self.noise, self.solution, self.basis = fit.noise, fit.solution, fit.curve.basis
        self._refuse_without_residuals(bool(np.isnan(self.solution.sigma)))
        self.coefficients = self.solution.coefficients
        self.scheme = scheme_for(request.resample, self.solution, self.noise)
        self.replicates = Replicates(
            self.scheme.refit, request.n_boot, self.basis.n_basis, self.entropy,
            threaded=self.scheme.repays_threads(request.n_boot), block=self.scheme.block,
        )  # fmt: skip

    def pointwise(self, x: Array) -> Array:
        request, solution, points = self.request, self.solution, self.points(x)
        if request.interval == "percentile":
            return rules.percentile(self.replicates, points, request.level)
        if request.interval in ("basic", "bca"):
            rule = rules.basic if request.interval == "basic" else rules.bca
            return rule(self.replicates, points, request.level, solution)
        if request.interval == "normal":
            if solution.solver.shape != Shape(0) or not isinstance(self.scheme, Parametric):
                raise ValueError(
                    "interval='normal' is the closed form for direction=None with no other "
                    "constraint and resample='auto'; use interval='auto' here."
                )
            sigma = self.scheme.known_sigma or solution.sigma
            return rules.normal(points, request.level, solution, sigma)
        twice = nested.studentized if request.interval == "studentized" else nested.double
        return twice(self.scheme, points, request.level, request.n_boot, self.entropy)
