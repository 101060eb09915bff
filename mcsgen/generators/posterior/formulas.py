"""Fits of a few parameters: polynomials, a wave, and a + b·g(x) for a logistic or a power g."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import eval_sh_legendre

from mcsgen.arrays import Array
from mcsgen.generators.posterior.smoothers import LEAST_VARIANCE, softmax
from mcsgen.solvers.compiled import kernel, subkernel

DEGREES = (0, 1, 2, 3, 4, 5, 7)
STEPS = 8  # of Levenberg and Marquardt's method, from the best point of a grid


def _pairs(first: Array, second: Array) -> Array:
    return np.stack(np.meshgrid(first, second), -1).reshape(-1, 2)


# The middle and the log of the steepness; the exponent and the log of the shift.
_LOGISTICS = _pairs(np.linspace(0, 1, 25), np.log(np.geomspace(3, 120, 9)))
_POWERS = _pairs(
    np.array([-4, -2, -1, -0.5, 0.01, 0.3, 0.6, 1.4, 2, 3, 5]),
    np.log([1e-3, 0.01, 0.04, 0.15, 0.5]),
)
_FREQUENCIES = 2 * np.pi * np.arange(1.2, 8.5, 0.15)
_UP_TO_DEGREES = np.tri(DEGREES[-1] + 1)[list(DEGREES)]
_RIDGE = np.diag(1e-11 * 10.0 ** np.arange(DEGREES[-1] + 1) ** 0.8)  # for more terms than sites
_LIMITS = np.array([[[-0.5, 0.0], [1.5, 6.5]], [[-12.0, -12.0], [12.0, 2.0]]])


class Formula(NamedTuple):
    """One family's fits to B data sets."""

    average: Array  # (B, G) over the grid of parameters, by likelihood
    best: Array  # (B, G)
    evidence: Array  # (B,) over a flat line's


def legendre(u: Array, degree: int) -> Array:
    """(degree + 1, len(u)): Legendre's polynomials on [0, 1]."""
    return eval_sh_legendre(np.arange(degree + 1)[:, None], u)


def polynomials(u: Array, y: Array, w: Array) -> tuple[Array, Array]:
    """(B, len(DEGREES), G): the fits; (B, 8): their coefficients on orthonormal polynomials."""
    basis = legendre(u, DEGREES[-1])
    terms = np.linalg.inv(np.linalg.cholesky((w[:, None] * basis) @ basis.T + _RIDGE)) @ basis
    coefficients = terms @ (w * y)[..., None]
    return _UP_TO_DEGREES @ (coefficients * terms), coefficients[..., 0]


def wave(u: Array, y: Array, w: Array, within: Array, n: float) -> tuple[Array, Array]:
    """(B, G): a line plus a sinusoid, averaged over its frequency; (B,): its log odds on the line.

    Each frequency's sine and cosine are taken as orthogonal, which holds for all but a few sites.
    """
    angles = (_FREQUENCIES[:, None] * (u - 0.5)).astype(np.float32)  # whose sines are far quicker
    atoms = np.concatenate((np.sin(angles), np.cos(angles)), dtype=float)
    centred = u - (w @ u)[:, None]
    terms = np.stack((np.ones(y.shape), centred / np.sqrt((w * centred**2).sum(-1))[:, None]), 1)
    line, overlaps = ((terms @ (w * y)[..., None]) * terms).sum(1), (w[:, None] * terms) @ atoms.T
    pull = (w * (y - line)) @ atoms.T
    heights = pull / np.maximum(w @ (atoms**2).T - (overlaps**2).sum(1), 0.1)
    total = ((w * (y - line) ** 2).sum(-1) + within + LEAST_VARIANCE)[:, None]
    explained = (pull * heights).reshape(len(y), 2, -1).sum(1) / total
    shares, evidence = softmax(-(n - 2) / 2 * np.log(np.maximum(1 - explained, 0.02)))
    heights *= np.tile(shares, 2)
    along = ((overlaps @ heights[..., None]) * terms).sum(1)
    return line + heights @ atoms - along, evidence - np.log(len(_FREQUENCIES))


@subkernel
def _shape(is_power: bool, x: Array, first: float, second: float, out: Array) -> None:
    """g at x, and its derivatives in the two parameters, up to terms in 1 and g."""
    scale = np.exp(second)
    for i in range(len(x)):
        if is_power:
            log = np.log((x[i] + scale) / (1 + scale if first > 0 else scale))
            g = np.exp(first * log)
            out[0, i], out[1, i], out[2, i] = g, g * log, g * first * scale / (x[i] + scale)
        else:
            z = scale * (x[i] - first)
            g = 1 / (1 + np.exp(min(-z, 300.0)))
            out[0, i], out[1, i], out[2, i] = g, -scale * g * (1 - g), z * g * (1 - g)


@subkernel
def _moments(columns: Array, w: Array, out: Array) -> None:
    """Centre the four columns, and take their weighted products."""
    for a in range(4):
        mean = 0.0
        for i in range(len(w)):
            mean += w[i] * columns[a, i]
        for i in range(len(w)):
            columns[a, i] -= mean
        for b in range(a + 1):
            total = 0.0
            for i in range(len(w)):
                total += w[i] * columns[a, i] * columns[b, i]
            out[a, b] = total


