"""The one loop that serves every noise model: reweight, solve, and repeat until nothing moves."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model.responses.base import NoiseModel
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import Solution
from mcsgen.solvers.shape import SolverError

SAME_LAM = 0.1  # in its log
EXACT, ROUGH = 1e-8, 0.05  # the last gain in the objective, in variances of a working row
WILD = 20.0  # on the scale of the spline
SHORTEST = 1e-4  # of a full step


class Descent(NamedTuple):
    """What a descent needs of one spline, or of a sum of terms."""

    values: Callable[[Array], Array]  # at the rows, given coefficients
    penalty: Callable[[Array], float]
    solve: Callable[[NormalEquations], Array]  # the best coefficients for working rows


def descend(
    observed: NormalEquations, noise: NoiseModel, curves: Descent, start: Array, enough: float
) -> Array:
    """Coefficients that minimise the loss and the penalty: Newton steps, cut until they gain."""

    def measured(coefficients: Array) -> tuple[Array, Array, float]:
        fitted = curves.values(coefficients)
        objective = noise.loss(observed, fitted) + curves.penalty(coefficients)
        return coefficients, fitted, objective

    coefficients, fitted, objective = measured(start)
    if (
        np.abs(fitted).max() > WILD
    ):  # a full step may have overshot, and Newton's method creeps back
        cold = measured(curves.solve(noise.working(observed, None)))
        coefficients, fitted, objective = min(
            (coefficients, fitted, objective), cold, key=lambda m: m[2]
        )
    enough *= (noise.size().sigma or np.sqrt(objective / observed.n)) ** 2
    rounding = 1e-12 * abs(objective)
    for _ in range(noise.passes):
        target, length = curves.solve(noise.step(observed, fitted)), 1.0
        trial = measured(target)
        while not trial[2] <= objective + rounding:
            if (length := length / 3) < SHORTEST:
                return coefficients
            trial = measured(coefficients + length * (target - coefficients))
        gain, (coefficients, fitted, objective) = objective - trial[2], trial
        if gain <= enough * length + rounding:
            return coefficients
    raise SolverError(f"The fit did not settle in {noise.passes} passes. Use a larger lam.")


def converged(
    observed: NormalEquations, noise: NoiseModel, start: Solution, enough: float = EXACT
) -> Solution:
    """The solution at the λ and shape of `start` whose own working rows give it back."""
    if noise.passes == 1:
        return start
    if start.equations.basis is not observed.basis:
        observed = NormalEquations(start.equations.basis, observed.x, observed.y, observed.weights)
    solver = start.solver
    curves = Descent(observed.values, solver.hessian.penalty, lambda r: solver.fit(r).coefficients)
    coefficients = descend(observed, noise, curves, start.coefficients, enough)
    rows = noise.working(observed, observed.values(coefficients))
    return Solution(rows, start.solver.with_gram(rows.gram), coefficients)


def reweighted(
    observed: NormalEquations, noise: NoiseModel, choose: Callable[[NormalEquations], Solution]
) -> Solution:
    """`converged`, with the λ and direction that `choose` takes for its working rows."""
    solution = choose(noise.working(observed, None))
    for _ in range(noise.choices if noise.passes > 1 else 0):
        before = converged(observed, noise, solution, ROUGH)
        solution = choose(before.equations)
        if solution.solver.shape == before.solver.shape:
            solution = replace(solution, coefficients=before.coefficients)
            lams = solution.solver.hessian.lam, before.solver.hessian.lam
            if min(lams) >= np.exp(-SAME_LAM) * max(lams):
                break
        else:  # a full step toward another direction has no line search to hold it back
            solution = solution.solver.fit(noise.working(observed, None))
    return converged(observed, noise, solution)
