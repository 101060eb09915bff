"""The cubic B-spline basis and its exact roughness penalty."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from mcsgen.arrays import Array


def padded(knots: Array) -> Array:
    """The knot vector of a cubic spline: each end four times."""
    return np.concatenate(((knots[0],) * 3, knots, (knots[-1],) * 3))


def subdivided(knots: Array, at_least: int) -> Array:
    """The knots, with each interval cut into equal parts to give at least so many points."""
    intervals = len(knots) - 1
    parts = max(2, -(-at_least // intervals))
    return np.interp(np.arange(parts * intervals + 1) / parts, np.arange(len(knots)), knots)


class SplineBasis:
    """The J = len(knots) + 2 cubic B-splines on `knots`.

    Derivatives are in u, which is x rescaled so that the knots span [0, 1]. For coefficients γ,

        slopes      s[j] = (γ[j+1] − γ[j]) / slope_steps[j]      the coefficients of f'
        curvatures  c[j] = (s[j+1] − s[j]) / curvature_steps[j]  f'' at knot j
    """

    def __init__(self, knots: Array) -> None:
        self.knots = np.array(knots, dtype=np.float64)
        self.n_basis = len(knots) + 2
        self.span = float(knots[-1] - knots[0])
        self.widths = np.diff(self.knots) / self.span
        vector = padded(self.knots)
        self.slope_steps = (vector[4:-1] - vector[1:-4]) / (3 * self.span)
        self.curvature_steps = (vector[4:-2] - vector[2:-4]) / (2 * self.span)

    @cached_property
    def pieces(self) -> Array:
        """[i, k, p]: the coefficient of tᵖ in B-spline i + k, as t crosses interval i."""
        # B-splines four apart never overlap, so four sums of them show every piece.
        sums = np.eye(4)[np.arange(self.n_basis) % 4]
        unit = (self.knots - self.knots[0]) / self.span
        spline = BSpline.construct_fast(padded(unit), sums, 3)
        taylor = np.stack([spline(unit[:-1], order) for order in range(4)], axis=-1)
        taylor *= (np.diff(unit)[:, None] ** np.arange(4) / [1, 1, 2, 6])[:, None, :]
        interval = np.arange(len(self.widths))[:, None]
        return np.ascontiguousarray(taylor[interval, (interval + np.arange(4)) % 4])

    @np.errstate(over="ignore", invalid="ignore")  # far enough out, a line is infinite
    def local(self, x: Array) -> tuple[Array, Array]:
        """The first B-spline alive at each x, and the values (n, 4) of it and the next three.

        Beyond the knots the basis continues as a straight line.
        """
        first = self.knots[1:-1].searchsorted(x, "right")
        position = (x - self.knots[first]) / (self.knots[first + 1] - self.knots[first])
        t = np.minimum(np.maximum(position, 0), 1)
        a, b, c, d = self.pieces.T.take(first, axis=2)
        values = a + t * (b + t * (c + t * d))
        if (position != t).any():
            values += (position - t) * (b + t * (2 * c + 3 * t * d))
        return first, np.ascontiguousarray(values.T)

    def matrix(self, x: Array) -> sparse.csr_array:
        """The (n, J) matrix B of basis values."""
        first, values = self.local(x)
        columns = (first[:, None] + np.arange(4)).ravel()
        starts = np.arange(0, 4 * len(x) + 1, 4)
        return sparse.csr_array((values.ravel(), columns, starts), shape=(len(x), self.n_basis))

    def _slope_design(self, x: Array) -> sparse.csr_array:
        inside = np.clip(x, self.knots[0], self.knots[-1])
        return BSpline.design_matrix(inside, padded(self.knots)[1:-1], 2)

    def slope_matrix(self, x: Array) -> Array:
        """The (n, J − 1) matrix that takes slopes to f'(u) at x within the knots."""
        return self._slope_design(x).toarray()

    def local_slopes(self, x: Array) -> tuple[Array, Array]:
        """The first slope alive at each x, and the weights (n, 3) of it and the next two."""
        design = self._slope_design(x)
        return design.indices[::3].astype(np.int64), design.data.reshape(-1, 3)

    def slopes(self, coefficients: Array) -> Array:
        """The coefficients of f', along the last axis."""
        return np.diff(coefficients) / self.slope_steps

    def curvatures(self, coefficients: Array) -> Array:
        """f'' at the knots, along the last axis."""
        return np.diff(self.slopes(coefficients)) / self.curvature_steps

    def mean_square_curvatures(self, coefficients: Array) -> Array:
        """The mean of f''² on each interval."""
        bend = self.curvatures(coefficients)
        return (bend[:-1] ** 2 + bend[:-1] * bend[1:] + bend[1:] ** 2) / 3

    def roughness_root(self, stiffness: Array | float = 1.0) -> Array:
        """D with ‖Dγ‖² = ∫ stiffness · f''(u)² du, for a stiffness constant on each interval.

        f'' is linear on an interval, so two Gauss points integrate its square exactly.
        """
        curvature = self.curvatures(np.eye(self.n_basis)).T
        mean, change = (curvature[1:] + curvature[:-1]) / 2, np.diff(curvature, axis=0) / 12**0.5
        weight = np.sqrt(stiffness * self.widths / 2)[:, None]
        return np.concatenate((weight * (mean - change), weight * (mean + change)))

    @cached_property
    def local_roughness(self) -> Array:
        """For each interval, the roughness that its four B-splines have there, summed."""
        left, rise = 2 * self.pieces[:, :, 2], 6 * self.pieces[:, :, 3]
        return (left**2 + left * rise + rise**2 / 3).sum(axis=1) / self.widths**3
