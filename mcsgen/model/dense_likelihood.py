"""`likelihood` in O(J³), where shared errors or other terms couple all the coefficients."""

import math
from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model.likelihood import ROUGHNESS_RANGE, Sweep, deviance
from mcsgen.solvers.compiled import kernel, subkernel, version_of


class DenseLikelihood(NamedTuple):
    """What the likelihood knows, with all but one spline integrated out.

    The rows are one cell whose s is 0. Its place among the log variances holds log(1 + κ), where κ
    is the cost of a change in f'' across an interval, beside that of f'' itself.
    """

    sums: Array  # [B y]ᵀV⁻¹[B y]
    bends: Array  # (J − 2, 3): takes three coefficients to f'' at a knot
    widths: Array
    least: Array  # log variance of each interval, below which rounding would lose the rows
    variance: float
    dof: float


@kernel
def add_penalty(likelihood: DenseLikelihood, logs: Array, form: Array) -> Array:
    """Add the penalty to a quadratic form. Returns each interval's precision."""
    bends, precision = likelihood.bends, np.empty(len(logs) - 1)
    coupling = 1.5 * math.exp(-logs[0]) - 1
    for i in range(len(precision)):
        log = min(max(logs[i + 1] - logs[0], likelihood.least[i]), ROUGHNESS_RANGE)
        precision[i] = m = math.exp(-log) * likelihood.widths[i] / 3
        for k in range(3):
            for other in range(3):
                form[i + k, i + other] += m * bends[i, k] * bends[i, other]
                form[i + 1 + k, i + 1 + other] += m * bends[i + 1, k] * bends[i + 1, other]
                both = coupling * m * bends[i, k] * bends[i + 1, other]
                form[i + k, i + 1 + other] += both
                form[i + 1 + other, i + k] += both
    return precision


@subkernel
def _triangulate(form: Array, sides: Array) -> float:
    """Cholesky's elimination of `form`, applied to `sides` too. Returns its log determinant."""
    size, logdet = len(sides), 0.0
    for j in range(size):
        logdet += np.log(form[j, j])
        root = 1.0 / np.sqrt(form[j, j])
        own, side = form[j, j:size], sides[j, : j + 2]  # the later columns of `sides` are still 0
        for k in range(len(own)):
            own[k] *= root
        for k in range(len(side)):
            side[k] *= root
        for i in range(j + 1, size):
            factor, later, before, target = form[j, i], form[i, i:size], form[j, i:size], sides[i]
            for k in range(len(later)):
                later[k] -= factor * before[k]
            for k in range(len(side)):
                target[k] -= factor * side[k]
    return logdet


@version_of(deviance, DenseLikelihood)
def _dense_deviance(likelihood: DenseLikelihood, logs: Array, out: Sweep) -> float:
    """Fills in only `out.squares`, `out.dof` and `out.coefficients`."""
    sums, bends, fit, size = likelihood.sums, likelihood.bends, out.coefficients, len(out.rhs)
    form, sides = sums.copy(), np.zeros((size, size + 1))  # BᵀV⁻¹y, then each knot's f''
    precision = add_penalty(likelihood, logs, form)
    for j in range(size):
        sides[j, 0] = sums[j, size]
        for k in range(3 if j < size - 2 else 0):
            sides[j + k, j + 1] = bends[j, k]
    value, left = _triangulate(form, sides), sums[size, size]
    for j in range(size - 1, -1, -1):
        rest = sides[j, 0]
        for k in range(j + 1, size):
            rest -= form[j, k] * fit[k]
        fit[j] = rest / form[j, j]
    for j in range(size):
        left -= 2 * fit[j] * sums[j, size]
        for k in range(size):
            left += fit[j] * sums[j, k] * fit[k]
    # The penalty alone is tridiagonal in f''.
    count, coupling = len(precision), 1.5 * math.exp(-logs[0]) - 1
    pivots, carried = np.empty(count + 1), 0.0
    for i in range(count):
        pivots[i] = carried + precision[i]
        carried = precision[i] - (coupling * precision[i]) ** 2 / pivots[i]
        value -= np.log(pivots[i])
    after, total = 1.0 / carried, max(left, 1e-15 * sums[size, size]) + 1e-300
    out.squares[0], out.dof[0] = total, likelihood.dof
    for i in range(count - 1, -1, -1):
        gain, c, e, spread = coupling * precision[i] / pivots[i], 0.0, 0.0, 0.0
        before = gain * gain * after + 1.0 / pivots[i]
        for k in range(3):
            c, e = c + bends[i, k] * fit[i + k], e + bends[i + 1, k] * fit[i + 1 + k]
        for j in range(i, size):
            first, second = sides[j, i + 1], sides[j, i + 2]
            spread += first * (first + 2 * coupling * second) + second * second
        out.squares[i + 1] = precision[i] * (c * c + 2 * coupling * c * e + e * e)
        out.dof[i + 1] = precision[i] * (before + after * (1 - 2 * coupling * gain) - spread)
        out.dof[0] -= out.dof[i + 1]
        total, after = total + out.squares[i + 1], before
    value -= np.log(carried)
    if likelihood.variance > 0:
        return value + total / likelihood.variance
    return value + likelihood.dof * np.log(total)
