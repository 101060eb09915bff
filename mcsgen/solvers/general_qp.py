"""Any shape, through DAQP: in whitened coordinates the fit is the nearest feasible point."""

from dataclasses import replace

import daqp
import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.hessian import Coordinates, Hessian
from mcsgen.solvers.shape import Constraints, Shape

MAX_CUT_ROUNDS = 80
# Directions that the data leave open dominate the whitened constraints; a higher floor tames them.
FLOORS = (1e-10, 1e-8, 1e-6)
OPTIMAL = 1e-6
EQUALITY, UNBOUNDED = 5, 1e30  # DAQP's codes
# Tight settings first. Constraints on nearly equal knots are nearly parallel, and may need looser.
SETTINGS = (
    {"primal_tol": 1e-12, "sing_tol": 1e-13},
    {"primal_tol": 1e-10},
    {"primal_tol": 1e-8},
)


def _model(
    constraints: Constraints, target: Array, settings: dict[str, float]
) -> daqp.Model | None:
    rows, limits, n_equal = constraints.normalised()
    equal = np.arange(len(rows)) < n_equal
    model = daqp.Model()
    model.settings = {**settings, "eps_prox": 0, "eq_reduction": -1}
    upper, sense = np.where(equal, limits, UNBOUNDED), (EQUALITY * equal).astype(np.intc)
    status, _ = model.setup(np.eye(len(target)), -target, rows, upper, limits, sense)
    return model if status >= 0 else None


def _optimum(model: daqp.Model, constraints: Constraints, target: Array) -> Array | None:
    """DAQP's point, if its multipliers prove it: they balance, and only binding rows push."""
    point, _, status, found = model.solve()
    if status != 1:
        return None
    rows, limits, n_equal = constraints
    pushes, size = -np.asarray(found["lam"]), 1 + np.abs(target).max()
    unbalanced = np.abs(point - target - pushes @ rows).max() / (size + np.abs(pushes).sum())
    idle = np.abs(pushes @ (rows @ point - limits)) / (size * (size + np.abs(pushes).sum()))
    pulling = -pushes[n_equal:].min(initial=0) / size
    return np.array(point) if max(unbalanced, idle, pulling) < OPTIMAL else None


def _nearest(constraints: Constraints, target: Array) -> Array:
    for settings in SETTINGS:
        model = _model(constraints, target, settings)
        if model and (point := _optimum(model, constraints.normalised(), target)) is not None:
            return point
    return np.full_like(target, np.nan)


def _cut(
    hessian: Hessian, shape: Shape, z: Coordinates, known: Constraints, target: Array,
    point: Array, tolerance: float,
) -> Array:  # fmt: skip
    """Add the slope constraint wherever it fails most, and solve again, until it holds."""
    for _ in range(MAX_CUT_ROUNDS):
        slopes = z.slopes @ point
        dips = shape.dips(hessian.basis, slopes, tolerance)
        if len(dips) == 0:
            return point
        cuts = shape.slope_cuts(hessian.basis, z, dips)
        unit = cuts.normalised()
        if (unit.limits - unit.rows @ point).max() < SETTINGS[0]["primal_tol"]:
            return point
        known = known.joined(cuts)
        tighter = _nearest(known, target)
        if np.isnan(tighter[0]):
            break
        point = tighter
    # Cuts that nearly coincide can stall DAQP once the dip is already negligible.
    stalled = len(shape.dips(hessian.basis, z.slopes @ point, 1e-6 * (1 + np.abs(slopes).max())))
    return np.full_like(point, np.nan) if stalled else point


def _attempt(hessian: Hessian, shape: Shape, rhs: Array, tolerance: float) -> Array:
    total_weight = hessian.stages[:, 0].sum()
    z = Coordinates(*(np.sqrt(total_weight) * part for part in hessian.whitened))
    constraints = shape.constraints(hessian.basis, z)
    targets = rhs @ z.coefficients / total_weight
    model = _model(constraints, targets[0], SETTINGS[0])
    points, unit = np.empty_like(targets), constraints.normalised()
    for row, target in enumerate(targets):
        point = None
        if model is not None and model.update(f=-target) >= 0:  # keeps the last row's active set
            point = _optimum(model, unit, target)
        if point is None:
            point, model = _nearest(constraints, target), _model(constraints, target, SETTINGS[0])
        points[row] = point
        if shape.needs_cuts:
            points[row] = _cut(hessian, shape, z, constraints, target, points[row], tolerance)
    return shape.certified(hessian.basis, points @ z.coefficients.T, 1e-6)


def solve(hessian: Hessian, shape: Shape, rhs: Array, is_fit: bool = True) -> Array:
    """Coefficients for each row of `rhs`, or NaN where there is no certified solution."""
    # Replicates feed quantiles, whose Monte Carlo error dwarfs a slope error of 1e-4.
    tolerance = 1e-10 if is_fit else 1e-4
    out = _attempt(hessian, shape, rhs, tolerance)
    for floor in FLOORS:
        if (failed := np.isnan(out[:, 0])).any():
            out[failed] = _attempt(replace(hessian, floor=floor), shape, rhs[failed], tolerance)
    return out
