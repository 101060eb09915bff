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
from mcsgen.model.posterior import CurvePosterior, stiffness_of
from mcsgen.solvers.exact import ExactSolver
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.shape import Shape

BLOCK = 1024  # draws from one random stream
EACH = 32  # draws for one θ, which fill the solver's lanes twice
FEWEST = 16  # values of θ in a block of draws, where it has so many rows
NOISE_SPREAD, ROUGHNESS_SPREAD = 1.2, 1.3  # times Laplace's, which misses their long tails
ROUGHER, BIAS_POWER = 1.3, 0.9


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
        """From 0, for a curve through the mean at each x, to 1. Only smoothing has a bias."""
        return max(1 - self.posterior.df / self.sites, 1e-3)

    def _logs(self, rng: Generator, pairs: int) -> Array:
        """Log variances in opposite pairs, shared among the modes by their chances."""
        posterior, cells, found = self.posterior, len(self.posterior.likelihood.cells.squares), []
        spots = (np.arange(pairs) + rng.random()) / pairs
        chosen = np.bincount(np.searchsorted(np.cumsum(posterior.chances)[:-1], spots))
        for mode, count in zip(posterior.modes, chosen, strict=False):
            if count:
                steps = rng.standard_normal((count, len(mode.root))) @ mode.root @ mode.features.T
                steps[:, :cells] *= NOISE_SPREAD
                steps[:, cells:] *= ROUGHNESS_SPREAD
                found += [mode.logs + steps, mode.logs - steps]
        logs = np.vstack(found)
        logs[:, cells:] += self.rougher * ROUGHER * self.smoothing**2  # noise hides small steps
        return logs

    def sides(self, rng: Generator, count: int) -> tuple[Array, Array, Array]:
        """The Gram bands, right-hand sides and stiffnesses, as `solve_each` takes them."""
        posterior, likelihood = self.posterior, self.posterior.likelihood
        logs = self._logs(rng, max(-(-count // (2 * EACH)), min(FEWEST, count + 1) // 2))
        likeliest = posterior.modes[int(np.argmax(posterior.chances))].logs
        grams, sides, squares = programmes(likelihood, logs, likeliest, new_sweep(likelihood))
        own = np.arange(count) // -(-count // len(logs))
        if not likelihood.variance:
            sigma = np.sqrt(squares[own] / rng.chisquare(likelihood.dof, count))
        else:
            sigma = np.full(count, likelihood.variance**0.5)
            if self.dof < np.inf:
                sigma *= np.sqrt(self.dof / rng.chisquare(self.dof, count))
        scales = np.outer([1, self.smoothing**BIAS_POWER], sigma)
        sides, stiffness = sides[own], stiffness_of(logs, posterior.basis)
        noise = stiffness  # the variance of the penalty's noise
        if self.errors is not None:
            errors, usual = self.errors(rng, count), posterior.programme[0].gram[:, 0] + 1e-300
            errors /= (likelihood.variance**0.5 or posterior.sigma) * np.sqrt(usual)
            sides += errors * np.sqrt(grams[own, :, 0]) * sigma[:, None]
            # Where the rows' own errors are larger, so is the bias that they can hide.
            near = [
                np.convolve(part, np.ones(4), "valid")
                for part in (usual * (errors**2).mean(axis=0), usual)
            ]
            noise, scales[0] = stiffness * np.where(near[1] > 1e-200, near[0] / near[1], 1), 0
        normals = standard_normals(rng, count + 1, posterior.basis.n_basis)
        perturb(sides, grams, likelihood.geometry, noise, normals, scales)
        return grams, sides, stiffness

    def __call__(self, rng: Generator, count: int) -> Array:
        """(count, J)."""
        grams, sides, stiffness = self.sides(rng, count)
        solver = ExactSolver(Hessian(self.posterior.basis, grams[0], 1.0), self.shape, self.method)
        return solver.solve_each(grams, sides, stiffness)
