"""The basis of every term at some rows: one sparse matrix X, whose first column is 1."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from mcsgen.additive.terms import Term, random_among
from mcsgen.arrays import Array
from mcsgen.solvers.compiled import blocks, kernel

ROWS = 4096  # at a time, so that the work stays in the cache


@kernel
def _upper_sums(
    columns: Array, values: Array, width: int, y: Array, weights: Array, size: int
) -> Array:
    sums = np.zeros((size + 1, size + 1))
    for row in range(len(weights)):
        at, here = columns[row], values[row]
        for i in range(width):
            line, weighted = sums[at[i]], weights[row] * here[i]
            for j in range(i, width):
                line[np.uint32(at[j])] += weighted * here[j]
            line[size] += weighted * y[row]
        sums[size, size] += weights[row] * y[row] * y[row]
    return sums


class DesignMatrix:
    """X for columns on their fitting scales.

    The largest random term is `absorbed`: its columns come last, and stay out of dense matrices.
    """

    def __init__(self, terms: Sequence[Term], columns: Sequence[Array]) -> None:
        self.absorbed, n = next(iter(random_among(terms)), None), len(columns[0])
        order = sorted(range(len(terms)), key=lambda at: at == self.absorbed)
        ends = dict(zip(order, 1 + np.cumsum([terms[at].size for at in order]), strict=True))
        self.places = [slice(int(ends[at]) - t.size, int(ends[at])) for at, t in enumerate(terms)]
        self.size = self.places[order[-1]].stop
        self.dense = self.size if self.absorbed is None else self.places[self.absorbed].start
        width = 1 + sum(term.local(np.empty(0))[1].shape[1] for term in terms)
        self._columns, self._values = np.zeros((n, width), np.int32), np.ones((n, width))
        for rows in blocks(n, ROWS):
            filled = 1
            for at in order:
                alive, local = terms[at].local(columns[at][rows])
                own = slice(filled, filled := filled + local.shape[1])
                self._columns[rows, own] = alive + self.places[at].start
                self._values[rows, own] = local
        starts = np.arange(n + 1) * width
        starts = starts.astype(np.int32) if starts[-1] < 2**31 else starts  # or all are widened
        self.matrix = sparse.csr_array(
            (self._values.ravel(), self._columns.ravel(), starts), shape=(n, self.size)
        )

    @cached_property
    def dense_columns(self) -> sparse.csr_array:
        """X without the absorbed term."""
        return self.matrix[:, : self.dense]

    def sums(self, y: Array, weights: Array) -> Array:
        """[X y]ᵀW[X y], without the absorbed term."""
        width = self._columns.shape[1] - (self.absorbed is not None)
        y, weights = np.ascontiguousarray(y), np.ascontiguousarray(weights)
        upper = _upper_sums(self._columns, self._values, width, y, weights, self.dense)
        sums = upper + upper.T
        np.fill_diagonal(sums, upper.diagonal())
        return np.asarray(sums)
