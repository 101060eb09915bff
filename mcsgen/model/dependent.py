"""The posterior of one curve whose rows share errors: within clusters, or along x."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, stdtr

from mcsgen.arrays import Array
from mcsgen.model.clusters import Spread
from mcsgen.model.dense import square_root, whitener_of
from mcsgen.model.draws import smoothing_of, stratified
from mcsgen.model.normals import standard_normals
from mcsgen.model.responses.profile import Profile
from mcsgen.model.term import Roughness, TermPosterior
from mcsgen.solvers.banded import band_product
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import ExactSolver
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.shape import Shape
from mcsgen.splines.basis import SplineBasis

PAIRS = 16  # of values of θ in a block of draws
SPREADS = 50  # values of Ψ


class Account(NamedTuple):
    """One covariance of the errors, with what follows from it."""

    chance: float
    sums: Array
    term: TermPosterior


class Solved(NamedTuple):
    """The unconstrained fit of an account."""

    coefficients: Array
    whitener: Array
    variance: float  # σ²
    df: float


class Straying(NamedTuple):
    """How clusters stray from their mean."""

    shapes: Array  # (J, K): the coefficients of the curves that a cluster may add
    spread: Spread  # of their multiples
    clusters: int


@dataclass(frozen=True, eq=False)
class DependentPosterior:
    """With clusters, the accounts are of the mean of those that were seen."""

    rows: NormalEquations  # as `profile` weights them
    roughness: Roughness
    accounts: list[Account]
    profile: Profile
    variance: float  # σ² if it is known, or else 0
    dof: float  # of an unknown σ²
    straying: Straying | None = None
    correlation: float | None = None  # of neighbouring rows in a series

    @property
    def basis(self) -> SplineBasis:
        """Of the curve."""
        return self.rows.basis

    def solved(self, sums: Array, penalty: Array) -> Solved:
        """For an account's sums."""
        whitener = whitener_of(sums[:-1, :-1] + penalty)
        target = sums[-1, :-1] @ whitener
        squares = max(sums[-1, -1] - target @ target, 1e-13 * sums[-1, -1])
        df = float((sums[:-1, :-1] @ whitener * whitener).sum())
        return Solved(whitener @ target, whitener, self.variance or squares / self.dof, df)

    @cached_property
    def _fits(self) -> tuple[Array, list[Solved]]:
        chances = np.array([each.chance for each in self.accounts])
        return chances, [
            self.solved(each.sums, self.roughness.penalty(each.term.logs)) for each in self.accounts
        ]

    @cached_property
    def free(self) -> Array:
        """The coefficients of the unconstrained fit."""
        return np.asarray(self._fits[0] @ [each.coefficients for each in self._fits[1]])

    @cached_property
    def df(self) -> float:
        """Of that fit."""
        return float(self._fits[0] @ [each.df for each in self._fits[1]])

    @cached_property
    def sigma(self) -> float:
        """The noise of a row of weight 1, where `profile` is 1; in a cluster, about its curve."""
        return float(self._fits[0] @ np.sqrt([each.variance for each in self._fits[1]]))

    @cached_property
    def hessian(self) -> Hessian:
        """A banded form, in which the nearest curve of a shape is found."""
        logs = self._fits[0] @ [each.term.logs for each in self.accounts]
        stiffness = self.roughness.stiffness(logs)
        lam = float(np.exp(np.log(stiffness).mean()))
        return Hessian(self.basis, self.rows.gram, lam, stiffness / lam)

    def sides(self, free: Array, stiffness: Array) -> Array:
        """The right-hand sides whose unconstrained solutions under a banded form these are."""
        root = self.basis.roughness_root(stiffness)
        return np.asarray(band_product(self.rows.gram, free) + free @ root.T @ root)

    @property
    def rhs(self) -> Array:
        """That of `free` under `hessian`."""
        return self.sides(self.free, np.asarray(self.hessian.lam * self.hessian.stiffness))

    def between(self, local: Array) -> Array:
        """The standard deviation of the clusters' curves, given their shapes at some points."""
        assert self.straying is not None
        forms = (local @ self.straying.spread.covariance * local).sum(axis=1)
        return np.asarray(self.sigma * np.sqrt(np.maximum(forms, 0)))

    def trend(self, contrast: Array) -> tuple[float, float]:
        """The chance that this contrast of the coefficients is negative; and its normal score."""
        chances, fits = self._fits
        means = np.array([contrast @ each.coefficients for each in fits])
        variances = np.array(
            [each.variance * ((contrast @ each.whitener) ** 2).sum() for each in fits]
        )
        dof = np.inf if self.variance else self.dof
        if self.straying:
            shapes, spread, count = self.straying
            more = self.between(contrast @ shapes[None])[0] ** 2 / count
            variances += more
            dof = 1 / (1 / dof + (more / variances[0]) ** 2 / spread.dof + 1e-9)
        scores = means / np.sqrt(variances + 1e-300)
        tails = stdtr(dof, -scores) if np.isfinite(dof) else ndtr(-scores)
        return float(chances @ tails), float(chances @ scores)


