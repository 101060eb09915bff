"""The paper's Algorithm 1: a second-order cone programme, solved through cvxpy.

What is said here of ECOS holds for Clarabel where that stands in.
"""

import signal
import warnings

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from mcsgen.arrays import Array
from mcsgen.solvers.banded import band_root, lower_triangle
from mcsgen.solvers.cone_choice import ECOS, cone_solver
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.hessian import Coordinates, Hessian
from mcsgen.solvers.shape import Constraints, Shape, plain_coordinates

MAX_CUT_ROUNDS = 30


class ConeProgramme:
    """min t subject to ‖(target − design · z, root · z)‖ ≤ t and linear constraints on z.

    With design = √W B, root = √λ D and target = √W y this is the programme as the paper states it.
    The target is a parameter, so cvxpy compiles once for any number of responses.
    """

    def __init__(self, design: Array, root: Array, constraints: Constraints) -> None:
        self.unknowns, self.target = cp.Variable(design.shape[1]), cp.Parameter(design.shape[0])
        residual = self.target - sparse.csr_array(design) @ self.unknowns
        if root.any():
            residual = cp.hstack([residual, sparse.csr_array(root) @ self.unknowns])
        rows, limits, equal = constraints.normalised()
        conditions = []
        if equal:
            conditions.append(rows[:equal] @ self.unknowns == limits[:equal])
        if len(rows) > equal:
            conditions.append(sparse.csr_array(rows[equal:]) @ self.unknowns >= limits[equal:])
        self.problem = cp.Problem(cp.Minimize(cp.norm(residual, 2)), conditions)
        self.solver = cone_solver()

    def solve(self, target: Array) -> Array:
        """The solution, or NaN unless ECOS reports full accuracy."""
        found = self._attempt(target)
        if self.solver != ECOS:
            return found
        # ECOS takes Ctrl-C for itself and just fails. Only then can the same problem succeed.
        if np.isnan(found[0]) and not np.isnan((found := self._attempt(target))[0]):
            signal.raise_signal(signal.SIGINT)
        return found

    def _attempt(self, target: Array) -> Array:
        self.target.value = target
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            try:
                self.problem.solve(solver=self.solver.upper())
            except cp.SolverError:
                return np.full(self.unknowns.size, np.nan)
        if self.problem.status != cp.OPTIMAL:
            return np.full(self.unknowns.size, np.nan)
        return np.array(self.unknowns.value)


def paper_programme(equations: NormalEquations, lam: float) -> ConeProgramme:
    """The programme with all n rows, as the paper solves it, for rising curves and unit weights."""
    basis = equations.basis
    ordered = Shape(1).constraints(basis, plain_coordinates(basis))
    return ConeProgramme(
        basis.matrix(equations.x).toarray(), np.sqrt(lam) * basis.roughness_root(), ordered
    )


def _solve_in(
    z: Coordinates, design: Array, root: Array, targets: Array, hessian: Hessian, shape: Shape
) -> Array:
    basis = hessian.basis
    constraints = shape.constraints(basis, z)
    programme = ConeProgramme(design, root, constraints)
    points = np.array([programme.solve(target) for target in targets])
    for row, target in enumerate(targets):
        known = constraints
        for _ in range(MAX_CUT_ROUNDS):
            dips = shape.dips(basis, z.slopes @ points[row], 1e-6)
            if len(dips) == 0:
                break
            known = known.joined(shape.slope_cuts(basis, z, dips))
            points[row] = ConeProgramme(design, root, known).solve(target)
        else:
            points[row] = np.nan
    return shape.certified(basis, points @ z.coefficients.T, 1e-4)


def solve(hessian: Hessian, shape: Shape, rhs: Array) -> Array:
    """Coefficients for each row of `rhs`, or NaN where ECOS fails.

    The n residuals are rotated into J, which changes the cone's norm only by a constant.
    """
    basis, total_weight = hessian.basis, hessian.stages[:, 0].sum()
    out = np.full_like(rhs, np.nan)
    root = np.sqrt(hessian.lam / total_weight) * basis.roughness_root(hessian.stiffness)
    factor = lower_triangle(band_root(hessian.gram / total_weight))
    if np.abs(root).max() < 1e4 and np.diag(factor).all():
        targets = solve_triangular(factor, rhs.T / total_weight, lower=True).T
        out = _solve_in(plain_coordinates(basis), factor.T, root, targets, hessian, shape)
    failed = np.isnan(out[:, 0])
    if failed.any():
        # ECOS cannot scale the penalty of nearly equal knots; whitened unknowns absorb it.
        z = Coordinates(*(np.sqrt(total_weight) * part for part in hessian.whitened))
        targets = rhs[failed] @ z.coefficients / total_weight
        # The constant last residual keeps the optimum off the cone's tip.
        design = np.eye(basis.n_basis + 1, basis.n_basis)
        targets = np.column_stack((targets, np.full(len(targets), 1e-2)))
        out[failed] = _solve_in(z, design, np.zeros(0), targets, hessian, shape)
    return out
