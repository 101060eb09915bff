"""The joint programme of all terms, and its exact solution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, lapack, orth

from mcsgen.additive.coordinates import TermCoordinates
from mcsgen.additive.projection import multipliers
from mcsgen.arrays import Array
from mcsgen.solvers.shape import SolverError


@dataclass(frozen=True, eq=False)
class Equations:
    """Working rows, reduced to the normal equations of z."""

    coordinates: TermCoordinates
    gram: Array
    rhs: Array
    total_squares: float
    n: int

    def whitener(self, lams: Array) -> Array:
        """M with MMᵀ = H⁻¹, for H = ZᵀWZ + the penalty."""
        coordinates = self.coordinates
        hessian = self.gram + np.diag(coordinates.penalties(lams))
        hessian[: coordinates.n_free, : coordinates.n_free] += coordinates.ridge
        for floor in (0, 1e-13, 1e-10):  # rows of almost no weight leave H singular to rounding
            try:
                root = cholesky(hessian + np.diag(floor * np.diag(hessian)), check_finite=False)
            except np.linalg.LinAlgError:
                continue
            return np.asarray(lapack.dtrtri(root)[0])
        raise SolverError("The terms are too nearly alike to be fitted together. Leave some out.")

    def spectrum(self, term: int) -> Array:
        """Rising e, such that the term's bends alone have Σ e / (e + λ) degrees of freedom."""
        span = self.coordinates.bends[term]
        return np.maximum(np.linalg.eigvalsh(self.gram[span, span]), 0)


@dataclass(frozen=True, eq=False)
class JointProgramme:
    """Minimise zᵀHz − 2bᵀz with each monotone term's coefficients in order, for any b.

    With z = Mv, that is the point v nearest Mᵀb within a cone.
    """

    equations: Equations
    lams: Array
    signs: Array  # of each term: 1, −1, or 0 if it is free

    @cached_property
    def whitener(self) -> Array:
        """M."""
        return self.equations.whitener(self.lams)

    def flipped(self, term: int) -> "JointProgramme":
        """The programme with one term's direction reversed."""
        signs = self.signs.copy()
        signs[term] *= -1
        other = JointProgramme(self.equations, self.lams, signs)
        other.__dict__["whitener"] = self.whitener
        return other

    @cached_property
    def _normals(self) -> Array:
        normals = self.equations.coordinates.rises(self.signs) @ self.whitener
        return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))

    def solve(self, rhs: Array) -> Array:
        """z (m, p) for each row b of `rhs`."""
        targets, normals = rhs @ self.whitener, self._normals
        return np.asarray((targets + multipliers(normals, targets) @ normals) @ self.whitener.T)

    @cached_property
    def _own(self) -> tuple[Array, Array]:
        target = self.equations.rhs @ self.whitener
        pushes = multipliers(self._normals, target[None])[0]
        return self.whitener @ (target + pushes @ self._normals), pushes > 0

    @property
    def solution(self) -> Array:
        """z for the rows themselves."""
        return self._own[0]

    @property
    def explained(self) -> float:
        """How far that solution lowers the objective."""
        return float(self.solution @ self.equations.rhs)

    @cached_property
    def sensitivity(self) -> Array:
        """∂z/∂b: the inverse of H on the face of the cone that holds the solution."""
        free, binding = self.whitener, self._normals[self._own[1]]
        if len(binding):
            held = orth(binding.T)
            free = free - free @ held @ held.T
        return np.asarray(free @ free.T)

    @cached_property
    def term_df(self) -> Array:
        """Each term's share of the trace of the hat matrix. The intercept has one more."""
        shares = (self.sensitivity * self.equations.gram).sum(axis=1)
        return np.maximum(self.equations.coordinates.by_term(shares), 0)
