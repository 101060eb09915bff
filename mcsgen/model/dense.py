"""Normal equations that are not banded: `sums` is [X y]ᵀV⁻¹[X y], with y in the last place."""

import numpy as np
from scipy.linalg import lapack

from mcsgen.arrays import Array
from mcsgen.solvers.shape import SolverError

FLOORS = (0, 1e-13, 1e-10, 1e-7)  # rows of almost no weight leave a form singular to rounding


def root_of(form: Array) -> Array:
    """The upper triangle R with RᵀR = `form`."""
    for floor in FLOORS:
        raised = form + np.diag(floor * form.diagonal()) if floor else form
        root, failed = lapack.dpotrf(raised)
        if not failed:
            return np.asarray(root)
    raise SolverError(
        "The rows cannot tell the terms or clusters apart. Leave out terms that are nearly alike, "
        "or rows of extreme weight."
    )


def whitener_of(form: Array) -> Array:
    """M with MMᵀ = `form`⁻¹."""
    return np.asarray(lapack.dtrtri(root_of(form), overwrite_c=True)[0])


def square_root(gram: Array) -> Array:
    """R with RᵀR = `gram`, which may be singular. It does not jump with rounding."""
    scales = np.sqrt(np.maximum(gram.diagonal(), 1e-14 * gram.diagonal().max()))
    variances, axes = np.linalg.eigh(gram / np.outer(scales, scales))
    return np.asarray(axes * np.sqrt(np.where(variances > 1e-13, variances, 0)) @ axes.T * scales)


def integrated_out(sums: Array, kept: slice) -> Array:
    """The sums of some coefficients and y. Those of the others must hold their penalties."""
    rest = np.r_[: kept.start, kept.stop : len(sums) - 1]
    own = np.r_[kept, len(sums) - 1]
    others = sums[rest]
    solved = lapack.dtrtrs(root_of(others[:, rest]), others[:, own], trans=1)[0]
    return np.asarray(sums[own][:, own] - solved.T @ solved)
