"""What the rows say of the noise and the roughness: each part's mode, weighed by its evidence."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model import prior
from mcsgen.model.cells import Cells, cells_of
from mcsgen.model.knots import Staircase, isotonic
from mcsgen.model.likelihood import (
    NOISE_RANGE,
    ROUGHNESS_RANGE,
    Likelihood,
    Sweep,
    new_sweep,
    programmes,
)
from mcsgen.model.responses.profile import Profile
from mcsgen.model.search import search
from mcsgen.model.ties import rounding_variance
from mcsgen.solvers import active_set
from mcsgen.solvers.banded import spline_values
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.shape import SolverError
from mcsgen.splines.basis import SplineBasis

NOISE_POWER = 2.4  # the prior of log σ grows as σ to this power, which keeps it from 0
FEW_SHARE = 0.8  # of the degrees of freedom stay, however few they are
# These stand for Σₖ (I − P)ⱼₖ² / 2, which is not O(J).
NOISE_INFORMATION, ROUGHNESS_INFORMATION = 0.5, 0.32  # in one degree of freedom
ISOTONIC_SAY = 3.8  # of the isotonic residuals, in the weights of the parts
STIFFER = 0.37  # in a; the constraint smooths too
ROUNDING = 1e-6  # of the spread of y
QUIETEST = 1e-3  # of the usual noise; a curve has no need to follow quieter rows more closely
NEGLIGIBLE = 1e-3  # a chance
SURE, LEAST_RATIO = 0.9, 1.2  # noise is said to vary with this chance, by this factor in its sd


class Mode(NamedTuple):
    """Laplace's approximation to the posterior under one part of the prior."""

    deviance: float  # −2 log of its evidence times its prior odds
    logs: Array  # the log variances, over σ²
    variance: float  # σ²
    root: Array  # θ has the covariance rootᵀ root
    features: Array
    varies: bool


def chances_of(modes: list[Mode]) -> Array:
    """In proportion to their evidence."""
    deviances = np.array([mode.deviance for mode in modes])
    chances = np.exp((deviances.min() - deviances) / 2)
    return np.asarray(chances / chances.sum())


def mean_roughness(chances: Array, roughness: Array) -> Array:
    """The one a that stands for several: their mean on the scale of degrees of freedom."""
    return np.asarray(4 * np.log(chances @ np.exp(roughness / 4)) - STIFFER)


def residual_dof(count: float) -> float:
    """Of σ², where the free coefficients leave `count` rows."""
    return max(count - NOISE_POWER, FEW_SHARE * count, 1.0)


@dataclass(frozen=True, eq=False)
class CurvePosterior:
    """The modes with their chances, and the one programme that stands for them all."""

    basis: SplineBasis
    likelihood: Likelihood
    modes: list[Mode]
    rivals: list[Mode]  # that only the draws heed, since they shrink the ends of a curve too far

    @cached_property
    def chances(self) -> Array:
        """Of the modes."""
        chances = chances_of(self.modes)
        chances[chances < NEGLIGIBLE] = 0
        return np.asarray(chances / chances.sum())

    @cached_property
    def logs(self) -> Array:
        """The mean of s, and of a on the scale of degrees of freedom. The noise averages 1."""
        count = self.likelihood.cells.means.rows
        each = np.array([mode.logs + np.log(mode.variance) for mode in self.modes])
        logs = self.chances @ each
        logs[len(count) :] = mean_roughness(self.chances, each[:, len(count) :])
        noise = logs[: len(count)]
        noise[:] = np.maximum(noise, noise.max() - 2 * NOISE_RANGE)
        return np.asarray(logs - np.log(np.exp(noise) @ count / count.sum()))

    @cached_property
    def stiffness(self) -> Array:
        """Of each knot interval, for rows weighted by `profile`."""
        return stiffness_of(self.logs, self.basis)

    @cached_property
    def _centred(self) -> tuple[Sweep, float]:
        """The unconstrained fit, and the factor on its weights."""
        noise, out = self.logs[: -len(self.basis.widths)], new_sweep(self.likelihood)
        middle = (noise.max() + noise.min()) / 2
        programmes(self.likelihood, self.logs[None] - middle, self.logs - middle, out)
        return out, float(np.exp(middle))

    @cached_property
    def programme(self) -> tuple[Hessian, Array]:
        """H and BᵀWy, with the weights constant within each cell."""
        out, factor = self._centred
        return Hessian(self.basis, out.gram / factor, 1.0, self.stiffness), out.rhs / factor

    @cached_property
    def df(self) -> float:
        """Of the unconstrained fit."""
        count = self.likelihood.cells.means.rows
        return float((count - self._centred[0].dof[: len(count)]).sum())

    @cached_property
    def sigma(self) -> float:
        """The noise of a row of weight 1, where `profile` is 1."""
        (out, factor), rows = self._centred, self.likelihood.cells.means.rows.sum()
        return float(np.sqrt(out.squares.sum() / factor / max(rows - 2, 1)))

    @cached_property
    def profile(self) -> Profile:
        """The noise along x."""
        means = self.likelihood.cells.means
        cells, shares = len(means.x), means.rows / means.rows.sum()
        logs, doubt = self.logs[:cells], np.zeros(cells)
        for chance, mode in zip(self.chances, self.modes, strict=True):
            if not chance:
                continue
            off = mode.logs[:cells] - logs
            doubt += chance * (off - shares @ off) ** 2
            if mode.varies:  # the overall size has a doubt of its own
                features = mode.features[:cells] - shares @ mode.features[:cells]
                doubt += chance * ((features @ mode.root.T) ** 2).sum(axis=1)
        chance = self.chances @ [mode.varies for mode in self.modes]
        varies = chance > SURE and logs.max() - logs.min() > 2 * np.log(LEAST_RATIO)
        apart = np.append(True, means.x[1:] > means.x[:-1])
        return Profile(means.x[apart], logs[apart], np.sqrt(doubt[apart]), bool(varies))


