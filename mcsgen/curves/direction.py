"""Whether a curve rises or falls."""

import warnings

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers import active_set
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import Solution
from mcsgen.solvers.hessian import Hessian
from mcsgen.splines.conditions import DIRECTIONS

TAIL = 4.0  # degrees of freedom


def explained(hessian: Hessian, rhs: Array, lams: Array | None = None) -> Array:
    """(2, m): how far the best increasing and decreasing fits lower the objective."""
    return np.array([(active_set.solve(hessian, s, rhs, lams) * rhs).sum(axis=1) for s in (1, -1)])


def better_sign(gains: Array) -> Array:
    """The direction that explains more; increasing where they are level."""
    return np.where(gains[1] > gains[0] * (1 + 1e-9), -1, 1)


def surer_sign(hessian: Hessian, rows: NormalEquations, sigma: float) -> int:
    """The direction with the lower loss under Student's errors.

    Where the noise was estimated as tiny, one stray row could outweigh all the others in squares.
    """
    fits = (rows.values(active_set.solve(hessian, s, rows.rhs[None])[0]) for s in (1, -1))
    losses = [np.log1p(rows.weights * ((rows.y - fit) / sigma) ** 2 / TAIL).sum() for fit in fits]
    return -1 if losses[1] < losses[0] else 1


def warn_if_against(solution: Solution, direction: str | None) -> bool:
    """Warn if the other direction explains far more than the one asked for; and say whether."""
    if direction in ("auto", None):
        return False
    equations, sign = solution.equations, solution.solver.shape.sign
    wanted, opposite = explained(solution.solver.hessian, equations.rhs[None])[::sign, 0]
    level = equations.rhs.sum() ** 2 / equations.total_weight  # what a flat curve explains
    wanted, opposite = wanted - level, opposite - level
    if against := opposite > 4 * wanted + 1e-9 * equations.total_squares:
        warnings.warn(
            f"The data run against direction={DIRECTIONS[sign]!r}, so the fit is flat or nearly "
            f"so. Use direction={DIRECTIONS[-sign]!r} or 'auto'.",
            stacklevel=4,
        )
    return bool(against)
