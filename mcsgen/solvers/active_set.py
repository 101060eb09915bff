"""The default solver: ordered coefficients by the compiled sweep, many responses at a time."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers import sweep
from mcsgen.solvers.hessian import Hessian

THREADED_FROM = 200_000  # coefficients in all; fewer are solved before threads repay their waking


def solve(hessian: Hessian, sign: int, rhs: Array, lams: Array | None = None) -> Array:
    """Coefficients for each row of `rhs`, or NaN where the optimality conditions failed.

    `lams` gives each row a λ of its own.
    """
    rhs = np.ascontiguousarray(rhs)
    lams = np.full(len(rhs), hessian.lam) if lams is None else np.ascontiguousarray(lams)
    if sign == 0:
        return sweep.solve_tied(
            hessian.stages, rhs, lams, hessian.tie_flags(None), np.empty((0, 0, 0))
        )
    out = np.empty_like(rhs)
    sweep.solve_ordered(hessian.stages, rhs, lams, float(sign), out)
    return out


def solve_each(hessian: Hessian, sign: int, grams: Array, stiffness: Array, rhs: Array) -> Array:
    """`solve` for equal runs of rows that each have their own Gram band and stiffness."""
    out, lams = np.empty_like(rhs), np.full(len(rhs), hessian.lam)
    sweep.solve_ordered_each(grams, hessian.geometry, stiffness, rhs, lams, float(sign), out)
    return out