def stiffness_of(logs: Array, basis: SplineBasis) -> Array:
    """The penalty's weight on each knot interval, for log variances along the last axis."""
    return np.exp(-logs[..., -len(basis.widths) :].clip(-ROUGHNESS_RANGE, ROUGHNESS_RANGE))


def _isotonic_residuals(cells: Cells) -> tuple[Array, float]:
    """Their squares in each cell, and their degrees of freedom."""
    means, fit = cells.means, isotonic(cells.means)
    levels = 1 + np.count_nonzero(np.abs(fit[1:] - fit[:-1]) > 1e-12)
    return cells.squares + means.weight * (means.y - fit) ** 2, float(means.rows.sum() - levels)


def _rising_or_falling(basis: SplineBasis, mode: Mode, out: Sweep) -> Array:
    """The values at the knots of the better monotone fit, for the mode that `out` holds."""
    hessian = Hessian(basis, out.gram, 1.0, stiffness_of(mode.logs, basis))
    fits = active_set.solve(hessian, 1, np.array([out.rhs, -out.rhs]))  # only |slope| is read
    best = fits[int(-fits[1] @ out.rhs > fits[0] @ out.rhs)]
    best = out.coefficients if math.isnan(best[0]) else best
    return spline_values(basis.knots, basis.pieces, best, basis.knots)


def estimate(
    basis: SplineBasis, stairs: Staircase, x: Array, y: Array, weights: Array,
    noise: str = "constant", sigma: float | None = None,
) -> CurvePosterior:  # fmt: skip
    """The posterior for standardised y, and noise that is "constant", "varying" or either."""
    kinds = ["constant", "varying"] if noise == "auto" else [noise]
    cells, cell = cells_of(basis, x, y, weights)
    squares, seen = _isotonic_residuals(cells)
    least = ROUNDING**2 * cells.means.weight
    if noise != "constant":
        least += QUIETEST**2 * squares.sum() / weights.sum() * cells.means.weight
        if (rounding := rounding_variance(y)) is not None:
            least += np.bincount(cell, rounding * weights)
    cells, squares = cells._replace(squares=cells.squares + least), squares + least
    geometry, count = Hessian(basis, cells.gram, 1.0).geometry, len(squares)
    likelihood = Likelihood(cells, geometry, float(sigma or 0) ** 2, residual_dof(len(x) - 2))
    priors, out = prior.Priors(basis, cells.means, stairs), new_sweep(likelihood)
    shares = np.repeat([NOISE_INFORMATION, ROUGHNESS_INFORMATION], [count, len(basis.widths)])

    def found(account: prior.RoughnessPrior, guide: Array, kinds: list[str]) -> Iterator[Mode]:
        for kind, part in zip(kinds, priors.of(account, guide, kinds), strict=True):
            value, variance, logs, root = search(likelihood, *part, shares, out)
            value -= 2 * (account.log_odds + (kind != "constant") * prior.VARYING_LOG_ODDS)
            if not (math.isfinite(value) and variance > 0):
                continue
            # The likelihood knows nothing of the constraint, and so can take steps for noise.
            if not sigma and seen:
                ratio = min(out.precision[:count] @ squares / (variance * seen), 1)
                value += ISOTONIC_SAY * seen * (ratio - 1 - math.log(ratio))
            yield Mode(value, logs, variance, root, part.features, kind != "constant")

    guide = stairs.height_at(basis.knots)
    if modes := [*found(prior.ABRUPT, guide, kinds)]:
        guide = _rising_or_falling(basis, modes[-1], out)
    modes += [*found(prior.SMOOTH, guide, kinds), *found(prior.EVEN, guide, kinds)]
    modes += found(prior.LINE, guide, kinds[:1])
    if priors.uneven:
        modes += found(prior.RANKED, guide, kinds)
    if not modes:
        raise SolverError("The weights or the knots are too uneven to choose λ. Give lam a number.")
    rivals = [] if noise == "constant" else [*found(prior.SMOOTH, guide, ["by height"])]
    return CurvePosterior(basis, likelihood, modes, rivals)
