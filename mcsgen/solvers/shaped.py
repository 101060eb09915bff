"""Any shape in O(J) a step: poses it for the kernels of `pivoting` and `barrier`.

They see a rising curve with no least slope and a total weight of 1.

A least slope is a shift by a line, which has no roughness. A curvature ties f'' to zero at the
knots in place of the slope, and one end then settles the direction. Bounds are one constraint at
each end, and a pin is one equality.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.banded import band_product
from mcsgen.solvers.barrier import solve_by_barrier
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.pivoting import solve_by_pivoting
from mcsgen.solvers.shape import Shape
from mcsgen.solvers.shaped_sweep import CURVATURE_STEP, MISS, PENALTY, SLOPE_STEP, TIE_GAIN, G, S
from mcsgen.splines.basis import SplineBasis

# Under the exact condition, the duality gap must prove every coefficient this near the optimum.
BARRIER_ERROR = 1e-4
ROUNDING_GAP = 1e-14  # where H is nearly singular no gap can, and that of rounding is enough
FINEST_AIM, COARSEST_AIM = 1e-17, 1e-13


class Sides(NamedTuple):
    """rows[a] · (g, s, c) ≥ limits[a], summed over the stages; equal in the first `n_equal`."""

    rows: Array
    limits: Array
    n_equal: int


def _rising(shape: Shape) -> Shape:
    """The shape of the curve, or of its negative if it falls."""
    if shape.sign >= 0:
        return shape
    pins = tuple((x, -y) for x, y in shape.pins)
    return replace(
        shape, sign=1, curvature=-shape.curvature, low=-shape.high, high=-shape.low, pins=pins
    )


def _stages(hessian: Hessian, total_weight: float) -> Array:
    stages = np.zeros((hessian.basis.n_basis, TIE_GAIN + 1))
    stages[:, :4] = hessian.stages[:, :4] / total_weight
    stages[:, SLOPE_STEP], stages[:, CURVATURE_STEP] = hessian.geometry[:, :2].T
    stages[:, PENALTY] = (hessian.lam * hessian.stages[:, 6] + hessian.stages[:, 7]) / total_weight
    return stages


def _sides(basis: SplineBasis, shape: Shape, line: Array) -> Sides:
    """The pins, the bounds at the ends and a concave curve's last slope, measured from `line`."""
    sides: list[tuple[int | slice, int, Array | float, float]] = []
    if shape.pins:
        x, y = np.array(shape.pins).T
        for first, values, height in zip(*basis.local(x), y, strict=True):
            sides.append((slice(first, first + 4), G, values, height))
    pinned = dict(shape.pins)
    for facing, bound, extreme in ((1.0, shape.low, 0), (-1.0, shape.high, -1)):
        for end in (extreme,) if shape.sign else (0, -1):
            # A pin on the bound implies it, and would leave a barrier no room.
            if np.isfinite(bound) and pinned.get(basis.knots[end]) != bound:
                sides.append((end, G, facing, facing * bound))
    if shape.sign and shape.curvature < 0:
        sides.append((-1, S, 1.0, 0.0))
    rows, limits = np.zeros((len(sides), basis.n_basis, 3)), np.zeros(len(sides))
    for a, (stage, variable, weights, limit) in enumerate(sides):
        rows[a, stage, variable], limits[a] = weights, limit
    return Sides(rows, limits - rows[:, :, G] @ line, len(shape.pins))


def _by_pivoting(stages: Array, shape: Shape, sides: Sides, rhs: Array) -> Array:
    h, k = stages[:, SLOPE_STEP], stages[:, CURVATURE_STEP]
    if shape.curvature:
        units = shape.curvature * k
        # The first stage's c is the first slope, which is the least of a convex curve.
        units[1] = shape.sign if shape.curvature > 0 else 0
    else:
        units, stages[1:, TIE_GAIN] = shape.sign * h * k, 1 / k[1:]
    return solve_by_pivoting(stages, units, *sides, shape.sign > 0, rhs)


def _by_barrier(stages: Array, hessian: Hessian, sides: Sides, rhs: Array) -> Array:
    basis = hessian.basis
    # An objective within ε of its least puts coefficient j within √(2 ε H⁻¹[j, j]).
    variance = hessian.stages[:, 0].sum() * np.diag(hessian.solve(np.eye(basis.n_basis))).max()
    proof = float(BARRIER_ERROR**2 / (2 * variance)) if variance > 0 else 0.0
    tolerance, halves = max(proof, ROUNDING_GAP), np.append(np.zeros(3), basis.widths / 2)
    out = np.full_like(rhs, np.nan)
    # Rounding can spoil the last steps to a fine aim, so a second try stops as soon as it may.
    for aim in (min(max(proof / 2, FINEST_AIM), COARSEST_AIM), tolerance / 2):
        if (left := np.isnan(out[:, 0])).any():
            out[left] = solve_by_barrier(stages, halves, *sides, aim, tolerance, rhs[left])
    return out


def solve(hessian: Hessian, shape: Shape, rhs: Array) -> Array:
    """Coefficients for each row of `rhs`, or NaN where there is no certified solution."""
    basis, total_weight = hessian.basis, float(hessian.stages[:, 0].sum())
    sign, shape = shape.sign or 1, _rising(shape)
    stages = _stages(hessian, total_weight)
    # A line has no roughness, so taking out the least slope changes only the right-hand side.
    line = shape.sign * shape.min_slope * np.cumsum(stages[:, SLOPE_STEP])
    posed = np.multiply(rhs, sign / total_weight, order="C")
    if shape.min_slope:
        posed -= band_product(hessian.gram, line) / total_weight
    sides = _sides(basis, shape, line)
    if shape.needs_cuts:
        out = _by_barrier(stages, hessian, sides, posed)
    else:
        out = _by_pivoting(stages, shape, sides, posed)
    if shape.min_slope:
        out += line
    if shape.needs_cuts:  # a barrier stops just short of a bound
        for bound in (shape.low, shape.high):
            out[np.abs(out - bound) < MISS] = bound
    if not shape.sign:  # only the ends were held, and such a curve may stray between them
        out[((out < shape.low - MISS) | (out > shape.high + MISS)).any(axis=1)] = np.nan
    if not shape.needs_cuts and (np.isfinite(shape.low) or np.isfinite(shape.high)):
        np.clip(out, shape.low, shape.high, out=out)
    return out if sign > 0 else np.negative(out, out=out)
