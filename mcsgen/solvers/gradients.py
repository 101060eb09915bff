"""Ordered fits to many responses, with their exact gradients.

With its ties held, a fit γ is linear in b = BᵀWy (Theorem 3). So for a gradient g in γ, one more
sweep on the merged coefficients gives the gradient v in b. The rest follow from the residuals r:
in y it is w · Bv, in w it is r · Bv, and in λ it is −vᵀΩγ, which equals −Σ w r Bv / λ.
"""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers import banded, sweep
from mcsgen.solvers.exact import ExactSolver
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.shape import Shape
from mcsgen.splines.basis import SplineBasis


class SharedRows:
    """What all the responses share."""

    def __init__(self, basis: SplineBasis, x: Array, sign: int) -> None:
        self.basis, self.x, self.sign, self.matrix = basis, x, sign, basis.matrix(x)
        self.transposed = self.matrix.T.tocsr()
        self.geometry = Hessian(basis, np.empty(0), 1.0).geometry


class DifferentiableFits:
    """For y (m, n), λ (m,), and weights (m, n) or (1, n)."""

    def __init__(self, shared: SharedRows, y: Array, lams: Array, weights: Array) -> None:
        basis, sign, centre = shared.basis, shared.sign, y.mean(1, keepdims=True)
        y = y - centre
        scale = np.abs(y).max(1, keepdims=True) + 1e-300
        grams = banded.normal_equations(basis.knots, basis.pieces, shared.x, y[0], weights)[0]
        rhs = np.ascontiguousarray((shared.transposed @ (weights * y / scale).T).T)
        found, self._ties = np.empty_like(rhs), np.zeros_like(rhs)
        if sign:
            even = np.ones((len(grams), len(basis.widths)))
            sweep.solve_ordered_each(grams, shared.geometry, even, rhs, lams, float(sign), found)
        else:
            found = sweep.solve_tied_each(grams, shared.geometry, rhs, lams, self._ties)
        for row in np.flatnonzero(np.isnan(found[:, 0])):
            hessian = Hessian(basis, grams[row % len(grams)], lams[row])
            found[row] = ExactSolver(hessian, Shape(sign)).solve(rhs[[row]])[0]
        self._ties[:, 1:] = (found[:, 1:] == found[:, :-1]) * abs(sign)
        self._shared, self._grams, self._lams, self._weights = shared, grams, lams, weights
        self._residuals = y - scale * (shared.matrix @ found.T).T
        self.coefficients = centre + scale * found

    def gradients(self, outer: Array) -> tuple[Array, Array, Array]:
        """In y, λ and each response's weights, for gradients (m, J) in the coefficients."""
        shared = self._shared
        pulls = sweep.solve_tied_each(self._grams, shared.geometry, outer, self._lams, self._ties)
        at_rows = (shared.matrix @ pulls.T).T
        in_y = self._weights * at_rows
        return in_y, -(in_y * self._residuals).sum(1) / self._lams, at_rows * self._residuals
