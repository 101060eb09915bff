"""One entry to the solvers, and a solved fit with its statistics."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers import active_set
from mcsgen.solvers.compiled import blocks
from mcsgen.solvers.sample import Sample
from mcsgen.solvers.shape import Shape, SolverError
from mcsgen.solvers.system import System


def require_solved(coefficients: Array) -> Array:
    """`coefficients`, unless a solver gave up on some row."""
    if np.isnan(coefficients[:, 0]).any():
        raise SolverError(
            "The solver could not meet its optimality conditions: the problem is too "
            "ill-conditioned. Use a larger lam or fewer knots, and solver='auto'."
        )
    return coefficients


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise γᵀHγ − 2bᵀγ over the splines of a given shape, for any b."""

    system: System
    shape: Shape
    solver: str = "auto"

    @property
    def compiled(self) -> bool:
        """Whether the compiled sweep solves it. Only that solver gains from threads."""
        return self.solver == "auto" and self.shape.only_ordered

    def solve(self, rhs: Array) -> Array:
        """The coefficients (m, J) for each row b of `rhs`."""
        if self.compiled:
            return require_solved(active_set.solve(self.system, self.shape.sign, rhs))
        found = np.full_like(rhs, np.nan)
        if self.solver == "auto":
            from mcsgen.solvers import general_qp

            found = general_qp.solve(self.system, self.shape, rhs)
        # Nearly parallel constraints can defeat an active set, but seldom an interior point.
        if (unsolved := np.isnan(found[:, 0])).any():
            from mcsgen.solvers import cone

            found[unsolved] = cone.solve(self.system, self.shape, rhs[unsolved])
        return require_solved(found)

    def solve_each(self, grams: Array, rhs: Array) -> Array:
        """`solve` for rows that each have their own Gram band."""
        if self.compiled and self.shape.sign:
            return require_solved(active_set.solve_each(self.system, self.shape.sign, grams, rhs))
        pairs = zip(grams, rhs, strict=True)
        return np.vstack([self.with_gram(gram).solve(side[None]) for gram, side in pairs])

    def with_gram(self, gram: Array) -> "Problem":
        """The same problem on other rows."""
        return replace(self, system=replace(self.system, gram=gram))

    def fit(self, sample: Sample) -> "Solution":
        """The solution for `sample`."""
        problem = self if sample.gram is self.system.gram else self.with_gram(sample.gram)
        return Solution(sample, problem, problem.solve(sample.rhs[None])[0])


@dataclass(frozen=True, eq=False)
class Solution:
    """A fit in standardised y."""

    sample: Sample
    problem: Problem
    coefficients: Array

    def residuals(self) -> Array:
        """y − f at the rows."""
        return self.sample.y - self.sample.values(self.coefficients)

    @cached_property
    def rss(self) -> float:
        """Σ w (y − f)²."""
        sample, total = self.sample, 0.0
        for rows in blocks(sample.n, 1 << 16):  # whole columns would cost more in page faults
            residuals = sample.y[rows] - sample.values(self.coefficients, rows)
            total += float(np.einsum("i,i,i->", sample.weights[rows], residuals, residuals))
        return total

    @cached_property
    def sensitivity(self) -> Array:
        """∂γ/∂b: the inverse of H on the face of the constraints that holds the solution."""
        system, shape = self.problem.system, self.problem.shape
        if self.problem.compiled:
            tied_like = self.coefficients if shape.sign else None
            return system.solve(np.eye(len(self.coefficients)), tied_like)
        if self.problem.solver == "ecos":  # an interior point has no exact ties
            return replace(self.problem, solver="auto").fit(self.sample).sensitivity
        z = system.whitened
        free = z.coefficients @ shape.free_directions(system.basis, z, self.coefficients)
        return free @ free.T

    @cached_property
    def df(self) -> float:
        """The trace of the hat matrix; at λ = 0, the number of distinct coefficients."""
        trace = float((self.sensitivity * self.problem.system.dense_gram()).sum())
        return float(round(trace)) if self.problem.system.lam == 0 else trace

    @property
    def residual_df(self) -> float:
        """n − df."""
        return self.sample.n - self.df

    @property
    def sigma(self) -> float:
        """The noise of a row of weight 1; NaN if the curve interpolates."""
        return float(np.sqrt(self.rss / self.residual_df)) if self.residual_df > 1e-2 else np.nan

    def leverages(self) -> Array:
        """The diagonal of the hat matrix."""
        sample = self.sample
        parts = [
            quadratic_forms(self.sensitivity, *sample.basis.local(sample.x[rows]))
            for rows in blocks(sample.n, 1 << 16)
        ]
        return sample.weights * np.concatenate(parts)


def quadratic_forms(matrix: Array, first: Array, local: Array) -> Array:
    """b(x)ᵀ · matrix · b(x) at each point of `SplineBasis.local`."""
    index = first[:, None] + np.arange(4)
    return np.einsum("pi,pij,pj->p", local, matrix[index[:, :, None], index[:, None, :]], local)
