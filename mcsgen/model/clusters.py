"""Rows in clusters, each with coefficients b ~ N(0, σ²Ψ) of its own on a few shared columns Z.

The b are eliminated one cluster at a time, so the work is linear in the rows and the clusters.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import chdtri

from mcsgen.arrays import Array
from mcsgen.model.dense import root_of, whitener_of

DAMPING = 0.03  # of a step, which keeps what the rows leave open where it started
SETTLED, MOST_STEPS = 3e-3, 20  # a change of Ψ, over the variance of a cluster's own estimate


def _not_negative(forms: Array) -> Array:
    """Roots R of the nearest covariances RRᵀ."""
    variances, axes = np.linalg.eigh(forms)
    return np.asarray(axes * np.sqrt(np.maximum(variances, 0))[..., None, :])


class Spread(NamedTuple):
    """What is known of Ψ. In `frame`, a cluster's own estimate of its b has unit variance."""

    covariance: Array  # Ψ
    frame: Array
    seen: Array  # in that frame, the covariance of those estimates
    noise: Array  # and the part of it that the noise explains
    dof: float
    moved: float  # by the last step

    def roots(self, count: int) -> Array:
        """Of `count` values of Ψ, at even quantiles of the doubt that so few clusters leave."""
        scales = self.dof / chdtri(self.dof, (np.arange(count) + 0.5) / count)
        return np.asarray(
            self.frame @ _not_negative(scales[:, None, None] * self.seen - self.noise)
        )


def _scored(covariance: Array, scores: Array, known: Array, left: Array) -> Spread:
    """A step of Fisher scoring on the restricted likelihood, kept to covariances.

    Each cluster has its score ZᵀV⁻¹r / σ, its ZᵀV⁻¹Z as `known`, and its score's covariance.
    """
    size, usual = len(covariance), known.mean(axis=0)
    root = root_of(usual + 1e-12 * np.trace(usual) * np.eye(size))
    frame = np.linalg.inv(root)
    scores, known, left = scores @ frame, frame.T @ known @ frame, frame.T @ left @ frame
    pairs = (known.reshape(-1, size**2).T @ left.reshape(-1, size**2)).reshape((size,) * 4)
    information = pairs.transpose(0, 2, 1, 3).reshape(size**2, -1)
    information += pairs.transpose(2, 0, 3, 1).reshape(size**2, -1)
    information = information / 2 + DAMPING * len(scores) * np.eye(size**2)
    step = np.linalg.solve(information, (scores.T @ scores - left.sum(axis=0)).ravel())
    before, step = root @ covariance @ root.T, step.reshape(size, size)
    after = _not_negative(before + step)
    moved, after = float(np.abs(after @ after.T - before).max()), frame @ after
    shares = np.trace(known, axis1=1, axis2=2)
    dof = shares.sum() * np.trace(left.sum(axis=0)) / (shares @ shares)
    identity = np.eye(size)
    return Spread(after @ after.T, frame, identity + step, identity - before, max(dof, 1.0), moved)


class Clusters:
    """The sums of each cluster: ZᵀWZ, and ZᵀW[X y]."""

    def __init__(
        self, codes: Array, own: Array, design: sparse.csr_array, y: Array, weights: Array
    ) -> None:
        (n, size), count = own.shape, int(codes.max()) + 1
        columns = (size * codes[:, None] + np.arange(size)).ravel()
        weighted = sparse.csr_array(
            ((weights[:, None] * own).ravel(), columns, size * np.arange(n + 1)), (n, count * size)
        ).T.tocsr()
        self.grams = (weighted @ own).reshape(count, size, size)
        crossed = np.column_stack(((weighted @ design).toarray(), weighted @ y))
        self.crossed = crossed.reshape(count, size, -1)

    def first_guess(self) -> Array:
        """A Ψ as large as the noise of a cluster's own estimate."""
        return np.diag(1 / np.diagonal(self.grams.mean(axis=0)))


