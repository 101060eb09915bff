"""Observations, reduced to the normal equations of a basis."""

from functools import cached_property

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers import banded
from mcsgen.solvers.points import Points
from mcsgen.splines.basis import SplineBasis


class NormalEquations:
    """BᵀWB and BᵀWy, with their rows: x within the knots, y standardised, weights positive."""

    def __init__(self, basis: SplineBasis, x: Array, y: Array, weights: Array) -> None:
        self.basis, self.x, self.y, self.weights = basis, x, y, weights
        self.n = len(x)

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        """Found on first use, since rows are often reweighted before they are solved."""
        knots, pieces = self.basis.knots, self.basis.pieces
        grams, sides = banded.normal_equations(knots, pieces, self.x, self.y, self.weights[None])
        return grams[0], sides[0]

    def summed_already(self, gram: Array, rhs: Array) -> None:
        """Take sums that were found on the way, to spare a pass over the rows."""
        vars(self)["_sums"] = gram, rhs

    @property
    def gram(self) -> Array:
        """The band of BᵀWB."""
        return self._sums[0]

    @property
    def rhs(self) -> Array:
        """BᵀWy."""
        return self._sums[1]

    @cached_property
    def total_weight(self) -> float:
        """Σ w."""
        return float(self.weights.sum())

    @cached_property
    def total_squares(self) -> float:
        """Σ w y²."""
        return float(np.einsum("i,i,i->", self.weights, self.y, self.y))

    @cached_property
    def local(self) -> tuple[Array, Array]:
        """`SplineBasis.local` at the rows."""
        return Points.at(self.basis, self.x)

    @cached_property
    def _weighted_local(self) -> Array:
        return self.local[1] * self.weights[:, None]

    def project(self, responses: Array, origins: Array | None = None) -> Array:
        """BᵀWy for each row y of `responses` (m, n), less its origin if given."""
        rows = np.ascontiguousarray(responses)
        origins = np.zeros(len(rows)) if origins is None else np.array(origins)
        return banded.project(
            self.local[0], self._weighted_local, rows, origins, self.basis.n_basis
        )

    def values(self, coefficients: Array, rows: slice | Array = slice(None)) -> Array:
        """One spline at the rows."""
        return banded.spline_values(self.basis.knots, self.basis.pieces, coefficients, self.x[rows])

    def residual_squares(self, coefficients: Array) -> Array:
        """Σ w (y − f)² for each row of `coefficients`, in O(J), down to 1e-14 of Σ w y²."""
        gradient = banded.band_product(self.gram, coefficients) - 2 * self.rhs
        squares = self.total_squares + (gradient * coefficients).sum(axis=-1)
        return np.maximum(squares, 1e-14 * self.total_squares + 1e-300)
