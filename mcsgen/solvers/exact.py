"""One entry to the exact solvers, and the solution that it returns."""

import threading
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers import active_set
from mcsgen.solvers.compiled import blocks
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.shape import Shape, SolverError

_ONE_CONE_AT_A_TIME = threading.Lock()  # cvxpy and the warning filters are not thread-safe


def require_solved(coefficients: Array) -> Array:
    """`coefficients`, unless a solver gave up on some row."""
    if np.isnan(coefficients[:, 0]).any():
        raise SolverError(
            "The solver could not meet its optimality conditions: the problem is too "
            "ill-conditioned. Use a larger lam or fewer knots, and solver='auto'."
        )
    return coefficients


@dataclass(frozen=True, eq=False)
class ExactSolver:
    """Minimise γᵀHγ − 2bᵀγ over the splines of a given shape, for any b."""

    hessian: Hessian
    shape: Shape
    method: str = "auto"  # or "ecos"

    @property
    def compiled(self) -> bool:
        """Whether compiled kernels solve it. Only they gain from threads."""
        return self.method == "auto"

    @property
    def only_ordered(self) -> bool:
        """Whether the plain sweep solves it."""
        return self.compiled and self.shape.only_ordered

    def solve(self, rhs: Array) -> Array:
        """The coefficients (m, J) for each row b of `rhs`."""
        return self._solve(rhs, is_fit=len(rhs) == 1)

    def _solve(self, rhs: Array, is_fit: bool) -> Array:
        if self.only_ordered:
            found = active_set.solve(self.hessian, self.shape.sign, rhs)
        # A fit's degrees of freedom need to know where f' is zero, which a barrier leaves open.
        elif self.compiled and not (is_fit and self.shape.needs_cuts):
            from mcsgen.solvers import shaped

            found = shaped.solve(self.hessian, self.shape, rhs)
        else:
            found = np.full_like(rhs, np.nan)
        if self.method == "auto" and (unsolved := np.isnan(found[:, 0])).any():
            from mcsgen.solvers import general_qp

            found[unsolved] = general_qp.solve(self.hessian, self.shape, rhs[unsolved], is_fit)
        # Nearly parallel constraints can defeat an active set, but seldom an interior point.
        if (unsolved := np.isnan(found[:, 0])).any() and np.isfinite(rhs).all():
            with _ONE_CONE_AT_A_TIME:
                from mcsgen.solvers import cone

                found[unsolved] = cone.solve(self.hessian, self.shape, rhs[unsolved])
        return require_solved(found)

    def solve_each(self, grams: Array, rhs: Array, stiffness: Array | None = None) -> Array:
        """`solve` for equal runs of rows that each have their own Gram band, and may have a
        factor on the stiffness of each interval."""
        hessian, each = self.hessian, -(-len(rhs) // len(grams))
        factors = np.ones((len(grams), len(hessian.gram) - 3)) if stiffness is None else stiffness
        if self.only_ordered and self.shape.sign:
            found = active_set.solve_each(hessian, self.shape.sign, grams, factors, rhs)
        else:
            found = np.full_like(rhs, np.nan)
        for run in set(np.flatnonzero(np.isnan(found[:, 0])) // each):
            own = replace(hessian, gram=grams[run], stiffness=hessian.stiffness * factors[run])
            rows = slice(run * each, (run + 1) * each)
            found[rows] = replace(self, hessian=own)._solve(rhs[rows], is_fit=False)
        return found

    def with_gram(self, gram: Array) -> "ExactSolver":
        """The same solver for other rows."""
        return replace(self, hessian=replace(self.hessian, gram=gram))

    def fit(self, equations: NormalEquations) -> "Solution":
        """The solution for `equations`."""
        solver = self if equations.gram is self.hessian.gram else self.with_gram(equations.gram)
        return Solution(equations, solver, solver.solve(equations.rhs[None])[0])


@dataclass(frozen=True, eq=False)
class Solution:
    """Optimal coefficients in standardised y, with what follows from them."""

    equations: NormalEquations
    solver: ExactSolver
    coefficients: Array

    def residuals(self) -> Array:
        """y − f at the rows."""
        return self.equations.y - self.equations.values(self.coefficients)

    @cached_property
    def rss(self) -> float:
        """Σ w (y − f)²."""
        equations, total = self.equations, 0.0
        for rows in blocks(equations.n, 1 << 16):  # whole columns would cost more in page faults
            residuals = equations.y[rows] - equations.values(self.coefficients, rows)
            total += float(np.einsum("i,i,i->", equations.weights[rows], residuals, residuals))
        return total

    @cached_property
    def sensitivity(self) -> Array:
        """∂γ/∂b: the inverse of H on the face of the constraints that holds the solution."""
        hessian, shape = self.solver.hessian, self.solver.shape
        if self.solver.only_ordered:
            tied_like = self.coefficients if shape.sign else None
            return hessian.solve(np.eye(len(self.coefficients)), tied_like)
        if self.solver.method == "ecos":  # an interior point has no exact ties
            return replace(self.solver, method="auto").fit(self.equations).sensitivity
        z = hessian.whitened
        free = z.coefficients @ shape.free_directions(hessian.basis, z, self.coefficients)
        return free @ free.T

    @cached_property
    def df(self) -> float:
        """The trace of the hat matrix; at λ = 0, the number of distinct coefficients."""
        trace = float((self.sensitivity * self.solver.hessian.dense_gram()).sum())
        return float(round(trace)) if self.solver.hessian.lam == 0 else trace

    @property
    def residual_df(self) -> float:
        """n − df."""
        return self.equations.n - self.df

    @property
    def sigma(self) -> float:
        """The noise of a row of weight 1; NaN if the curve interpolates."""
        return float(np.sqrt(self.rss / self.residual_df)) if self.residual_df > 1e-2 else np.nan

    def leverages(self) -> Array:
        """The diagonal of the hat matrix."""
        equations = self.equations
        parts = [
            quadratic_forms(self.sensitivity, *equations.basis.local(equations.x[rows]))
            for rows in blocks(equations.n, 1 << 16)
        ]
        return equations.weights * np.concatenate(parts)


def quadratic_forms(matrix: Array, first: Array, local: Array) -> Array:
    """b(x)ᵀ · matrix · b(x) at each point of `SplineBasis.local`."""
    index = first[:, None] + np.arange(4)
    return np.einsum("pi,pij,pj->p", local, matrix[index[:, :, None], index[:, None, :]], local)
