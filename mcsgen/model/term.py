"""The posterior of one spline's roughness, once other terms and shared errors are integrated out.

It has the priors and the search of a single curve.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.optimize import isotonic_regression

from mcsgen.arrays import Array
from mcsgen.model import prior
from mcsgen.model.cells import Means
from mcsgen.model.dense_likelihood import DenseLikelihood, add_penalty
from mcsgen.model.draws import drawn_logs
from mcsgen.model.knots import Staircase
from mcsgen.model.likelihood import ROUGHNESS_RANGE, Sweep
from mcsgen.model.posterior import (
    NOISE_INFORMATION,
    ROUGHNESS_INFORMATION,
    Mode,
    chances_of,
    mean_roughness,
)
from mcsgen.model.search import search
from mcsgen.solvers.banded import spline_values
from mcsgen.solvers.shape import SolverError
from mcsgen.splines.basis import SplineBasis

STEADY = 20.0  # κ under the even prior; under the others it is 0
ROUGHER = 0.7  # in the a of the draws
END_ROWS = 3  # so few cannot show that an end is steep, and the guides leave them out
STIFFEST = 1e9  # an interval's penalty over the total weight


class Roughness:
    """One spline's penalty, for rows of this total weight. `logs` are log(1 + κ) and then a."""

    def __init__(self, basis: SplineBasis, weight: float) -> None:
        slopes = 1 / basis.slope_steps
        bends = np.column_stack((slopes[:-1], -slopes[:-1] - slopes[1:], slopes[1:]))
        self.basis, self.weight = basis, weight
        self.least = np.log(basis.local_roughness / (STIFFEST * weight))
        self.likelihood = DenseLikelihood(
            np.empty((0, 0)),
            bends / basis.curvature_steps[:, None],
            basis.widths,
            self.least,
            0.0,
            0.0,
        )

    def penalty(self, logs: Array) -> Array:
        """Ω. With κ = 0, γᵀΩγ = ∫ exp(−a) f''(u)² du."""
        form = np.zeros((self.basis.n_basis,) * 2)
        add_penalty(self.likelihood, np.ascontiguousarray(logs), form)
        return form

    def stiffness(self, logs: Array) -> Array:
        """The penalty's weight on each knot interval."""
        return np.exp(-logs[1:].clip(self.least + logs[0], ROUGHNESS_RANGE))

    def root(self, logs: Array) -> Array:
        """D with DᵀD = Ω."""
        root = self.basis.roughness_root(self.stiffness(logs))
        first, second = np.split(root, 2)  # f'' at two points of each interval
        more = (np.sqrt(4 * np.exp(logs[0]) - 3) - 1) / 2 * (second - first)
        return np.vstack((first - more, second + more))


@dataclass(frozen=True, eq=False)
class TermPosterior:
    """The modes of a, which is over σ²."""

    modes: list[Mode]

    @cached_property
    def deviance(self) -> float:
        """−2 log of the evidence of them all."""
        return float(-2 * np.logaddexp.reduce([-mode.deviance / 2 for mode in self.modes]))

    @cached_property
    def logs(self) -> Array:
        """Those of the fit."""
        each, chances = np.array([mode.logs for mode in self.modes]), chances_of(self.modes)
        return np.append(chances @ each[:, 0], mean_roughness(chances, each[:, 1:]))

    def drawn(self, rng: Generator, pairs: int, smoothing: float) -> Array:
        """Those of the draws, in no order."""
        logs = drawn_logs(self.modes, 1, rng, pairs)
        logs[:, 1:] += ROUGHER * smoothing**2
        return rng.permutation(logs)


class TermPrior:
    """The priors of a spline, whose first curve is `stairs`."""

    def __init__(self, roughness: Roughness, stairs: Staircase) -> None:
        self.roughness, self.sign, basis = roughness, stairs.sign, roughness.basis
        one = np.ones(1)
        whole = Means(0 * one, one, roughness.weight * one, basis.knots[:1], one)
        rows = np.cumsum(stairs.means.rows)
        inner = rows.searchsorted(
            [min(END_ROWS, rows[-1] / 10) + 0.5, rows[-1] - min(END_ROWS, rows[-1] / 10) - 0.5]
        )
        self.guided = basis.knots.clip(*stairs.means.x[inner])
        self.priors, guide = prior.Priors(basis, whole, stairs), stairs.height_at(self.guided)
        self.abrupt, self.even, self.line = (
            self._part(account, guide) for account in (prior.ABRUPT, prior.EVEN, prior.LINE)
        )
        size = basis.n_basis
        self.shares = np.append(NOISE_INFORMATION, np.full(size - 3, ROUGHNESS_INFORMATION))
        unused, rows = np.empty((0, 0)), np.zeros((3, size - 2))
        self.out = Sweep(unused, np.zeros(size), unused, np.zeros(size), unused[None], *rows)

    def _part(self, account: prior.RoughnessPrior, guide: Array) -> tuple[float, prior.PriorPart]:
        part = next(self.priors.of(account, guide, ["constant"]))
        part.offsets[0] = math.log1p(STEADY * (account is prior.EVEN))
        return account.log_odds, part

    def posterior(self, sums: Array, variance: float, dof: float) -> TermPosterior:
        """Given the spline's sums, and σ² if it is known or else 0 and its degrees of freedom."""
        basis, modes = self.roughness.basis, []
        likelihood = self.roughness.likelihood._replace(sums=sums, variance=variance, dof=dof)

        def find(log_odds: float, part: prior.PriorPart) -> None:
            start = part._replace(start=part.start.copy())
            value, found, logs, root = search(likelihood, *start, self.shares, self.out)
            if math.isfinite(value):
                modes.append(Mode(value - 2 * log_odds, logs, found, root, part.features, False))

        find(*self.abrupt)
        guide = spline_values(basis.knots, basis.pieces, self.out.coefficients, self.guided)
        if modes:
            guide = isotonic_regression(self.sign * guide).x if self.sign else guide
            find(*self._part(prior.SMOOTH, guide))
        find(*self.even)
        find(*self.line)
        if self.priors.uneven:
            find(*self._part(prior.RANKED, guide))
        if not modes:
            raise SolverError(
                "The rows cannot tell this curve from the other terms or the shared errors. Leave "
                "out terms that are nearly alike, or rows of extreme weight."
            )
        return TermPosterior(modes)