class Elimination:
    """The clusters at one Ψ."""

    def __init__(self, clusters: Clusters, covariance: Array) -> None:
        self.clusters, self.covariance = clusters, covariance
        self._shrinks = np.linalg.inv(np.eye(len(covariance)) + clusters.grams @ covariance)
        self.spreads = covariance @ self._shrinks  # of each b over σ², given the rest
        self._scores = self._shrinks @ clusters.crossed  # ZᵀV⁻¹[X y]

    @cached_property
    def gains(self) -> Array:
        """Each b is its gains times (−γ, 1)."""
        return np.asarray(self.covariance @ self._scores)

    @cached_property
    def explained(self) -> Array:
        """What the b take from the sums of all rows."""
        width = self.gains.shape[-1]
        found = self.clusters.crossed.reshape(-1, width).T @ self.gains.reshape(-1, width)
        return np.asarray((found + found.T) / 2)

    @cached_property
    def centred(self) -> tuple[Array, Array]:
        """`gains` and `explained` where the b must add up to 0."""
        total = self.gains.sum(axis=0)
        pull = np.linalg.pinv(self.spreads.sum(axis=0), 1e-12, hermitian=True) @ total
        return self.gains - self.spreads @ pull, self.explained - total.T @ pull

    def _information(self, whitener: Array) -> tuple[Array, Array]:
        """ZᵀV⁻¹Z, and what coefficients of this covariance root leave of it."""
        known, (count, size, width) = self._shrinks @ self.clusters.grams, self._scores.shape
        absorbed = (self._scores.reshape(-1, width)[:, :-1] @ whitener).reshape(count, size, -1)
        return known, known - absorbed @ absorbed.transpose(0, 2, 1)

    def df(self, whitener: Array) -> Array:
        """The degrees of freedom that each cluster takes."""
        return np.asarray((self.covariance * self._information(whitener)[1]).sum(axis=(1, 2)))

    def step(self, sums: Array, penalty: Array, rows: int, variance: float) -> Spread:
        """Toward the best Ψ, for the `sums` of all rows, and σ² if it is known or else 0."""
        sums = sums - self.explained
        whitener = whitener_of(sums[:-1, :-1] + penalty)
        residual = np.append(-whitener @ (sums[-1, :-1] @ whitener), 1)
        (known, left), scores = self._information(whitener), self._scores @ residual
        if not variance:
            squares = residual @ sums @ residual - (scores @ self.covariance * scores).sum()
            df = (self.covariance * left).sum() + (sums[:-1, :-1] @ whitener * whitener).sum()
            variance = max(squares, 1e-12 * sums[-1, -1], 1e-30) / max(rows - df, 0.5)
        return _scored(self.covariance, scores / variance**0.5, known, left)


def _settled(step: Callable[[Array], Spread], covariance: Array) -> Spread:
    for _ in range(MOST_STEPS):
        covariance = (spread := step(covariance)).covariance
        if spread.moved < SETTLED:
            break
    return spread


def estimate_spread(
    clusters: Clusters, sums: Array, penalty: Array, rows: int, variance: float,
    start: Array | None = None,
) -> Spread:  # fmt: skip
    """The Ψ that maximises the restricted likelihood, beside coefficients with this penalty."""
    return _settled(
        lambda covariance: Elimination(clusters, covariance).step(sums, penalty, rows, variance),
        clusters.first_guess() if start is None else start,
    )


def ridge_spread(sums: Array, rows: int, variance: float, start: float) -> Spread:
    """The same for levels whose `sums` have all else integrated out: each axis is a cluster."""
    sizes, axes = np.linalg.eigh(sums[:-1, :-1])
    seen = sizes > 1e-9 * max(sizes[-1], 1e-6)
    sizes, sides = (
        (sizes[seen], sums[-1, :-1] @ axes[:, seen]) if seen.any() else np.array([[1e-6], [0]])
    )

    def step(covariance: Array) -> Spread:
        shrinks = 1 / (1 + covariance[0, 0] * sizes)
        squares = max(sums[-1, -1] - covariance[0, 0] * shrinks @ sides**2, 1e-30)
        known = (shrinks * sizes)[:, None, None]
        scores = shrinks * sides / np.sqrt(variance or squares / max(rows, 1))
        return _scored(covariance, scores[:, None], known, known)

    return _settled(step, np.array([[start]]))
