"""Kernels for the basis matrix and for symmetric bands, stored as band[j, d] = G[j, j − d]."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.compiled import kernel

TILE = 64


@kernel
def _locate(knots: Array, x: float) -> tuple[int, float]:
    """The interval that holds x, and x's position across it."""
    first, length = 0, len(knots) - 1
    while length > 1:  # a fixed number of rounds, with no branch to mispredict
        half = length // 2
        first += half * (knots[first + half] <= x)
        length -= half
    return first, (x - knots[first]) / (knots[first + 1] - knots[first])


@kernel
def _cubic(pieces: Array, i: int, k: int, t: float) -> float:
    return pieces[i, k, 0] + t * (pieces[i, k, 1] + t * (pieces[i, k, 2] + t * pieces[i, k, 3]))


@kernel
def _cubics(pieces: Array, i: int, t: float) -> tuple[float, float, float, float]:
    return (
        _cubic(pieces, i, 0, t),
        _cubic(pieces, i, 1, t),
        _cubic(pieces, i, 2, t),
        _cubic(pieces, i, 3, t),
    )


@kernel
def normal_equations(
    knots: Array, pieces: Array, x: Array, y: Array, weights: Array
) -> tuple[Array, Array]:
    """The band of BᵀWB and BᵀWy for each row of `weights`, without forming B."""
    gram = np.zeros((len(weights), len(knots) + 2, 4))
    rhs = np.zeros((len(weights), len(knots) + 2))
    for row in range(len(x)):
        i, t = _locate(knots, x[row])
        b = _cubics(pieces, i, t)
        for r in range(len(weights)):
            for k in range(4):
                weighted = weights[r, row] * b[k]
                rhs[r, i + k] += weighted * y[row]
                for d in range(k + 1):
                    gram[r, i + k, d] += weighted * b[k - d]
    return gram, rhs


@kernel
def spline_values(knots: Array, pieces: Array, coefficients: Array, x: Array) -> Array:
    """One spline at x within the knots. Summing rises keeps a flat stretch exactly flat."""
    out = np.empty(len(x))
    for row in range(len(x)):
        i, t = _locate(knots, x[row])
        rise = 0.0
        for k in range(1, 4):
            rise += _cubic(pieces, i, k, t) * (coefficients[i + k] - coefficients[i])
        out[row] = coefficients[i] + rise
    return out


@kernel
def knot_sums(
    knots: Array, pieces: Array, x: Array, y: Array, w: Array, coefficients: Array, inverse: Array
) -> Array:
    """For the rows nearest each knot: their count, Σ w, Σ w y, Σ w r², Σ leverage, max w r².

    r are the residuals of `coefficients`, and `inverse` is H⁻¹.
    """
    sums = np.zeros((len(knots), 6))
    for row in range(len(x)):
        i, t = _locate(knots, x[row])
        b = _cubics(pieces, i, t)
        residual, leverage = y[row], 0.0
        for k in range(4):
            residual -= b[k] * coefficients[i + k]
            for other in range(4):
                leverage += b[k] * b[other] * inverse[i + k, i + other]
        # Evenly spaced x lie at the very middle, where rounding must not decide.
        at, square = i + (t > 0.500001), w[row] * residual * residual
        sums[at, 0] += 1.0
        sums[at, 1] += w[row]
        sums[at, 2] += w[row] * y[row]
        sums[at, 3] += square
        sums[at, 4] += w[row] * leverage
        sums[at, 5] = max(sums[at, 5], square)
    return sums


@kernel
def combine(first: Array, local: Array, columns: Array) -> Array:
    """(points, m): the splines in the columns of `columns` (J, m), at `SplineBasis.local`."""
    out = np.empty((len(first), columns.shape[1]))
    for p in range(len(first)):
        j, b1, b2, b3 = first[p], local[p, 1], local[p, 2], local[p, 3]
        c0, c1, c2, c3, row = columns[j], columns[j + 1], columns[j + 2], columns[j + 3], out[p]
        for r in range(len(row)):
            row[r] = c0[r] + (b1 * (c1[r] - c0[r]) + b2 * (c2[r] - c0[r]) + b3 * (c3[r] - c0[r]))
    return out


