"""The basis of every term at some rows: one sparse matrix X, whose first column is 1."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from mcsgen.additive.terms import Term
from mcsgen.arrays import Array
from mcsgen.solvers.compiled import blocks, kernel

ROWS = 4096  # at a time, so that the work stays in the cache


@kernel
def _upper_gram(columns: Array, values: Array, weights: Array, size: int) -> Array:
    gram = np.zeros((size, size))
    for row in range(len(weights)):
        at, here = columns[row], values[row]
        for i in range(len(at)):
            line, weighted = gram[at[i]], weights[row] * here[i]
            for j in range(i, len(at)):
                line[np.uint32(at[j])] += weighted * here[j]
    return gram


def places(terms: Sequence[Term]) -> list[slice]:
    """Where each term's coefficients stand, after the intercept."""
    ends = 1 + np.cumsum([term.size for term in terms])
    return [slice(int(end) - term.size, int(end)) for term, end in zip(terms, ends, strict=True)]


class DesignMatrix:
    """X for columns on their fitting scales."""

    def __init__(self, terms: Sequence[Term], columns: Sequence[Array]) -> None:
        self.places, n = places(terms), len(columns[0])
        self.size = self.places[-1].stop
        ends = np.cumsum([1, *(term.local(np.empty(0))[1].shape[1] for term in terms)])
        self._columns, self._values = np.zeros((n, ends[-1]), np.int32), np.ones((n, ends[-1]))
        for rows in blocks(n, ROWS):
            for at, (term, x) in enumerate(zip(terms, columns, strict=True)):
                first, local = term.local(x[rows])
                alive, offsets = slice(ends[at], ends[at + 1]), np.arange(local.shape[1])
                self._columns[rows, alive] = first[:, None] + (self.places[at].start + offsets)
                self._values[rows, alive] = local
        starts = np.arange(n + 1) * ends[-1]
        starts = starts.astype(np.int32) if starts[-1] < 2**31 else starts  # or all are widened
        self.matrix = sparse.csr_array(
            (self._values.ravel(), self._columns.ravel(), starts), shape=(n, self.size)
        )

    def gram(self, weights: Array) -> Array:
        """XᵀWX."""
        upper = _upper_gram(self._columns, self._values, np.ascontiguousarray(weights), self.size)
        return np.asarray(upper + np.triu(upper, 1).T)

    def quadratic_forms(self, form: Array) -> Array:
        """xᵀ · form · x for each row x."""
        parts = []
        for rows in blocks(len(self._values), ROWS):
            products = np.take_along_axis(self.matrix[rows] @ form, self._columns[rows], axis=1)
            parts.append((products * self._values[rows]).sum(axis=1))
        return np.concatenate(parts)