@kernel
def _polished(is_power: bool, x: Array, y: Array, w: Array, starts: Array, limits: Array) -> Array:
    """(B, G): least squares for centred y and weights that sum to 1."""
    fits, columns, m = np.zeros(y.shape), np.empty((4, len(x))), np.empty((4, 4))
    for s in range(len(y)):
        first, second = kept_first, kept_second = starts[s, 0], starts[s, 1]
        for i in range(len(x)):
            columns[3, i] = y[s, i]
        most, damping, a11, a12, a22, r1, r2 = -1.0, 1e-3, 1.0, 0.0, 1.0, 0.0, 0.0
        for _ in range(STEPS):
            _shape(is_power, x, first, second, columns)
            _moments(columns, w[s], m)
            size = m[0, 0] + 1e-20
            b = m[3, 0] / size
            if b * m[3, 0] > most:
                most, damping, kept_first, kept_second = b * m[3, 0], damping / 10, first, second
                a11, a22 = (
                    b * b * (m[1, 1] - m[1, 0] ** 2 / size),
                    b * b * (m[2, 2] - m[2, 0] ** 2 / size),
                )
                a12 = b * b * (m[2, 1] - m[2, 0] * m[1, 0] / size)
                r1, r2 = b * (m[3, 1] - b * m[1, 0]), b * (m[3, 2] - b * m[2, 0])
                for i in range(len(x)):
                    fits[s, i] = b * columns[0, i]
            else:
                damping = max(30 * damping, 0.03)
            d11, d22 = a11 * (1 + damping) + 1e-9, a22 * (1 + damping) + 1e-9
            det = d11 * d22 - a12 * a12
            first = min(max(kept_first + (d22 * r1 - a12 * r2) / det, limits[0, 0]), limits[1, 0])
            second = min(max(kept_second + (d11 * r2 - a12 * r1) / det, limits[0, 1]), limits[1, 1])
    return fits


@kernel
def _weighed(
    means: Array, squares: Array, pull: Array, total: Array, n: float
) -> tuple[Array, Array]:
    """(B, A): each atom's log likelihood, and its slope b."""
    likelihood, slopes = np.empty(pull.shape), np.empty(pull.shape)
    for s in range(len(pull)):
        for a in range(pull.shape[1]):
            size = max(squares[s, a] - means[s, a] ** 2, 1e-12)
            left = max(total[s] - pull[s, a] ** 2 / size, 0.0) + LEAST_VARIANCE
            t = pull[s, a] * np.sqrt((n - 2) / (size * left))
            positive = np.log(math.erfc(-max(t, -8.0) / np.sqrt(2)) / 2) if t < 8 else 0.0
            likelihood[s, a] = (n - 1) / 2 * np.log(total[s] / left) + positive
            slopes[s, a] = pull[s, a] / size
    return likelihood, slopes


def _fitted(
    is_power: bool, x: Array, atoms: Array, y: Array, w: Array, within: Array, n: float
) -> Formula:
    """Zellner's prior on b, kept positive. `atoms` (A, G) are g on the grid of parameters."""
    level = (w * y).sum(-1, keepdims=True)
    y, means = y - level, w @ atoms.T
    total = (w * y * y).sum(-1) + within + LEAST_VARIANCE
    likelihood, slopes = _weighed(means, w @ (atoms**2).T, (w * y) @ atoms.T, total, n)
    shares, evidence = softmax(likelihood)
    slopes *= shares
    average = slopes @ atoms - (slopes * means).sum(-1, keepdims=True)
    starts = (_POWERS if is_power else _LOGISTICS)[likelihood.argmax(-1)]
    best = _polished(is_power, x, y, w, starts, _LIMITS[int(is_power)])
    return Formula(level + average, level + best, evidence - np.log(len(atoms)))


def logistic(x: Array, y: Array, w: Array, within: Array, n: float) -> Formula:
    """The four-parameter logistic curve."""
    atoms = np.tanh(np.exp(_LOGISTICS[:, 1:]) / 2 * (x - _LOGISTICS[:, :1]))
    return _fitted(False, x, atoms, y, w, within, n)


def _one_sided_power(x: Array, y: Array, w: Array, within: Array, n: float) -> Formula:
    atoms = np.exp(_POWERS[:, :1] * np.log(x + np.exp(_POWERS[:, 1:])))
    return _fitted(
        True, x, (atoms - atoms[:, :1]) / (atoms[:, -1:] - atoms[:, :1]), y, w, within, n
    )


def power(u: Array, y: Array, w: Array, within: Array, n: float) -> Formula:
    """(u + c)^p or its half turn, which include logarithms, hyperbolas and nearly exponentials."""
    plain = _one_sided_power(u, y, w, within, n)
    turned = _one_sided_power(1 - u[::-1], -y[:, ::-1], w[:, ::-1].copy(), within, n)
    averages = np.stack((plain.average, -turned.average[:, ::-1]), 1)
    bests = np.stack((plain.best, -turned.best[:, ::-1]), 1)
    shares, evidence = softmax(np.stack((plain.evidence, turned.evidence), 1))
    squares = (w[:, None] * (y[:, None] - bests) ** 2).sum(-1) + within[:, None] + LEAST_VARIANCE
    best_shares, _ = softmax(-n / 2 * np.log(squares))
    return Formula(
        (shares[:, None] @ averages)[:, 0],
        (best_shares[:, None] @ bests)[:, 0],
        evidence - np.log(2),
    )
