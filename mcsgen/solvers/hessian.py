"""The matrix H = BᵀWB + λΩ of a fit, and what can be computed from it in O(J) a vector."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers import sweep
from mcsgen.solvers.banded import band_product
from mcsgen.splines.basis import SplineBasis


class Coordinates(NamedTuple):
    """Linear maps from some J unknowns to a spline's coefficients, slopes and curvatures."""

    coefficients: Array
    slopes: Array
    curvatures: Array


@dataclass(frozen=True, eq=False)
class Hessian:
    """The quadratic form γᵀ(BᵀWB)γ + λ ∫ stiffness · f''(u)² du."""

    basis: SplineBasis
    gram: Array  # the band of BᵀWB
    lam: float
    stiffness: Array | float = 1.0  # of each knot interval
    # Roughness always costs this much relative to the data, which settles what they leave open.
    floor: float = 1e-13

    @cached_property
    def geometry(self) -> Array:
        """What `sweep.stage_costs` needs to know of the knots and the penalty."""
        basis = self.basis
        geometry = np.zeros((basis.n_basis, 4))
        geometry[1:, 0] = basis.slope_steps
        geometry[1:, 1] = np.concatenate(([1.0], basis.curvature_steps))
        geometry[3:, 2] = self.stiffness * basis.widths / 3
        geometry[3:, 3] = self.floor * basis.widths / (3 * basis.local_roughness)
        return geometry

    @cached_property
    def stages(self) -> Array:
        """The system in the sweep's variables."""
        return sweep.stage_costs(self.gram, self.geometry)

    def at(self, lam: float) -> "Hessian":
        """The same form at another λ, on which the stages do not depend."""
        other = Hessian(self.basis, self.gram, lam, self.stiffness, self.floor)
        vars(other).update(geometry=self.geometry, stages=self.stages)
        return other

    def tie_flags(self, coefficients: Array | None) -> Array:
        """1 where a coefficient equals the one before it; no ties for None."""
        flags = np.zeros(self.basis.n_basis)
        if coefficients is not None:
            flags[1:] = coefficients[1:] == coefficients[:-1]
        return flags

    def solve(self, rhs: Array, tied_like: Array | None = None) -> Array:
        """H⁻¹b for each row b, after merging the coefficients tied in `tied_like` (Theorem 3)."""
        lams, no_rules = np.full(len(rhs), self.lam), np.empty((0, 0, 0))
        ties = self.tie_flags(tied_like)
        return sweep.solve_tied(self.stages, np.ascontiguousarray(rhs), lams, ties, no_rules)

    def path(self, rhs: Array, lams: Array) -> tuple[Array, Array]:
        """The unconstrained solution at each λ, and log det H up to a constant."""
        pivots = np.empty((len(lams), len(rhs), 1))
        rows = rhs[None].repeat(len(lams), axis=0)
        solutions = sweep.solve_tied(self.stages, rows, lams, self.tie_flags(None), pivots)
        with np.errstate(invalid="ignore", divide="ignore"):
            return solutions, np.log(pivots[:, :, 0]).sum(axis=1)

    def penalty(self, coefficients: Array) -> float:
        """λ ∫ stiffness · f''(u)² du."""
        squares = self.basis.mean_square_curvatures(coefficients)
        return float(self.lam * (self.stiffness * squares) @ self.basis.widths)

    def dense_gram(self) -> Array:
        """BᵀWB as a full matrix."""
        return band_product(self.gram, np.eye(self.basis.n_basis))

    @cached_property
    def rules(self) -> Array:
        """(J, 5): each stage's three gains, a zero offset and its pivot, where nothing is tied."""
        size = self.basis.n_basis
        rules = np.empty((1, size, 5))
        sweep.solve_tied(
            self.stages, np.zeros((1, size)), np.array([self.lam]), self.tie_flags(None), rules
        )
        return np.asarray(rules[0])

    @cached_property
    def whitened(self) -> Coordinates:
        """Coordinates z in which H is the identity: γ = Mz, with MMᵀ = H⁻¹."""
        size, rules = self.basis.n_basis, self.rules
        g, s, c = np.zeros((3, size, size))
        g[0, 0] = rules[0, 4] ** -0.5
        for j in range(1, size):
            gain_g, gain_s, gain_e, _, pivot = rules[j]
            c[j] = -(gain_g * g[j - 1] + gain_s * s[j - 1] + gain_e * c[j - 1])
            c[j, j] = pivot**-0.5
            s[j] = s[j - 1] + self.geometry[j, 1] * c[j]
            g[j] = g[j - 1] + self.geometry[j, 0] * s[j]
        return Coordinates(g, s[1:], c[2:])