@dataclass(frozen=True, eq=False)
class DependentSampler:
    """Draws free curves from that posterior, and takes each to the nearest of one shape."""

    posterior: DependentPosterior
    shape: Shape
    sites: int
    method: str = "auto"
    rougher: bool = True

    @cached_property
    def centre(self) -> Array:
        """The coefficients of the posterior's own fit."""
        posterior = self.posterior
        solver = ExactSolver(posterior.hessian, self.shape, self.method)
        return np.asarray(solver.solve(posterior.rhs[None])[0])

    def _strays(self, rng: Generator, pairs: int) -> Array:
        """How far the mean of the clusters that were seen lies from that of all."""
        if (straying := self.posterior.straying) is None:
            return np.zeros((pairs, 1))
        roots = straying.spread.roots(SPREADS)[rng.permutation(pairs) % SPREADS]
        means = (roots @ rng.standard_normal((pairs, roots.shape[-1], 1)))[..., 0]
        return np.asarray(
            means @ straying.shapes.T * (self.posterior.sigma / straying.clusters**0.5)
        )

    def _thetas(self, rng: Generator, smoothing: float) -> Iterator[tuple[Array, Array, Array]]:
        """An account's sums, their root, and an a, for each value of θ."""
        accounts = self.posterior.accounts
        shares = stratified(np.array([each.chance for each in accounts]), rng, PAIRS)
        for (_, sums, term), pairs in zip(accounts, shares, strict=True):
            if pairs:
                root = square_root(sums[:-1, :-1])
                for logs in term.drawn(rng, pairs, smoothing * self.rougher):
                    yield sums, root, logs

    def __call__(self, rng: Generator, count: int) -> Array:
        """(count, J)."""
        posterior, each, gram = self.posterior, -(-count // (4 * PAIRS)), self.posterior.rows.gram
        smoothing, sides, stiffness = smoothing_of(posterior.df, self.sites), [], []
        strays = np.split(self._strays(rng, 2 * PAIRS * each), 2 * PAIRS)
        for (sums, of_rows, logs), stray in zip(self._thetas(rng, smoothing), strays, strict=True):
            bends = posterior.roughness.root(logs)
            centre, whitener, variance, _ = posterior.solved(sums, bends.T @ bends)
            root = np.vstack((of_rows, smoothing * bends)) @ whitener @ whitener.T
            errors = standard_normals(rng, each, len(root)) @ root * variance**0.5
            if not posterior.variance:
                errors *= np.sqrt(posterior.dof / rng.chisquare(posterior.dof, (each, 1)))
            free = centre + np.vstack((errors + stray, -errors - stray))
            stiffness.append(posterior.roughness.stiffness(logs))
            sides.append(posterior.sides(free, stiffness[-1]))
        solver = ExactSolver(Hessian(posterior.basis, gram, 1.0), self.shape, self.method)
        found = solver.solve_each(
            np.array([gram] * len(sides)), np.vstack(sides), np.array(stiffness)
        )
        return np.asarray(rng.permutation(found)[:count])
