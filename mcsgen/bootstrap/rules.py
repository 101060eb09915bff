"""Rules that turn replicates into limits. Each returns (2, points): lower, then upper."""

import numpy as np
from scipy.special import ndtr, ndtri

from mcsgen.arrays import Array
from mcsgen.bootstrap.quantiles import quantiles
from mcsgen.bootstrap.replicates import Replicates
from mcsgen.solvers.compiled import blocks
from mcsgen.solvers.exact import Solution, quadratic_forms
from mcsgen.solvers.points import Points

OUTWARD = np.array([[-1], [1]])  # the way in which each limit widens
TIE = 1e-9  # of the spread of y; values this near differ only by a solver's rounding


def tails(level: float) -> Array:
    """(2, 1): the probabilities at the ends of a central interval."""
    return np.array([[(1 - level) / 2], [(1 + level) / 2]])


def percentile(replicates: Replicates, points: Points, level: float) -> Array:
    """The replicates' own quantiles."""
    return replicates.percentiles(points, level)[:2]


def basic(replicates: Replicates, points: Points, level: float, solution: Solution) -> Array:
    """The percentile limits reflected in the fit."""
    fit = points.values(solution.coefficients[None])[:, 0]
    return 2 * fit - percentile(replicates, points, level)[::-1]


def acceleration(solution: Solution, points: Points) -> Array:
    """Efron's a, from each row's influence on the fit: the infinitesimal jackknife."""
    equations = solution.equations
    pull = equations.weights * solution.residuals()
    response = np.ascontiguousarray(points.values(solution.sensitivity))
    squares, cubes = np.zeros((2, len(response)))
    for rows in blocks(equations.n, (1 << 20) // len(response)):
        influence = (
            Points.at(equations.basis, equations.x[rows]).values(response) * pull[rows, None]
        )
        squared = influence * influence
        squares += squared.sum(axis=0)
        cubes += (squared * influence).sum(axis=0)
    return cubes / (6 * np.maximum(squares, 1e-100) ** 1.5)


def bca(replicates: Replicates, points: Points, level: float, solution: Solution) -> Array:
    """Percentile limits corrected for median bias and for skewness."""

    def rule(index: Array, values: Array) -> Array:
        here, half = points.take(index), 0.5 / values.shape[1]
        fit = here.values(solution.coefficients[None])
        below = ((values < fit - TIE).mean(axis=1) + (values <= fit + TIE).mean(axis=1)) / 2
        bias = ndtri(np.clip(below, half, 1 - half))
        shifted = bias + ndtri(tails(level))
        stretch = np.maximum(1 - acceleration(solution, here) * shifted, 1e-3)
        return quantiles(values, ndtr(bias + shifted / stretch))

    return replicates.limits(points, rule)


def normal(points: Points, level: float, solution: Solution, sigma: float) -> Array:
    """The closed form for an unconstrained fit: f ± z σ √(bᵀH⁻¹BᵀWBH⁻¹b)."""
    inverse = solution.sensitivity
    covariance = sigma**2 * inverse @ solution.solver.hessian.dense_gram() @ inverse
    parts = [
        quadratic_forms(covariance, *points.take(part))
        for part in blocks(len(points.first), 1 << 16)
    ]
    error = np.sqrt(np.maximum(np.concatenate([np.empty(0), *parts]), 0))
    return points.values(solution.coefficients[None])[:, 0] + ndtri(tails(level)) * error


def simultaneous_factor(replicates: Replicates, grid: Points, level: float) -> float:
    """How much wider the percentile band must be to hold `level` of the replicates whole."""
    lower, upper = percentile(replicates, grid, level)
    middle, half = (lower + upper) / 2, (upper - lower) / 2
    # Where a pin or bound leaves no width, no factor could help, nor is one needed.
    half = np.where(half > 1e-3 * half.max(), half, np.inf)

    def excess(index: Array, values: Array) -> Array:
        return (np.abs(values - middle[index, None]) / half[index, None]).max(axis=0)

    worst = np.zeros(replicates.count)
    for _, found in replicates.visit(grid, excess):
        np.maximum(worst, found, out=worst)
    return max(float(np.quantile(worst, level)), 1.0)
