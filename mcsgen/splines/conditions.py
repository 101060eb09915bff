"""The three monotonicity conditions of the paper's Proposition 1."""

from typing import Any, NamedTuple

import numpy as np

from mcsgen.arrays import Array, as_floats, check_choice
from mcsgen.splines.basis import SplineBasis

SIGNS = {"increasing": 1, "decreasing": -1, None: 0}
DIRECTIONS = {sign: direction for direction, sign in SIGNS.items()}


class Conditions(NamedTuple):
    """Which conditions hold. Each implies the next."""

    sufficient: bool  # the coefficients are ordered
    exact: bool  # necessary and sufficient: the curve is monotone
    necessary: bool  # the slope has the right sign at every knot


def knot_slopes(basis: SplineBasis, slopes: Array) -> Array:
    """f'(u) at the knots."""
    share = np.concatenate(([0.0], basis.widths)) / (2 * basis.curvature_steps)
    return slopes[:-1] + share * np.diff(slopes)


def least_slopes(basis: SplineBasis, slopes: Array) -> tuple[Array, Array]:
    """Where on each interval the quadratic f'(u) is least, in units of x, and its value there."""
    ends = knot_slopes(basis, slopes)
    left, middle, right = ends[:-1], slopes[1:-1], ends[1:]  # Bézier control points
    dips = middle < np.minimum(left, right)
    bend = np.where(dips, left - 2 * middle + right, 1.0)
    t = np.where(dips, (left - middle) / bend, right < left)
    least = (1 - t) ** 2 * left + 2 * t * (1 - t) * middle + t**2 * right
    return basis.knots[:-1] + t * np.diff(basis.knots), least


def check_monotone(
    knots: Any, coef: Any, direction: str = "increasing", tolerance: float = 1e-8
) -> Conditions:
    """Test a cubic spline against the conditions of Proposition 1.

    `knots` holds each end once, as `MonotoneSpline.knots_` does. A slope against the direction
    is forgiven up to `tolerance` times the range of `coef` over the range of `knots`.
    """
    check_choice("direction", direction, ("increasing", "decreasing"))
    knots, coef = as_floats("knots", knots), as_floats("coef", coef)
    if knots.ndim != 1 or len(knots) < 2 or (np.diff(knots) <= 0).any():
        raise ValueError(f"knots={knots} must be at least 2 strictly increasing positions.")
    if coef.shape != (len(knots) + 2,):
        raise ValueError(f"coef has shape {coef.shape}; {len(knots)} knots need {len(knots) + 2}.")
    basis = SplineBasis(knots)
    slopes = basis.slopes(SIGNS[direction] * coef)
    floor = -tolerance * np.ptp(coef)
    return Conditions(
        sufficient=bool(slopes.min() >= floor),
        exact=bool(least_slopes(basis, slopes)[1].min() >= floor),
        necessary=bool(knot_slopes(basis, slopes).min() >= floor),
    )
