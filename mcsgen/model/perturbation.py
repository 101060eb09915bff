"""The random right-hand sides that turn a programme into draws from its posterior."""

import math

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.banded import band_root
from mcsgen.solvers.compiled import kernel, subkernel


@subkernel
def _penalty_root(geometry: Array, stiffness: Array, root: Array) -> None:
    """root[d, j]: the weight of coefficient j − d in the penalty's j-th independent term."""
    rest = 0.0
    for j in range(len(geometry) - 1, 1, -1):
        m = stiffness[j - 3] * geometry[j, 2] if j > 2 else 0.0
        pivot = math.sqrt(rest + m)
        rest = m - 0.25 * m * m / (rest + m)
        # The term is pivot · f'' at one knot, and m / 2 pivot times f'' at the knot before.
        own, before = pivot / geometry[j, 1], 0.5 * m / (pivot * geometry[j - 1, 1])
        middle = (before - own) / geometry[j - 1, 0]
        early = before / geometry[j - 2, 0] if j > 2 else 0.0
        root[0, j], root[3, j] = own / geometry[j, 0], early
        root[1, j], root[2, j] = middle - root[0, j], -middle - early


@kernel
def perturb(
    sides: Array, grams: Array, geometry: Array, stiffness: Array, normals: Array, scales: Array
) -> None:
    """Add ± (scales[0] · (BᵀWB)^½ z + scales[1] · Ω^½ z') to each pair of rows of `sides`.

    Equal runs of pairs share a Gram band and a stiffness. `normals` has a row for each pair and one
    more: a pair's z' is the next one's z, which halves their cost and leaves each draw exact.
    """
    size, each = len(geometry), len(sides) // (2 * len(grams))
    data, rough = np.empty((4, size)), np.zeros((4, size + 3))
    z, other, both = np.zeros(size + 3), np.zeros(size + 3), np.empty(size)
    for t in range(len(grams)):
        root = band_root(grams[t])
        for j in range(size):
            for d in range(4):
                data[d, j] = root[j, d]
        _penalty_root(geometry, stiffness[t], rough)
        for r in range(t * each, (t + 1) * each):
            for j in range(size):
                z[j + 3], other[j] = scales[0, r] * normals[r, j], scales[1, r] * normals[r + 1, j]
            for j in range(size):
                near = data[0, j] * z[j + 3] + data[1, j] * z[j + 2]
                near += data[2, j] * z[j + 1] + data[3, j] * z[j]
                near += rough[0, j] * other[j] + rough[1, j + 1] * other[j + 1]
                both[j] = near + rough[2, j + 2] * other[j + 2] + rough[3, j + 3] * other[j + 3]
            for j in range(size):
                sides[2 * r, j] += both[j]
                sides[2 * r + 1, j] -= both[j]
