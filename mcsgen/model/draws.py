"""Curves from the posterior: θ by Laplace's method, f from its normal, then the programme."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from mcsgen.arrays import Array
from mcsgen.model.likelihood import new_sweep, programmes
from mcsgen.model.normals import standard_normals
from mcsgen.model.perturbation import perturb
from mcsgen.model.posterior import CurvePosterior, Mode, chances_of, stiffness_of
from mcsgen.solvers.exact import ExactSolver
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.shape import Shape

BLOCK = 2000  # draws from one random stream
EACH, FEWEST = 64, 20  # draws for one θ, which keep the solver's lanes busy; and the fewest θ
NOISE_SPREAD, ROUGHNESS_SPREAD = 1.2, 1.3  # times Laplace's, which misses their long tails
ROUGHER = 1.2  # in a


def stratified(chances: Array, rng: Generator, count: int) -> Array:
    """How many of `count` draws each gets, as nearly in proportion to its chance as can be."""
    spots = (np.arange(count) + rng.random()) / count
    return np.bincount(np.searchsorted(np.cumsum(chances)[:-1], spots), minlength=len(chances))


def drawn_logs(modes: list[Mode], cells: int, rng: Generator, pairs: int) -> Array:
    """Log variances in opposite pairs, shared among the modes by their chances."""
    found = []
    for mode, count in zip(modes, stratified(chances_of(modes), rng, pairs), strict=True):
        if count:
            steps = rng.standard_normal((count, len(mode.root))) @ mode.root @ mode.features.T
            steps[:, :cells] *= NOISE_SPREAD
            steps[:, cells:] *= ROUGHNESS_SPREAD
            found += [mode.logs + steps, mode.logs - steps]
    return np.vstack(found)


def smoothing_of(df: float, sites: int) -> float:
    """From 0, for a curve through the mean at each x, to 1. Only smoothing has a bias."""
    return max(1 - df / sites, 1e-3)


@dataclass(frozen=True, eq=False)
class Sampler:
    """Draws the coefficients of curves of one shape."""

    posterior: CurvePosterior
    shape: Shape
    sites: int  # the distinct x, or as many as the spline can tell apart
    method: str = "auto"
    rougher: bool = True  # than the posterior, which a slope cannot afford
    dof: float = np.inf  # of a σ that the posterior took as known
    errors: Callable[[Generator, int], Array] | None = None  # of BᵀWy, in place of normal ones

    @cached_property
    def centre(self) -> Array:
        """The coefficients of the posterior's own fit."""
        hessian, rhs = self.posterior.programme
        return np.asarray(ExactSolver(hessian, self.shape, self.method).solve(rhs[None])[0])

    @property
    def smoothing(self) -> float:
        """`smoothing_of` the posterior's own fit."""
        return smoothing_of(self.posterior.df, self.sites)

    def _logs(self, rng: Generator, pairs: int) -> Array:
        posterior, cells = self.posterior, len(self.posterior.likelihood.cells.squares)
        logs = drawn_logs(posterior.modes + posterior.rivals, cells, rng, pairs)
        logs[:, cells:] += self.rougher * ROUGHER * self.smoothing**2  # noise hides small steps
        return logs

    def _own_errors(self, errors: Array, grams: Array, stiffness: Array) -> tuple[Array, Array]:
        """Resampled errors for σ = 1 under each Gram band, and the penalty's noise beside them."""
        posterior, usual = self.posterior, self.posterior.programme[0].gram[:, 0] + 1e-300
        errors = errors / ((posterior.likelihood.variance**0.5 or posterior.sigma) * np.sqrt(usual))
        # Where the rows' own errors are larger, so is the bias that they can hide.
        found, expected = (
            np.convolve(usual * each, np.ones(4), "valid") for each in ((errors**2).mean(axis=0), 1)
        )
        errors *= np.sqrt(grams[:, :, 0]).repeat(len(errors) // len(grams), axis=0)
        return errors, stiffness * np.where(expected > 1e-200, found / expected, 1)

    def sides(self, rng: Generator, count: int) -> tuple[Array, Array, Array]:
        """Gram bands, at least `count` right-hand sides and stiffnesses, for `solve_each`."""
        posterior, likelihood = self.posterior, self.posterior.likelihood
        logs = self._logs(rng, max(-(-count // (2 * EACH)), FEWEST // 2))
        each = -(-count // (2 * len(logs)))
        likeliest, pairs = posterior.modes[int(np.argmax(posterior.chances))].logs, len(logs) * each
        grams, sides, squares = programmes(likelihood, logs, likeliest, new_sweep(likelihood))
        if not likelihood.variance:
            sigma = np.sqrt(squares.repeat(each) / rng.chisquare(likelihood.dof, pairs))
        else:
            sigma = np.full(pairs, likelihood.variance**0.5)
            if self.dof < np.inf:
                sigma *= np.sqrt(self.dof / rng.chisquare(self.dof, pairs))
        scales, sides = np.outer([1, self.smoothing], sigma), sides.repeat(2 * each, axis=0)
        noise = stiffness = stiffness_of(logs, posterior.basis)
        if self.errors is not None:
            errors, noise = self._own_errors(self.errors(rng, 2 * pairs), grams, stiffness)
            sides += errors * sigma.repeat(2)[:, None]
            scales[0] = 0
        normals = standard_normals(rng, pairs + 1, posterior.basis.n_basis)
        perturb(sides, grams, likelihood.geometry, noise, normals, scales)
        return grams, sides, stiffness

    @cached_property
    def _solver(self) -> ExactSolver:
        hessian = Hessian(self.posterior.basis, self.posterior.programme[0].gram, 1.0)
        return ExactSolver(hessian, self.shape, self.method)

    def __call__(self, rng: Generator, count: int) -> Array:
        """(count, J)."""
        grams, sides, stiffness = self.sides(rng, count)
        return self._solver.solve_each(grams, sides, stiffness)[:count]
