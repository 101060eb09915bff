"""The smoothest monotone spline through every point."""

from dataclasses import replace

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bootstrap.refinement import PARTS
from mcsgen.curves.fit import Fit, Statistics
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.curves.wording import shown
from mcsgen.model.responses.unweighted import Unweighted
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import ExactSolver, Solution
from mcsgen.solvers.hessian import Hessian
from mcsgen.splines.basis import SplineBasis, subdivided
from mcsgen.splines.conditions import DIRECTIONS, SIGNS
from mcsgen.splines.knots import nearest

NARROW = 30  # a gap so many times narrower than the widest may bend more freely than the rest
PULL = 1e-4  # λ, for a gap of unit width
ROUNDS, PATIENCE = 60, 10
MET = 1e-7  # of the standard deviation of y
REMEDY = "Leave out interpolate to smooth the data."


def _points(data: Observations) -> tuple[Array, Array]:
    """The distinct x in order, with the one y that each has."""
    x, span = np.unique(data.x), np.ptp(data.sites)
    x = x[np.append(True, np.diff(x) > 1e-13 * span + 4 * np.spacing(np.abs(x).max()))]
    site = nearest(x, data.x)
    y = np.empty(len(x))
    y[site] = data.y
    if (differs := np.abs(data.y - y[site]) > 1e-12 * np.ptp(data.y)).any():
        row = np.argmax(differs)
        raise ValueError(
            f"No curve passes through both y={data.y[row]:g} and y={y[site[row]]:g} at "
            f"x={shown(data.axis, data.x[[row]])[0]}. {REMEDY} If x spans many decades, use log_x."
        )
    return x, y


def _sign(data: Observations, options: Options, x: Array, y: Array) -> int:
    sign = SIGNS[options.direction] if options.direction != "auto" else 1 if y[-1] >= y[0] else -1
    if len(back := np.flatnonzero(sign * np.diff(y) < 0)):
        first, second = shown(data.axis, x[back[0] : back[0] + 2])
        raise ValueError(
            f"No {DIRECTIONS[sign]} curve passes through y={y[back[0]]:g} at x={first} and "
            f"y={y[back[0] + 1]:g} at x={second}. {REMEDY} Or use direction=None."
        )
    return sign


def _exactly(coefficients: Array, missed: Array, y: Array, sign: int) -> Array:
    """Remove what the last round missed. Three coefficients settle each point, and no other."""
    owner = np.arange(len(coefficients)) // PARTS
    coefficients = coefficients + missed[owner]
    if sign == 0:
        return coefficients
    flat = np.diff(y) == 0
    level = (np.append(flat, False) | np.append(False, flat))[owner]
    coefficients[level] = y[owner][level]
    before, after = np.append(y[0], y[:-1])[owner], np.append(y[1:], y[-1])[owner]
    return sign * np.maximum.accumulate(np.clip(sign * coefficients, sign * before, sign * after))


def interpolate(data: Observations, options: Options) -> Fit:
    """By the method of multipliers: each round aims past the points by what the last one missed."""
    x, y = _points(data)
    sign, y = _sign(data, options, x, y), data.standardise(y)
    basis = SplineBasis(subdivided(x, PARTS * (len(x) - 1)))
    gaps = np.diff(x) / basis.span
    reference = max(gaps.min(), gaps.max() / NARROW)
    stiffness = np.repeat(np.minimum(gaps / reference, 1) ** 3, PARTS)
    points = NormalEquations(basis, x, y, np.ones(len(x)))
    hessian = Hessian(basis, points.gram, PULL * reference**3, stiffness)
    solver, aim = ExactSolver(hessian, options.shape(data, sign, basis.span)), y.copy()
    if not (solver.shape.only_ordered or solver.shape.feasible(basis)):
        raise options.contradiction()
    for done in range(1, ROUNDS + 1):
        coefficients = solver.solve(points.project(aim[None]))[0]
        missed = y - points.values(coefficients)
        if np.abs(missed).max() < 1e-12:
            break
        aim += missed
        if done % PATIENCE == 0:  # pull harder; the multipliers (aim − y) / λ stay as they are
            hessian = replace(hessian, lam=hessian.lam / 30)
            solver, aim = replace(solver, hessian=hessian), y + (aim - y) / 30
    if np.abs(missed).max() > MET:
        where = shown(data.axis, x[[np.argmax(np.abs(missed))]])[0]
        raise ValueError(
            f"No spline of the requested shape passes through the point at x={where}. Relax "
            f"curvature, bounds or min_slope. {REMEDY}"
        )
    coefficients = _exactly(coefficients, missed, y, 0 if solver.shape.needs_cuts else sign)
    solution = Solution(data.equations(basis.knots), solver, coefficients)
    statistics = Statistics(DIRECTIONS[sign], 0.0, float(len(x)), 0.0, len(data.x))
    return Fit.of(options, data, solution, Unweighted(), statistics)