@kernel
def project(first: Array, weighted: Array, responses: Array, origins: Array, size: int) -> Array:
    """BᵀW(y − origin) for each row y of `responses`, given the local values of WB."""
    count, n = responses.shape
    out, width = np.empty((count, size)), min(TILE, count)
    # Tiles are transposed, so that the sums of many rows advance in one SIMD instruction.
    tile, sums = np.zeros((TILE, width)), np.empty((size, width))
    for row in range(0, count, TILE):
        rows = min(TILE, count - row)
        sums[:] = 0.0
        for start in range(0, n, TILE):
            points = min(TILE, n - start)
            for r in range(rows):
                y, origin = responses[row + r, start:], origins[row + r]
                for p in range(points):
                    tile[p, r] = y[p] - origin
            for p in range(points):
                for k in range(4):
                    b, j = weighted[start + p, k], first[start + p] + k
                    for r in range(width):
                        sums[j, r] += b * tile[p, r]
        for r in range(rows):
            for j in range(size):
                out[row + r, j] = sums[j, r]
    return out


@kernel
def standardise(rhs: Array, mass: Array) -> tuple[Array, Array]:
    """Centre and scale the y behind each row BᵀWy, in place; `mass` is BᵀW1.

    Returns each row's mean and scale.
    """
    means, scales, total = np.empty(len(rhs)), np.empty(len(rhs)), mass.sum()
    for r in range(len(rhs)):
        row, spread = rhs[r], 0.0
        mean = row.sum() / total
        for j in range(len(row)):
            row[j] -= mean * mass[j]
            spread += abs(row[j])
        means[r], scales[r] = mean, spread / total + 1e-300
        factor = 1.0 / scales[r]
        for j in range(len(row)):
            row[j] *= factor
    return means, scales


@kernel
def band_root(band: Array) -> Array:
    """The lower band L with LLᵀ = G. G may be singular: such columns of L are zero."""
    root = np.zeros_like(band)
    for j in range(len(band)):
        for d in range(min(j, 3), -1, -1):
            rest = band[j, d]
            for e in range(d + 1, min(j, 3) + 1):
                rest -= root[j, e] * root[j - d, e - d]
            if d > 0:
                root[j, d] = rest / root[j - d, 0] if root[j - d, 0] > 0 else 0.0
            else:
                # The small addition keeps rounding from passing for a pivot.
                root[j, 0] = np.sqrt(max(rest, 0.0) + 1e-13 * band[j, 0])
    return root


@kernel
def correlate(root: Array, normals: Array, scales: Array, mean: Array) -> Array:
    """mean + scale · L z for each row z of `normals`."""
    out = np.empty_like(normals)
    for r in range(len(normals)):
        z1 = z2 = z3 = 0.0
        for j in range(len(root)):
            z = normals[r, j] * scales[r]
            out[r, j] = (
                mean[j] + root[j, 0] * z + root[j, 1] * z1 + root[j, 2] * z2 + root[j, 3] * z3
            )
            z1, z2, z3 = z, z1, z2
    return out


@kernel
def _band_rows(band: Array, rows: Array) -> Array:
    out = np.empty_like(rows)
    for r in range(len(rows)):
        for j in range(len(band)):
            out[r, j] = band[j, 0] * rows[r, j]
            for d in range(1, min(j, 3) + 1):
                out[r, j] += band[j, d] * rows[r, j - d]
                out[r, j - d] += band[j, d] * rows[r, j]
    return out


def band_product(band: Array, vectors: Array) -> Array:
    """G times each vector along the last axis."""
    rows = np.require(vectors, np.float64, ("C", "W")).reshape(-1, len(band))
    return _band_rows(band, rows).reshape(vectors.shape)


def lower_triangle(band: Array) -> Array:
    """The dense lower triangle that a band stores."""
    return sum((np.diag(band[d:, d], -d) for d in range(1, 4)), np.diag(band[:, 0]))
