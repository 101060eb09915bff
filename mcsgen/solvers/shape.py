"""The shape asked of a curve, as linear constraints."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lstsq

from mcsgen.arrays import Array
from mcsgen.solvers.hessian import Coordinates
from mcsgen.splines.basis import SplineBasis
from mcsgen.splines.conditions import least_slopes


class SolverError(ValueError):
    """A solver could not certify its answer."""


class Constraints(NamedTuple):
    """rows · z ≥ limits, with equality in the first `n_equal` rows."""

    rows: Array
    limits: Array
    n_equal: int = 0

    def normalised(self) -> "Constraints":
        """The same constraints with rows of unit length."""
        lengths = np.linalg.norm(self.rows, axis=1)
        return Constraints(self.rows / lengths[:, None], self.limits / lengths, self.n_equal)

    def joined(self, other: "Constraints") -> "Constraints":
        """These constraints and the inequalities of `other`."""
        rows, limits = np.vstack((self.rows, other.rows)), np.append(self.limits, other.limits)
        return Constraints(rows, limits, self.n_equal)


@dataclass(frozen=True)
class Shape:
    """Constraints on a curve, in standardised y."""

    sign: int = 1  # increasing 1, decreasing −1, either way 0
    exact: bool = False  # constrain f' itself, not its coefficients
    curvature: int = 0  # convex 1, concave −1
    low: float = -np.inf
    high: float = np.inf
    pins: tuple[tuple[float, float], ...] = ()
    min_slope: float = 0.0  # per unit of u

    @property
    def only_ordered(self) -> bool:
        """Whether this is the paper's programme, or its unconstrained twin."""
        return self == Shape(self.sign)

    @property
    def needs_cuts(self) -> bool:
        """Whether f' must be constrained point by point; with a curvature, one end settles it."""
        return self.exact and self.sign != 0 and self.curvature == 0

    def slope_cuts(self, basis: SplineBasis, z: Coordinates, x: Array) -> Constraints:
        """The least slope, asked at each x."""
        rows = self.sign * basis.slope_matrix(x) @ z.slopes
        return Constraints(rows, np.full(len(x), self.min_slope))

    def dips(self, basis: SplineBasis, slopes: Array, tolerance: float) -> Array:
        """The x in each knot interval at which the slope falls furthest short, if it does."""
        if not self.needs_cuts:
            return np.empty(0)
        where, least = least_slopes(basis, self.sign * slopes)
        return np.unique(where[least < self.min_slope - tolerance])

    def constraints(self, basis: SplineBasis, z: Coordinates) -> Constraints:
        """The constraints on z, without those that the others imply: they trouble the solvers."""
        parts: list[tuple[Array, Array | float]] = [(z.coefficients[:0], 0.0)]
        if self.pins:
            x, y = np.array(self.pins).T
            parts.append((basis.matrix(x) @ z.coefficients, y))
        if self.needs_cuts:
            x = np.append(basis.knots, (basis.knots[1:] + basis.knots[:-1]) / 2)
            parts.append(self.slope_cuts(basis, z, x)[:2])
        elif self.sign:
            flattest = {1: slice(1), -1: slice(-1, None), 0: slice(None)}
            parts.append(
                (self.sign * z.slopes[flattest[self.sign * self.curvature]], self.min_slope)
            )
        if self.curvature:
            parts.append((self.curvature * z.curvatures, 0.0))
        extreme = {1: slice(-1, None), -1: slice(1), 0: slice(None)}
        if np.isfinite(self.low):
            parts.append((z.coefficients[extreme[-self.sign]], self.low))
        if np.isfinite(self.high):
            parts.append((-z.coefficients[extreme[self.sign]], -self.high))
        limits = np.concatenate([np.broadcast_to(limit, len(rows)) for rows, limit in parts])
        return Constraints(np.vstack([rows for rows, _ in parts]), limits, len(self.pins))

    def feasible(self, basis: SplineBasis) -> bool:
        """Whether some spline on these knots has this shape."""
        from scipy.optimize import linprog

        rows, limits, equal = self.constraints(basis, plain_coordinates(basis)).normalised()
        found = linprog(
            np.zeros(basis.n_basis),
            -rows[equal:], -limits[equal:], rows[:equal], limits[:equal],
            bounds=(None, None),
        )  # fmt: skip
        return bool(found.status != 2)

    def certified(self, basis: SplineBasis, coefficients: Array, tolerance: float) -> Array:
        """Rows of `coefficients`, rid of a solver's rounding; NaN where it is more than that."""
        tidy = coefficients
        if self.sign and not self.needs_cuts:
            least = self.min_slope * np.concatenate(([0.0], np.cumsum(basis.slope_steps)))
            tidy = self.sign * (np.maximum.accumulate(self.sign * tidy - least, axis=1) + least)
        if not self.needs_cuts:
            tidy = np.clip(tidy, self.low, self.high)
        error = np.abs(tidy - coefficients).max(axis=1)
        if self.pins:
            x, y = np.array(self.pins).T
            error += np.abs(tidy @ basis.matrix(x).T - y).max(axis=1)
        if self.curvature:
            error += _above_chords(basis, self.curvature * tidy)
        return np.where((error <= tolerance)[:, None], tidy, np.nan)

    def free_directions(self, basis: SplineBasis, z: Coordinates, coefficients: Array) -> Array:
        """The projector onto the directions of z that keep every binding constraint binding."""
        slack = 1e-8
        both = [self.constraints(basis, at) for at in (z, plain_coordinates(basis))]
        if self.needs_cuts:
            touches = self.dips(basis, basis.slopes(coefficients), -100 * slack)
            if len(touches):
                both = [
                    known.joined(self.slope_cuts(basis, at, touches))
                    for known, at in zip(both, (z, plain_coordinates(basis)), strict=True)
                ]
        whitened, plain = both[0].normalised(), both[1].normalised()
        # In γ a stiff curve's curvatures are all near zero, so a constraint must bind in z too.
        in_z = np.linalg.solve(z.coefficients, coefficients)
        binding = np.abs(plain.rows @ coefficients - plain.limits) < slack
        binding &= np.abs(whitened.rows @ in_z - whitened.limits) < 1e-5 * (1 + np.abs(in_z).max())
        rows, identity = whitened.rows[binding], np.eye(basis.n_basis)
        return identity - lstsq(rows, rows, cond=1e-5)[0] if binding.any() else identity


def _above_chords(basis: SplineBasis, coefficients: Array) -> Array:
    """How far each row is from convex. Chords of every scale see a bend across tiny knot gaps."""
    at, worst = np.append(0.0, np.cumsum(basis.slope_steps)), np.zeros(len(coefficients))
    middle = np.arange(1, basis.n_basis - 1)
    for reach in 2 ** np.arange(basis.n_basis.bit_length()):
        left, right = np.maximum(middle - reach, 0), np.minimum(middle + reach, basis.n_basis - 1)
        share = (at[middle] - at[left]) / (at[right] - at[left])
        chords = (1 - share) * coefficients[:, left] + share * coefficients[:, right]
        worst = np.maximum(worst, (coefficients[:, middle] - chords).max(axis=1))
    return worst


def plain_coordinates(basis: SplineBasis) -> Coordinates:
    """The coefficients themselves as the unknowns."""
    identity = np.eye(basis.n_basis)
    return Coordinates(identity, basis.slopes(identity).T, basis.curvatures(identity).T)
