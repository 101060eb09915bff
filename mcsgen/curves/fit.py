"""A solved fit: the curve, its statistics, and what bands need of the data."""

from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bootstrap.selection import Path, Selection
from mcsgen.curves.curve import Curve
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.findings import Finding
from mcsgen.model.dependent import DependentPosterior
from mcsgen.model.posterior import CurvePosterior
from mcsgen.model.responses.base import NoiseModel
from mcsgen.solvers.exact import Solution
from mcsgen.splines.conditions import DIRECTIONS


class Statistics(NamedTuple):
    """The figures that describe a fit."""

    direction: str | None
    lam: float
    df: float
    sigma: float  # in units of y, for a row of weight 1
    n: int


@dataclass(frozen=True, eq=False)
class CurveFit:
    """What every fit of one curve has, however it was found."""

    options: Options
    curve: Curve
    statistics: Statistics
    noise: NoiseModel
    _: KW_ONLY
    labels: tuple[str, str] = ("x", "y")
    findings: tuple[Finding, ...] = ()
    p_value: float = np.nan  # of no change along x

    @property
    def data(self) -> Observations:
        """The rows that were fitted."""
        raise NotImplementedError

    @property
    def responds(self) -> bool:
        """Whether y changes along x."""
        return all(finding.kind != "no_response" for finding in self.findings)

    def discounted(self) -> Array:
        """The rows that had no say, as a robust fit's outliers have none."""
        data = self.data
        return self.noise.discounted(data.rows[1], data.standardise(self.curve.values(data.x)))

    def noise_sd(self, x: Array) -> Array:
        """The standard deviation of a row of weight 1, at x on the fitting scale."""
        return self.noise.sd(x, self.curve.values(x), self.statistics.sigma)


@dataclass(frozen=True, eq=False)
class Fit(CurveFit):
    """All that `MonotoneSpline` knows. `source` is None if it was saved without its data."""

    source: tuple[Observations, Solution] | None
    selection: Selection | None = None
    # If the fit has found the one that its draws need:
    posterior: CurvePosterior | DependentPosterior | None = None

    @classmethod
    def of(
        cls,
        options: Options,
        data: Observations,
        solution: Solution,
        noise: NoiseModel,
        statistics: Statistics | None = None,
    ) -> "Fit":
        """A solution in the user's units."""
        solver, (low, high) = solution.solver, options.limits()
        coefficients = data.restore(solution.coefficients)
        if not solver.shape.needs_cuts:
            coefficients = np.clip(coefficients, *options.link.to((low, high)))
        basis = solution.equations.basis
        curve = Curve(
            basis, coefficients, data.axis, options.extrapolation, low, high, options.link
        )
        statistics = statistics or Statistics(
            DIRECTIONS[solver.shape.sign], solver.hessian.lam, solution.df,
            solution.sigma * data.standardisation[1], len(data.x),
        )  # fmt: skip
        return cls(options, curve, statistics, noise, (data, solution))

    def _source(self) -> tuple[Observations, Solution]:
        if self.source is None:
            raise ValueError(
                "This fit was saved without its data, which bands and plots need. "
                "Fit again, and save with include_data=True."
            )
        return self.source

    @property
    def data(self) -> Observations:
        """The rows that were fitted."""
        return self._source()[0]

    @property
    def solution(self) -> Solution:
        """The curve in standardised y, with the programme that it solves."""
        return self._source()[1]

    @property
    def dependent(self) -> bool:
        """Whether its rows share errors."""
        return self.data.clusters is not None or self.options.serial

    @property
    def path(self) -> Path:
        """The path along λ with the uniform penalty."""
        return Path(self.solution.equations, noise=self.noise)
