"""Errors that carry over along x: an Ornstein-Uhlenbeck process, plus a share of white noise.

Two rows a distance d apart correlate by (1 − share) exp(−d / reach).
"""

from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.compiled import blocks, kernel
from mcsgen.solvers.points import Points
from mcsgen.splines.basis import SplineBasis

ROWS = 2048  # at a time, so that the work stays in the cache


class Correlation(NamedTuple):
    """Of the errors."""

    reach: float
    share: float

    def at(self, distance: float) -> float:
        """Between two rows."""
        return float((1 - self.share) * np.exp(-distance / self.reach))


@kernel
def _gains(gaps: Array, reach: float, share: float) -> Array:
    """Kalman's filter: each row's carry from the last, its gain, and its innovation's variance."""
    out, doubt = np.empty((3, len(gaps))), 1 - share
    for i in range(len(gaps)):
        carry = np.exp(-gaps[i] / reach)
        doubt = carry * carry * doubt + (1 - carry * carry) * (1 - share)
        out[0, i], out[1, i], out[2, i] = carry, doubt / (doubt + share), doubt + share
        doubt *= share / (doubt + share)
    return out


@kernel
def _innovations(first: Array, local: Array, y: Array, gains: Array, state: Array) -> Array:
    """Those of each column of [B y], at unit variance. `state` passes from block to block."""
    out = np.zeros((len(y), len(state)))
    for i in range(len(y)):
        row, carry, gain, scale = out[i], gains[0, i], gains[1, i], gains[2, i] ** -0.5
        row[-1] = y[i]
        for k in range(4):
            row[first[i] + k] = local[i, k]
        for j in range(len(state)):
            expected = carry * state[j] if abs(state[j]) > 1e-100 else 0.0  # denormals are slow
            surprise = row[j] - expected
            state[j], row[j] = expected + gain * surprise, scale * surprise
    return out


class Series:
    """Rows in order of x, scaled to one variance."""

    def __init__(self, basis: SplineBasis, x: Array, y: Array, weights: Array) -> None:
        self.order = np.argsort(x, kind="stable")
        self.size, roots = basis.n_basis, np.sqrt(weights[self.order])
        self.first, local = Points.at(basis, x[self.order])
        self.local, self.y = local * roots[:, None], y[self.order] * roots
        self.gaps = np.diff(x[self.order], prepend=x.min())

    def _whitened(self, gains: Array, state: Array, rows: slice) -> Array:
        parts = self.first[rows], self.local[rows], self.y[rows]
        return _innovations(*parts, np.ascontiguousarray(gains[:, rows]), state)

    def sums(self, correlation: Correlation) -> tuple[Array, float]:
        """[B y]ᵀV⁻¹[B y], and log det V."""
        gains, state = _gains(self.gaps, *correlation), np.zeros(self.size + 1)
        parts = (self._whitened(gains, state, rows) for rows in blocks(len(self.y), ROWS))
        return np.asarray(sum(part.T @ part for part in parts)), float(np.log(gains[2]).sum())

    def innovations(self, correlation: Correlation, coefficients: Array) -> Array:
        """What is new in each row's residual, in the rows' own order."""
        gains, state = _gains(self.gaps, *correlation), np.zeros(self.size + 1)
        found, residual = np.empty(len(self.y)), np.append(-coefficients, 1)
        for rows in blocks(len(self.y), ROWS):
            found[self.order[rows]] = self._whitened(gains, state, rows) @ residual
        return found
