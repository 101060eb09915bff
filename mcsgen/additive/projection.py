"""The points of a cone Nv ≥ 0 that are nearest some targets, by DAQP, with each answer checked."""

import daqp
import numpy as np
from scipy.optimize import lsq_linear

from mcsgen.arrays import Array
from mcsgen.solvers.general_qp import SETTINGS, UNBOUNDED
from mcsgen.solvers.shape import SolverError

TIGHT, LOOSE = 1e-9, 1e-6  # on the optimality conditions, for a target of length 1


def _failing(normals: Array, targets: Array, found: Array, tolerance: float = TIGHT) -> Array:
    """The rows whose point is outside the cone, or is pushed by a face that it does not touch."""
    slack = (targets + found @ normals) @ normals.T
    errors = np.where(found > 0, np.abs(slack), -slack).max(axis=1, initial=0)
    return np.flatnonzero(~(errors <= tolerance))


def multipliers(normals: Array, targets: Array) -> Array:
    """μ ≥ 0 for each row t of `targets`, such that t + Nᵀμ is its nearest point."""
    lengths = np.linalg.norm(targets, axis=1, keepdims=True) + 1e-300
    targets, found = targets / lengths, np.zeros((len(targets), len(normals)))
    if not len(outside := _failing(normals, targets, found)):
        return found
    model, zeros = daqp.Model(), np.zeros(len(normals))
    model.settings = {**SETTINGS[0], "eps_prox": 0}
    identity, sense = np.eye(normals.shape[1]), zeros.astype(np.intc)
    if model.setup(identity, -targets[0], normals, zeros + UNBOUNDED, zeros, sense)[0] >= 0:
        for row in outside:
            model.update(f=-targets[row])  # starts from the previous row's active set
            _, _, status, details = model.solve()
            if status != 1:
                break
            found[row] = np.maximum(-details["lam"], 0)
    # Nearly parallel faces can defeat it. The dual is bounded least squares, which copes.
    for row in _failing(normals, targets, found):
        found[row] = lsq_linear(
            normals.T, -targets[row], (0, np.inf), "bvls", 1e-14, max_iter=9999
        ).x
    if len(_failing(normals, targets, found, LOOSE)):
        raise SolverError(
            "The solver could not meet its optimality conditions. Leave out terms that are "
            "nearly alike, or take the log of a column that spans many decades."
        )
    return np.asarray(found * lengths)
