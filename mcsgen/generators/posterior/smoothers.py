"""Cubic smoothing splines, averaged over λ by their marginal likelihood.

A smoothing spline is the posterior mean of an integrated Wiener process. Two information filters,
one from each end, give it with its variance and likelihood in O(G), at any spacing of the sites.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.compiled import kernel, subkernel

LEAST_VARIANCE = 1e-12  # of the noise, for standardised y; rounding takes over below it
USUAL, EXTRA = 20, 4  # values of 1 / λ: up to near interpolation, and on for very precise data
LANES = USUAL + EXTRA
SHIFTS = (-4, -2, 0, 2, 4)  # in lanes, from the smoothest fit to the roughest
MIDDLE = SHIFTS.index(0)
_LOG_PRIOR = np.concatenate(([1.0], np.zeros(USUAL - 1), np.full(EXTRA, -2.0)))


class Smoothed(NamedTuple):
    """For B data sets on G sites."""

    fits: Array  # (B, len(SHIFTS), G)
    slopes: Array  # (B, G) of the middle fit, as are the rest
    variance: Array  # (B, G)
    leverage: Array  # (B, G)
    noise: Array  # (B,) the variance of a row of weight 1
    evidence: Array  # (B,) the log likelihood, over that of a straight line
    lanes: Array  # (B, 3, G, LANES) each λ's heights, slopes and unscaled variances


@subkernel
def _filter(
    gaps: Array, local: Array, rates: Array, y: Array, w: Array, out: Array, logs: Array
) -> None:
    """What the sites before each one say of its height and slope, as a precision and a vector."""
    state, product = np.zeros((6, LANES)), np.ones(LANES)
    logs[:] = 0
    for i in range(len(y)):
        h, scale = (gaps[i], local[i]) if i < len(gaps) else (0.0, 0.0)
        weight, pull = w[i], w[i] * y[i]
        for part in range(5):
            for k in range(LANES):
                out[i, part, k] = state[part, k]
        for k in range(LANES):
            a, p = state[0, k] + weight, state[3, k] + pull
            det = state[5, k] + weight * state[2, k]
            b, r = state[1, k] - h * a, state[4, k] - h * p
            c = state[2, k] - h * (state[1, k] + b)
            q22 = rates[k] * scale * h
            q12, q11 = q22 * h / 2, q22 * h * h / 3
            m11, m22 = 1 + a * q11 + b * q12, 1 + b * q12 + c * q22
            size = m11 + m22 - 1 + det * q11 * q22 / 4
            product[k] *= size
            inverse = 1 / size
            state[0, k] = (a + det * q22) * inverse
            state[1, k] = (b - det * q12) * inverse
            state[2, k] = (c + det * q11) * inverse
            state[3, k] = (m22 * p - (a * q12 + b * q22) * r) * inverse
            state[4, k] = (m11 * r - (b * q11 + c * q12) * p) * inverse
            state[5, k] = det * inverse
        if i % 12 == 11:
            for k in range(LANES):
                logs[k], product[k] = logs[k] + np.log(product[k]), 1.0
    for k in range(LANES):
        logs[k] += np.log(product[k] * state[5, k])


@kernel
def _lanes(
    gaps: Array, local: Array, rates: Array, y: Array, w: Array, within: Array
) -> tuple[Array, Array, Array]:
    """(B, 3, G, LANES) heights, slopes and variances; (B, LANES) squares and log determinants."""
    sets, size = y.shape
    found, squares = np.empty((sets, 3, size, LANES)), np.empty((sets, LANES))
    logs, unused = np.empty((sets, LANES)), np.empty(LANES)
    ahead, behind = np.empty((size, 5, LANES)), np.empty((size, 5, LANES))
    for s in range(sets):
        _filter(gaps, local[s], rates, y[s], w[s], ahead, logs[s])
        _filter(
            gaps[::-1].copy(),
            local[s, ::-1].copy(),
            rates,
            y[s, ::-1].copy(),
            w[s, ::-1].copy(),
            behind,
            unused,
        )
        squares[s] = within[s]
        for i in range(size):
            j, weight, value = size - 1 - i, w[s, i], y[s, i]
            for k in range(LANES):
                a = ahead[i, 0, k] + behind[j, 0, k] + weight
                b, c = ahead[i, 1, k] - behind[j, 1, k], ahead[i, 2, k] + behind[j, 2, k]
                p = ahead[i, 3, k] + behind[j, 3, k] + weight * value
                r = ahead[i, 4, k] - behind[j, 4, k]
                inverse = 1 / (a * c - b * b)
                height = (c * p - b * r) * inverse
                found[s, 0, i, k], found[s, 1, i, k] = height, (a * r - b * p) * inverse
                found[s, 2, i, k] = c * inverse
                squares[s, k] += weight * value * (value - height)
    return found, squares, logs


@lru_cache
def _rates(distinct: int) -> Array:
    """1 / λ for weights that sum to 1. A spline has about rate^¼ / 2.83 degrees of freedom."""
    usual = (7.0 * distinct) ** (4 * np.arange(USUAL) / (USUAL - 1))
    return np.append(usual, usual[-1] * 20.0 ** np.arange(1, EXTRA + 1))


def _shifted(lanes: int) -> Array:
    return np.eye(LANES)[np.clip(np.arange(LANES) + lanes, 0, LANES - 1)]


_SHIFTING = np.concatenate([_shifted(lanes) for lanes in SHIFTS], axis=1)


def softmax(logs: Array) -> tuple[Array, Array]:
    """exp(logs) scaled to sum to 1 along the last axis, and the log of that sum."""
    top = logs.max(-1, keepdims=True)
    shares = np.exp(np.maximum(logs - top, -60))
    total = shares.sum(-1, keepdims=True)
    return shares / total, (top + np.log(total))[..., 0]


def smoothed(
    x: Array, y: Array, w: Array, within: Array, n: float, local: Array | None = None
) -> Smoothed:
    """Splines of y (B, G) with weights w (B, G), which may bend `local` (B, G − 1) times as freely.

    `within` (B,) are the squares about the sites' means, and `n` counts the rows.
    """
    local = np.ones((len(y), len(x) - 1)) if local is None else local
    found, squares, logs = _lanes(np.diff(x), local, _rates(int((w[0] > 0).sum())), y, w, within)
    squares = np.maximum(squares, 0) + LEAST_VARIANCE
    likelihood = -(logs + (n - 2) * np.log(squares)) / 2
    shares, evidence = softmax(likelihood + _LOG_PRIOR)
    fits = (shares @ _SHIFTING).reshape(len(y), -1, LANES) @ found[:, 0].mT
    noise, column = squares / (n - 2), shares[..., None]
    between = (found[:, 0] - fits[:, MIDDLE, :, None]) ** 2 @ column
    variance = found[:, 2] @ (column * noise[..., None]) + between
    return Smoothed(
        fits, (found[:, 1] @ column)[..., 0], variance[..., 0], w * (found[:, 2] @ column)[..., 0],
        (shares * noise).sum(-1), evidence - likelihood[:, 0], found,
    )  # fmt: skip


def by_cross_validation(
    splines: Smoothed, y: Array, w: Array, within: Array, n: float
) -> tuple[Array, Array]:
    """(B, G) and (B,): the splines averaged by their GCV scores, and their degrees of freedom.

    The likelihood takes a small wave on a slope for noise, and GCV does not.
    """
    heights = splines.lanes[:, 0]
    squares = (w[:, None] @ (heights - y[..., None]) ** 2)[:, 0] + within[:, None] + LEAST_VARIANCE
    df = (w[:, None] @ splines.lanes[:, 2])[:, 0]
    scores = np.log(squares) - 2 * np.log(np.maximum(1 - 1.1 * df / n, 1e-6))
    shares, _ = softmax(-n / 2 * scores + _LOG_PRIOR)
    return (heights @ shares[..., None])[..., 0], (df * shares).sum(-1)


def every_spline(x: Array, y: Array, w: Array) -> Array:
    """(G, LANES): the splines of one data set, from the smoothest to the roughest."""
    found = _lanes(
        np.diff(x), np.ones((1, len(x) - 1)), _rates(len(x)), y[None], w[None], np.zeros(1)
    )
    return np.asarray(found[0][0, 0])
