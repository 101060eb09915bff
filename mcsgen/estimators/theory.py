"""The paper's Theorems 3 and 4, for given coefficients."""

from typing import Any

import numpy as np

from mcsgen.arrays import Array, as_floats
from mcsgen.curves.observations import Observations


def tie_matrix(coef: Any, tolerance: float = 0.0) -> Array:
    """Theorem 3's G (g, J): a row of ones for each run of equal coefficients.

    The monotone fit is the unconstrained one in the merged basis BGᵀ. Neighbours count as equal
    within `tolerance`; the default solver's ties are exact.
    """
    coef = as_floats("coef", coef)
    if coef.ndim != 1 or len(coef) == 0:
        raise ValueError(f"coef has shape {coef.shape}; give the coefficients of one fit.")
    run = np.concatenate(([0], np.cumsum(np.abs(np.diff(coef)) > tolerance)))
    return (run == np.arange(run[-1] + 1)[:, None]).astype(float)


def mse_threshold(x: Any, truth: Any, knots: Any, coef: Any) -> float:
    """Theorem 4: the noise variance above which the ties of `coef` lower the cubic spline's MSE.

    It is fᵀ(H − H_g)f / (J − g) for the true values f at x, and 0 if there are no ties.
    """
    data = Observations.checked(x, truth)
    basis = data.equations(data.knots(knots)).basis.matrix(data.x).toarray()
    merge = tie_matrix(coef)
    distinct, size = merge.shape
    if size != basis.shape[1]:
        raise ValueError(f"coef has {size} values, but these knots need {basis.shape[1]}.")
    if distinct == size:
        return 0.0
    full, merged = (part @ np.linalg.lstsq(part, data.y)[0] for part in (basis, basis @ merge.T))
    return float(((full - merged) ** 2).sum() / (size - distinct))
