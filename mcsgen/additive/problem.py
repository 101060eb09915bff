"""The rows of an additive model on the bases of its terms, and their normal equations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from mcsgen.additive.design import DesignMatrix
from mcsgen.additive.terms import Term, curved_among
from mcsgen.arrays import Array
from mcsgen.curves.observations import Observations
from mcsgen.model.clusters import Clusters
from mcsgen.model.posterior import ROUNDING
from mcsgen.model.responses.links import IDENTITY, Link
from mcsgen.model.term import Roughness
from mcsgen.solvers.equations import NormalEquations

COLLINEAR = 1e-11  # the share of a column's variance that the others may leave
RIDGE = 1e-6  # of the total weight, on what the data leave open


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows of positive weight: a column for each term, on its fitting scale, and the responses."""

    columns: tuple[Array, ...]
    responses: Observations  # their x is 0, since no one column orders the noise
    link: Link = IDENTITY

    def without_events(self, terms: Sequence[Term]) -> Iterator[tuple[int, float, int]]:
        """The term and x of each free level whose every y is 0 (side −1), or is 1 of 1 (side 1)."""
        for at, (term, x) in enumerate(zip(terms, self.columns, strict=True)):
            if self.link is IDENTITY or term.shape == "random" or not (named := [*term.named()]):
                continue
            for side, end in ((-1, self.link.low), (1, self.link.high)):
                for level in np.setdiff1d(named, x[self.responses.y != end]):
                    yield at, float(level), side


class Equations(NamedTuple):
    """Working rows, and their sums."""

    rows: NormalEquations
    sums: Array
    clusters: Clusters | None  # of the absorbed term


class Lines:
    """What no penalty holds back: each term's line or levels, centred and of unit variance."""

    def __init__(self, terms: Sequence[Term], design: DesignMatrix, gram: Array) -> None:
        parts = [term.free() for term in terms]
        ends = np.cumsum([0, *(part.shape[1] for part in parts)]).tolist()
        self.spans, self.count = [slice(*pair) for pair in pairwise(ends)], 1 + ends[-1]
        lines, gram = np.zeros((len(gram), ends[-1])), gram / gram[0, 0]
        for part, at, span in zip(parts, design.places, self.spans, strict=True):
            if part.size:
                part = part - gram[0, at] @ part
                root = np.linalg.cholesky(part.T @ gram[at, at] @ part)
                lines[at, span] = np.linalg.solve(root, part.T).T
        self._correlations = lines.T @ gram @ lines
        variances, directions = np.linalg.eigh(self._correlations)
        self._open = directions[:, variances < COLLINEAR]
        self.open = np.linalg.qr(lines @ self._open)[0]  # coefficients that change no row

    def collinear(self) -> list[int]:
        """The terms whose free parts the data cannot tell apart."""
        return [at for at, span in enumerate(self.spans) if (self._open[span] ** 2).sum() > 1e-8]

    def copies(self) -> tuple[int, int] | None:
        """Two terms whose columns say the same, be it in other units or by other labels."""
        for first, second in combinations(self.collinear(), 2):
            shared = self._correlations[self.spans[first], self.spans[second]]
            if (shared**2).sum() > max(shared.shape) - 1e-9:
                return first, second
        return None


class Problem:
    """A sample on the bases of its terms, with y standardised."""

    def __init__(self, terms: Sequence[Term], sample: Sample) -> None:
        self.terms, self.sample, self.curved = terms, sample, curved_among(terms)
        self.design = design = DesignMatrix(terms, sample.columns)
        self.observed = observed = sample.responses.equations(np.array([0.0, 1.0]))
        self._own = self._equations(observed)
        gram, weight = self._own.sums[:-1, :-1], observed.total_weight
        self.lines, self.empty = Lines(terms, design, gram), list(sample.without_events(terms))
        # The intercept can take any term's mean, so a penalty on that mean sets it to 0 exactly.
        self.means, self.centring = {}, np.zeros_like(gram)
        for at, (term, place) in enumerate(zip(terms, design.places, strict=True)):
            if term.shape != "random":
                # A level without events lies infinitely far out, and would take the mean with it.
                means = gram[0, place].copy()
                means[term.coefficient_at(np.array([x for k, x, _ in self.empty if k == at]))] = 0
                means = means if means.any() else gram[0, place]
                self.means[at] = means = means / means.sum()
                self.centring[place, place] = weight * np.outer(means, means)
        self.anchor = self.centring + RIDGE * weight * self.lines.open @ self.lines.open.T
        self.roughness = {at: Roughness(term.basis, weight) for at, term in self.curved.items()}

    def _equations(self, rows: NormalEquations) -> Equations:
        design, clusters = self.design, None
        if design.absorbed is not None:
            codes, ones = self.sample.columns[design.absorbed].astype(int), np.ones((rows.n, 1))
            clusters = Clusters(codes, ones, design.dense_columns, rows.y, rows.weights)
        sums = design.sums(rows.y, rows.weights)
        sums[-1, -1] += ROUNDING**2 * sums[0, 0] / rows.n
        return Equations(rows, sums, clusters)

    def equations(self, rows: NormalEquations) -> Equations:
        """Those of a noise model's working rows."""
        return self._own if rows is self.observed else self._equations(rows)

    def usual(self, at: int) -> slice:
        """Where a term's coefficients stand, but for the special ones."""
        start = self.design.places[at].start
        return slice(start, start + self.terms[at].usual)

    def values(self, coefficients: Array) -> Array:
        """The sum at the rows."""
        return np.asarray(self.design.matrix @ coefficients)

    def tidied(self, coefficients: Array, signs: Array) -> Array:
        """Along the last axis: in order and centred, with no rounding against either."""
        found = coefficients.copy()
        for at, means in self.means.items():
            if sign := signs[at]:
                own = self.usual(at)
                found[..., own] = sign * np.maximum.accumulate(sign * found[..., own], axis=-1)
            mean = found[..., self.design.places[at]] @ means
            found[..., self.design.places[at]] -= mean[..., None]
            found[..., 0] += mean
        return found
