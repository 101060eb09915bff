"""Kernels for the basis matrix and for symmetric bands, stored as band[j, d] = G[j, j − d]."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.compiled import kernel, subkernel
from mcsgen.solvers.simd import LANES, TILE, load, magnitude, spread, store, total, transpose_tile

STRETCH = 128  # points of sixteen responses, which stay in the nearest cache

Pair = tuple[int, int]


@subkernel
def _locate(knots: Array, x: float) -> tuple[int, float]:
    """The interval that holds x, and x's position across it."""
    first, length = 0, len(knots) - 1
    while length > 1:  # a fixed number of rounds, with no branch to mispredict
        half = length // 2
        first += half * (knots[first + half] <= x)
        length -= half
    return first, (x - knots[first]) / (knots[first + 1] - knots[first])


@subkernel
def _cubic(pieces: Array, i: int, k: int, t: float) -> float:
    return pieces[i, k, 0] + t * (pieces[i, k, 1] + t * (pieces[i, k, 2] + t * pieces[i, k, 3]))


@subkernel
def cubics(pieces: Array, i: int, t: float) -> tuple[float, float, float, float]:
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
        b = cubics(pieces, i, t)
        for r in range(len(weights)):
            for k in range(4):
                weighted = weights[r, row] * b[k]
                rhs[r, i + k] += weighted * y[row]
                for d in range(k + 1):
                    gram[r, i + k, d] += weighted * b[k - d]
    return gram, rhs


@subkernel
def _value(knots: Array, pieces: Array, coefficients: Array, x: float) -> float:
    """Summing rises keeps a flat stretch exactly flat."""
    i, t = _locate(knots, x)
    rise = 0.0
    for k in range(1, 4):
        rise += _cubic(pieces, i, k, t) * (coefficients[i + k] - coefficients[i])
    return coefficients[i] + rise


@kernel
def spline_values(knots: Array, pieces: Array, coefficients: Array, x: Array) -> Array:
    """One spline at x within the knots."""
    out = np.empty(len(x))
    for row in range(len(x)):
        out[row] = _value(knots, pieces, coefficients, x[row])
    return out


@kernel
def first_reaching(knots: Array, pieces: Array, coefficients: Array, levels: Array) -> Array:
    """The least x at which a rising spline reaches each level, by bisection."""
    out = np.empty(len(levels))
    for row in range(len(levels)):
        left, right = knots[0], knots[-1]
        for _ in range(80):
            middle = (left + right) / 2
            if _value(knots, pieces, coefficients, middle) < levels[row]:
                left = middle
            else:
                right = middle
        out[row] = right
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
        b = cubics(pieces, i, t)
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
def transpose(source: Array, corner: Pair, target: Array, at: Pair, shape: Pair) -> None:
    """Copy the block of `source` with this corner and shape to `target`, transposed."""
    (top, left), (height, width) = corner, shape
    if height < TILE or width < TILE:
        for i in range(height):
            for j in range(width):
                target[at[0] + j, at[1] + i] = source[top + i, left + j]
        return
    across, along = source.shape[1], target.shape[1]
    for down in range(0, height, TILE):
        i = down if down + TILE <= height else height - TILE  # the last tiles overlap
        for right in range(0, width, TILE):
            j = right if right + TILE <= width else width - TILE
            start, end = (top + i) * across + left + j, (at[0] + j) * along + at[1] + i
            transpose_tile(source, start, across, target, end, along)


@kernel
def project(first: Array, weighted: Array, responses: Array, origins: Array, size: int) -> Array:
    """BᵀW(y − origin) for each row y of `responses`, given the local values of WB."""
    count, n = responses.shape
    # The responses are transposed, so that each has a lane of the sums.
    out, starts = np.empty((count, size)), np.zeros(LANES)
    tile, sums = np.zeros((STRETCH, LANES)), np.empty((size, LANES))
    for row in range(0, count, LANES):
        rows = min(LANES, count - row)
        for lane in range(rows):
            starts[lane] = origins[row + lane]
        for j in range(size):
            store(sums, j * LANES, 0.0)
        origin = load(starts, 0)
        for start in range(0, n, STRETCH):
            points = min(STRETCH, n - start)
            transpose(responses, (row, start), tile, (0, 0), (rows, points))
            for p in range(points):
                y, at = load(tile, p * LANES) - origin, first[start + p] * LANES
                for k in range(4):
                    added = load(sums, at + k * LANES) + weighted[start + p, k] * y
                    store(sums, at + k * LANES, added)
        transpose(sums, (0, 0), out, (row, 0), (size, rows))
    return out


@kernel
def standardise(rhs: Array, mass: Array) -> tuple[Array, Array]:
    """Centre and scale the y behind each row BᵀWy, in place; `mass` is BᵀW1.

    Returns each row's mean and scale.
    """
    (count, size), whole = rhs.shape, len(mass) // LANES * LANES
    means, scales, weight = np.empty(count), np.empty(count), mass.sum()
    for r in range(count):
        sums = sizes = spread(0.0)
        for j in range(0, whole, LANES):
            sums += load(rhs, r * size + j)
        mean = total(sums)
        for j in range(whole, size):
            mean += rhs[r, j]
        mean /= weight
        for j in range(0, whole, LANES):
            sizes += magnitude(load(rhs, r * size + j) - mean * load(mass, j))
        scale = total(sizes)
        for j in range(whole, size):
            scale += abs(rhs[r, j] - mean * mass[j])
        means[r], scales[r] = mean, scale / weight + 1e-300
        factor = 1.0 / scales[r]
        for j in range(size):
            rhs[r, j] = (rhs[r, j] - mean * mass[j]) * factor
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
def correlate(root: Array, normals: Array, mean: Array) -> Array:
    """Replace each row z of `normals` by mean + L z, and return them."""
    size = len(root)
    diagonals, z = np.empty((4, size)), np.zeros(size + 3)
    for j in range(size):
        for d in range(4):
            diagonals[d, j] = root[j, d]
    d0, d1, d2, d3 = diagonals[0], diagonals[1], diagonals[2], diagonals[3]
    for r in range(len(normals)):
        for j in range(size):
            z[j + 3] = normals[r, j]
        for j in range(size):
            near = mean[j] + d0[j] * z[j + 3] + d1[j] * z[j + 2]
            normals[r, j] = near + d2[j] * z[j + 1] + d3[j] * z[j]
    return normals


@kernel
def _band_rows(band: Array, rows: Array) -> Array:
    size = len(band)
    out, diagonals = np.empty_like(rows), np.zeros((7, size))
    for j in range(size):
        for d in range(min(j, 3) + 1):
            diagonals[3 - d, j] = diagonals[3 + d, j - d] = band[j, d]
    padded = np.zeros(size + 6)
    for r in range(len(rows)):
        for j in range(size):
            padded[j + 3] = rows[r, j]
        for j in range(size):
            entry = 0.0
            for d in range(7):
                entry += diagonals[d, j] * padded[j + d]
            out[r, j] = entry
    return out


def band_product(band: Array, vectors: Array) -> Array:
    """G times each vector along the last axis."""
    rows = np.array(vectors, np.float64, order="C").reshape(-1, len(band))
    return _band_rows(band, rows).reshape(vectors.shape)


def lower_triangle(band: Array) -> Array:
    """The dense lower triangle that a band stores."""
    return sum((np.diag(band[d:, d], -d) for d in range(1, 4)), np.diag(band[:, 0]))
