"""More knots between few distinct x, so that ordered coefficients can follow a steep rise.

With a knot at each x the unconstrained spline needs no others, so λ keeps its meaning.
"""

from dataclasses import replace

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model.responses.base import NoiseModel
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import ExactSolver, Solution
from mcsgen.solvers.hessian import Hessian
from mcsgen.splines.basis import SplineBasis, subdivided
from mcsgen.splines.knots import EVERY_X_BELOW

FEW_SITES = 12
PARTS = 3  # the fewest that can pass through any monotone values


def _objective(solution: Solution, coefficients: Array) -> float:
    rss = solution.equations.residual_squares(coefficients)
    return float(rss + solution.solver.hessian.penalty(coefficients))


def _finer(basis: SplineBasis) -> SplineBasis:
    return SplineBasis(subdivided(basis.knots, PARTS * len(basis.widths)))


def _refined(rows: NormalEquations, solver: ExactSolver) -> Solution:
    """The solution of the same programme with each knot interval cut in parts."""
    hessian = solver.hessian
    basis = _finer(rows.basis)
    finer = NormalEquations(basis, rows.x, rows.y, rows.weights)
    stiffness = hessian.stiffness
    stiffness = np.repeat(stiffness, PARTS) if np.ndim(stiffness) else stiffness
    return replace(solver, hessian=Hessian(basis, finer.gram, hessian.lam, stiffness)).fit(finer)


def _refined_if_better(solution: Solution, noise: NoiseModel) -> Solution:
    """`solution`, or its refinement if that lowers the objective by a variance."""
    rows = solution.equations
    if solution.solver.hessian.lam == 0:
        return solution
    free = solution.solver.hessian.solve(rows.rhs[None])[0]
    objective, ideal = _objective(solution, solution.coefficients), _objective(solution, free)
    sigma = noise.size().sigma or np.sqrt(ideal / rows.n)
    good = objective - sigma**2 - 1e-12 * rows.total_squares
    if ideal >= good:
        return solution
    finer = _refined(rows, solution.solver)
    return finer if _objective(finer, finer.coefficients) < good else solution


def with_more_knots(solution: Solution, noise: NoiseModel) -> Solution:
    """`solution`, or its refinement if there are few x and the noise model asks for one."""
    sites = len(solution.equations.basis.knots)
    if noise.more_knots == "if very few" and sites <= FEW_SITES and solution.solver.hessian.lam:
        return _refined(solution.equations, solution.solver)
    if noise.more_knots == "if better" and sites < EVERY_X_BELOW:
        return _refined_if_better(solution, noise)
    return solution
