"""The joint programme of all terms, and its exact solution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, lapack, orth
from scipy.optimize import lsq_linear, nnls

from mcsgen.additive.coordinates import Coordinates
from mcsgen.arrays import Array
from mcsgen.solvers.shape import SolverError

TOLERANCE = 1e-8  # on the optimality conditions, relative to the size of the fit


@dataclass(frozen=True, eq=False)
class Equations:
    """Working rows, reduced to the normal equations of z."""

    coordinates: Coordinates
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


def _is_optimal(normals: Array, target: Array, multipliers: Array) -> bool:
    slack, rounding = normals @ (target + multipliers @ normals), np.linalg.norm(target) + 1e-100
    return bool(np.where(multipliers > 0, np.abs(slack), -slack).max() <= TOLERANCE * rounding)


def _multipliers(normals: Array, target: Array) -> Array:
    """μ ≥ 0 such that target + Nᵀμ is the nearest point v with Nv ≥ 0: the dual programme."""
    if (normals @ target >= 0).all():
        return np.zeros(len(normals))
    try:
        found = nnls(normals.T, -target, maxiter=30 * len(normals))[0]
        if _is_optimal(normals, target, found):
            return np.asarray(found)
    except (RuntimeError, np.linalg.LinAlgError):
        pass  # nearly parallel constraints can stall it; the slower method copes
    found = lsq_linear(normals.T, -target, (0, np.inf), "bvls", 1e-14, max_iter=9999).x
    if not _is_optimal(normals, target, found):
        raise SolverError(
            "The solver could not meet its optimality conditions. Leave out terms that are "
            "nearly alike, or take the log of a column that spans many decades."
        )
    return np.asarray(found)


@dataclass(frozen=True, eq=False)
class Programme:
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

    def flipped(self, term: int) -> "Programme":
        """The programme with one term's direction reversed."""
        signs = self.signs.copy()
        signs[term] *= -1
        other = Programme(self.equations, self.lams, signs)
        other.__dict__["whitener"] = self.whitener
        return other

    @cached_property
    def _normals(self) -> Array:
        normals = self.equations.coordinates.rises(self.signs) @ self.whitener
        return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))

    def solve(self, rhs: Array) -> Array:
        """z (m, p) for each row b of `rhs`."""
        targets, normals = rhs @ self.whitener, self._normals
        multipliers = np.array([_multipliers(normals, target) for target in targets])
        return np.asarray((targets + multipliers @ normals) @ self.whitener.T)

    @cached_property
    def _own(self) -> tuple[Array, Array]:
        target = self.equations.rhs @ self.whitener
        multipliers = _multipliers(self._normals, target)
        return self.whitener @ (target + multipliers @ self._normals), multipliers > 0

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
