"""Unknowns z in which every term is centred and the penalty of term j is λⱼ ‖zⱼ‖²."""

from collections.abc import Sequence
from itertools import combinations, pairwise

import numpy as np

from mcsgen.additive.design import places
from mcsgen.additive.terms import Term
from mcsgen.arrays import Array

COLLINEAR = 1e-11  # the share of a column's variance that the others may leave
RIDGE = 1e-6  # of the total weight, on what the data leave open


class TermCoordinates:
    """z holds the intercept, then each term's free part, then each term's bends."""

    def __init__(self, terms: Sequence[Term], gram: Array) -> None:
        """`gram` is XᵀWX for the weights under which each term averages 0."""
        self.terms, self.places = terms, places(terms)
        self.means = gram[0] / gram[0, 0]
        parts = [self._orthogonal(term, at, gram) for term, at in self._placed()]
        frees, bends = zip(*parts, strict=True)
        ends = np.cumsum([1, *(part.shape[1] for part in (*frees, *bends))]).tolist()
        spans = [slice(*pair) for pair in pairwise(ends)]
        self.free, self.bends = spans[: len(terms)], spans[len(terms) :]
        self.n_free, self.size = ends[len(terms)], ends[-1]
        self.to_coefficients = np.zeros((len(gram), self.size))
        self.to_coefficients[0, 0] = 1
        for at, span, part in zip(self.places * 2, spans, (*frees, *bends), strict=True):
            self.to_coefficients[at, span] = part
        lines = self.to_coefficients[:, : self.n_free]
        self._correlations = lines.T @ gram @ lines / gram[0, 0]
        variances, directions = np.linalg.eigh(self._correlations)
        self._open = directions[:, variances < COLLINEAR]
        self.ridge = RIDGE * gram[0, 0] * self._open @ self._open.T

    def _placed(self) -> list[tuple[Term, slice]]:
        return list(zip(self.terms, self.places, strict=True))

    def _orthogonal(self, term: Term, at: slice, gram: Array) -> tuple[Array, Array]:
        """The free part with unit variance, and the bends with no share of it; both centred."""
        own = gram[at, at] / gram[0, 0]
        free, bends = (part - self.means[at] @ part for part in (term.free(), term.bends()))
        free = np.linalg.solve(np.linalg.cholesky(free.T @ own @ free), free.T).T
        return free, bends - free @ (free.T @ own @ bends)

    def collinear(self) -> list[int]:
        """The terms whose free parts the data cannot tell apart."""
        return [at for at, span in enumerate(self.free) if (self._open[span] ** 2).sum() > 1e-8]

    def copies(self) -> tuple[int, int] | None:
        """Two terms whose columns say the same, be it in other units or by other labels."""
        for first, second in combinations(self.collinear(), 2):
            shared = self._correlations[self.free[first], self.free[second]]
            if (shared**2).sum() > max(shared.shape) - 1e-9:
                return first, second
        return None

    def penalties(self, lams: Array) -> Array:
        """The weight of each z² in the penalty."""
        sizes = [span.stop - span.start for span in self.bends]
        return np.append(np.zeros(self.n_free), np.repeat(lams, sizes))

    def penalty(self, lams: Array, z: Array) -> float:
        """Σ λⱼ ∫ fⱼ''(u)² du, and the ridge."""
        lines = z[: self.n_free]
        return float(self.penalties(lams) @ z**2 + lines @ self.ridge @ lines)

    def by_term(self, values: Array) -> Array:
        """The sum of a value for each z, over each term."""
        spans = zip(self.free, self.bends, strict=True)
        return np.array([values[free].sum() + values[bends].sum() for free, bends in spans])

    def rises(self, signs: Array) -> Array:
        """Rows A with Az ≥ 0 where each term's coefficients are ordered as its sign says."""
        rows = [
            sign * np.diff(self.to_coefficients[at], axis=0)
            for sign, at in zip(signs, self.places, strict=True)
            if sign
        ]
        return np.vstack([np.empty((0, self.size)), *rows])

    def coefficients(self, z: Array, signs: Array) -> Array:
        """The intercept and each term's coefficients, with no rounding against their order."""
        found = z @ self.to_coefficients.T
        for sign, at in zip(signs, self.places, strict=True):
            if sign:
                found[..., at] = sign * np.maximum.accumulate(sign * found[..., at], axis=-1)
        return np.asarray(found)
