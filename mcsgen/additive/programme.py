"""The joint programme of all terms, and its exact solution."""

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth

from mcsgen.additive.problem import Equations, Problem
from mcsgen.additive.projection import multipliers
from mcsgen.additive.terms import MONOTONE, random_among
from mcsgen.arrays import Array
from mcsgen.curves.reweighting import Descent, descend
from mcsgen.model.clusters import Elimination
from mcsgen.model.dense import whitener_of
from mcsgen.model.responses.base import NoiseModel
from mcsgen.solvers.equations import NormalEquations


class Variances(NamedTuple):
    """By the place of each term, and over σ²."""

    roughness: dict[int, Array]  # as `Roughness` takes it
    levels: dict[int, float]  # the variance of a random term's

    def penalty(self, problem: Problem, shares: dict[int, float] | None = None) -> Array:
        """On the dense coefficients. Each curve's may be taken at a share."""
        form = np.zeros((problem.design.dense,) * 2)
        for at, logs in self.roughness.items():
            own, share = problem.usual(at), shares[at] if shares else 1.0
            form[own, own] = share * problem.roughness[at].penalty(logs)
        for at in random_among(problem.terms)[1:]:
            np.fill_diagonal(form[(own := problem.design.places[at]), own], 1 / self.levels[at])
        return form


class JointProgramme:
    """Minimise γᵀHγ − 2bᵀγ with each monotone term's coefficients in order, for any b.

    With γ = Mv and MMᵀ = H⁻¹, that is the point v nearest Mᵀb within a cone.
    """

    def __init__(
        self, problem: Problem, equations: Equations, variances: Variances,
        signs: Array | None = None,
    ) -> None:  # fmt: skip
        self.problem, self.equations, self.variances = problem, equations, variances
        self.signs = np.zeros(len(problem.terms), int) if signs is None else signs
        self.sums, self.elimination = equations.sums, None
        if equations.clusters and (at := problem.design.absorbed) is not None:
            self.elimination = Elimination(equations.clusters, np.array([[variances.levels[at]]]))
            self.sums = self.sums - self.elimination.explained
        self.penalty, self.rhs = variances.penalty(problem) + problem.anchor, self.sums[-1, :-1]
        self.whitener = whitener_of(self.sums[:-1, :-1] + self.penalty)

    def signed(self, signs: Array) -> "JointProgramme":
        """The programme in which each term rises (1), falls (−1) or is free (0)."""
        other = copy(self)
        other.signs = signs
        for name in ("_normals", "_own", "solution", "term_df"):
            vars(other).pop(name, None)
        return other

    def but(self, term: int, sign: int) -> "JointProgramme":
        """The programme with another sign for one term."""
        return self.signed(np.where(np.arange(len(self.signs)) == term, sign, self.signs))

    def directed(self) -> "JointProgramme":
        """The programme in which no "auto" term would fit better the other way round."""
        problem = self.problem
        signs = np.array([MONOTONE.get(term.shape, 0) for term in problem.terms])
        undecided = [at for at, term in enumerate(problem.terms) if term.shape == "auto"]
        free = self.whitener @ (self.rhs @ self.whitener)
        for at in undecided:
            usual, place = problem.terms[at].usual, problem.usual(at)
            weights = problem.means[at][:usual]
            ranks = np.cumsum(weights) - weights / 2 - weights.sum() / 2
            signs[at] = -1 if (weights * ranks) @ free[place] < 0 else 1
        best, before = self.signed(signs), None
        while best is not before:
            before = best
            for at in undecided:
                other = best.but(at, -best.signs[at])
                if other.explained > best.explained + 1e-9 * abs(best.explained):
                    best = other
        return best

    @cached_property
    def _normals(self) -> Array:
        rises = [
            sign * np.diff(self.whitener[self.problem.usual(at)], axis=0)
            for at, sign in enumerate(self.signs)
            if sign
        ]
        normals = np.vstack([self.whitener[:0], *rises])
        return np.asarray(normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300))

    def with_levels(self, dense: Array) -> Array:
        """Along the last axis, the dense coefficients and then the best absorbed ones."""
        if self.elimination is None:
            return dense
        gains = self.elimination.gains[:, 0]
        return np.concatenate((dense, gains[:, -1] - dense @ gains[:, :-1].T), axis=-1)

    def solve(self, rhs: Array) -> Array:
        """The coefficients for each row b of `rhs`."""
        targets, normals = rhs @ self.whitener, self._normals
        return self.with_levels(
            (targets + multipliers(normals, targets) @ normals) @ self.whitener.T
        )

    @cached_property
    def _own(self) -> tuple[Array, Array]:
        target = self.rhs @ self.whitener
        pushes = multipliers(self._normals, target[None])[0]
        return target + pushes @ self._normals, pushes > 0

    @cached_property
    def solution(self) -> Array:
        """The coefficients for the rows themselves."""
        return self.with_levels(self.whitener @ self._own[0])

    @property
    def explained(self) -> float:
        """How far that solution lowers the objective."""
        return float(self._own[0] @ self._own[0])

    @cached_property
    def term_df(self) -> Array:
        """Each term's share of the trace of the hat matrix. The intercept has one more."""
        free, binding = self.whitener, self._normals[self._own[1]]
        if len(binding):  # H⁻¹ on the face of the cone that holds the solution
            held = orth(binding.T)
            free = free - free @ held @ held.T
        shares = (self.sums[:-1, :-1] @ free * free).sum(axis=1)
        if self.elimination:
            shares = np.append(shares, self.elimination.df(free))
        return np.maximum([shares[place].sum() for place in self.problem.design.places], 0)

    def cost(self, coefficients: Array) -> float:
        """The penalty on the dense coefficients, by its roots, since a stiff form rounds badly."""
        problem, own = self.problem, coefficients[: self.problem.design.dense]
        roots, rest = self._roots
        bends = (root @ own[problem.usual(at)] for at, root in roots.items())
        return float(own @ rest @ own + sum(each @ each for each in bends))

    @cached_property
    def _roots(self) -> tuple[dict[int, Array], Array]:
        problem, variances = self.problem, self.variances
        roots = {at: problem.roughness[at].root(logs) for at, logs in variances.roughness.items()}
        return roots, variances._replace(roughness={}).penalty(problem) + problem.anchor

    @property
    def least_squares(self) -> float:
        """The objective of the unconstrained solution."""
        residual = np.append(-self.whitener @ (self.rhs @ self.whitener), 1)
        return max(float(residual @ self.sums @ residual), 0) + self.cost(residual)

    def converged(
        self, observed: NormalEquations, noise: NoiseModel, start: Array, enough: float
    ) -> tuple[Array, "JointProgramme"]:
        """The best coefficients under a noise model, and the programme of their working rows."""
        problem, dense = self.problem, self.problem.design.dense
        if noise.passes == 1:
            return self.solution, self
        absorbed = self.elimination.covariance[0, 0] if self.elimination else 1.0

        def of_rows(rows: NormalEquations) -> JointProgramme:
            return JointProgramme(problem, problem.equations(rows), self.variances, self.signs)

        def penalty(found: Array) -> float:
            return self.cost(found) + float(found[dense:] @ found[dense:] / absorbed)

        curves = Descent(problem.values, penalty, lambda rows: of_rows(rows).solution)
        found = descend(observed, noise, curves, start, enough)
        return found, of_rows(noise.working(observed, problem.values(found)))
