"""The restricted likelihood of the log variances, in O(J).

The log variances are those of each cell's noise and then of f'' on each knot interval, over a
common factor σ². The elimination is that of `solvers.sweep`, in the same variables.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model.cells import Cells
from mcsgen.solvers.compiled import kernel, subkernel, version_of

NOISE_RANGE, ROUGHNESS_RANGE = 17.0, 60.0  # of the log variances, within which rounding is harmless


class Likelihood(NamedTuple):
    """What the likelihood knows of the rows and the knots."""

    cells: Cells
    geometry: Array  # `Hessian.geometry` at unit stiffness
    variance: float  # σ² if it is known, or else 0
    dof: float  # of an unknown σ²


class Sweep(NamedTuple):
    """What one evaluation finds."""

    gram: Array  # the band of BᵀWB
    rhs: Array
    rules: Array  # each stage's three gains, offset and pivot
    coefficients: Array  # of the unconstrained fit
    covariance: Array  # (J, 4, 4): of each coefficient and the three before it, over σ²
    precision: Array  # of each cell and interval
    squares: Array  # their weighted squares
    dof: Array  # and the degrees of freedom of those


def new_sweep(likelihood: Likelihood) -> Sweep:
    """Room for an evaluation."""
    size = len(likelihood.geometry)
    rows = len(likelihood.cells.squares) + size - 3
    shapes = (size, 4), (size,), (size, 5), (size,), (size, 4, 4), (rows,), (rows,), (rows,)
    return Sweep(*(np.zeros(shape) for shape in shapes))


@subkernel
def _assemble(cells: Cells, geometry: Array, logs: Array, out: Sweep) -> float:
    """Fill in the normal equations. Returns Σ log variance over the rows."""
    gram, rhs, count, total = out.gram, out.rhs, len(cells.squares), 0.0
    for j in range(len(rhs)):
        rhs[j] = gram[j, 0] = gram[j, 1] = gram[j, 2] = gram[j, 3] = 0.0
    for c in range(count):
        log = min(max(logs[c], -NOISE_RANGE), NOISE_RANGE)
        total += cells.means.rows[c] * log
        out.precision[c] = w = math.exp(-log)
        i, block = cells.means.interval[c], cells.gram
        for k in range(4):
            mass = block[c, k, 0] + block[c, k, 1] + block[c, k, 2] + block[c, k, 3]
            rhs[i + k] += w * (cells.rhs[c, k] + cells.means.y[c] * mass)
            for d in range(k + 1):
                gram[i + k, d] += w * block[c, k, k - d]
    for i in range(len(rhs) - 3):
        log = min(max(logs[count + i], -ROUGHNESS_RANGE), ROUGHNESS_RANGE)
        out.precision[count + i] = math.exp(-log) * geometry[i + 3, 2]
    return total


@subkernel
def _eliminate(geometry: Array, out: Sweep) -> float:
    """Store each stage's rule. Returns log det H less that of the penalty; NaN if unsound."""
    gram, rules, first = out.gram, out.rules, len(out.precision) - len(geometry)
    gg = gs = gc = ss = sc = cc = pg = ps = pc = alone = logdet = 0.0
    for j in range(len(geometry) - 1, 0, -1):
        h, k, h2, k2 = geometry[j, 0], geometry[j, 1], geometry[j - 1, 0], geometry[j - 1, 1]
        h3, g1, g2, g3 = geometry[max(j - 2, 0), 0], gram[j, 1], gram[j, 2], gram[j, 3]
        m, a3 = out.precision[first + j] if j > 2 else 0.0, g3 * h3 * k2
        gg += gram[j, 0] + 2 * (g1 + g2 + g3)
        gc += k * (g2 * h2 + g3 * (h2 + h3))
        pg += out.rhs[j]
        before = gs - (g1 * h + g2 * (h + h2) + g3 * (h + h2 + h3))
        gs = before + h * gg
        ss, sc, se, ps = ss + h * (before + gs), sc + h * gc, h * a3, ps + h * pg
        cg, cs, ce, right = gc + k * gs, sc + k * ss, 0.5 * m + k * se, pc + k * ps
        pivot = cc + m + k * (sc + cs)
        inverse = 1.0 / pivot
        gain_g, gain_s, gain_e = cg * inverse, cs * inverse, ce * inverse
        rules[j, 0], rules[j, 1], rules[j, 2] = gain_g, gain_s, gain_e
        rules[j, 3], rules[j, 4] = right * inverse, pivot
        gg, gs, gc = gg - cg * gain_g, gs - cg * gain_s, a3 - cg * gain_e
        ss, sc, cc = ss - cs * gain_s, se - cs * gain_e, m - ce * gain_e
        pg, ps, pc = pg - right * gain_g, ps - right * gain_s, -right * gain_e
        # The same elimination of the penalty alone; `dof` keeps its pivots for the way back.
        own = alone + m if j > 1 else 1.0
        alone = m - 0.25 * m * m / own
        out.covariance[j, 0, 0] = own
        logdet += np.log(pivot / own)
    rules[0, 4] = pivot = gg + gram[0, 0]
    rules[0, 3] = (pg + out.rhs[0]) / pivot
    return logdet + np.log(pivot)


@subkernel
def _recover(geometry: Array, out: Sweep) -> None:
    """The fit and its covariance, and each interval's squares and degrees of freedom."""
    rules, first, local = out.rules, len(out.precision) - len(geometry), out.covariance
    out.coefficients[0] = g = rules[0, 3]
    s = e = gs = ge = ss = se = ee = alone = 0.0
    gg = 1.0 / rules[0, 4]
    for j in range(1, len(geometry)):
        h, k, own = geometry[j, 0], geometry[j, 1], local[j, 0, 0]
        gain_g, gain_s, gain_e = rules[j, 0], rules[j, 1], rules[j, 2]
        c = rules[j, 3] - gain_g * g - gain_s * s - gain_e * e
        cg = -(gain_g * gg + gain_s * gs + gain_e * ge)
        cs = -(gain_g * gs + gain_s * ss + gain_e * se)
        ce = -(gain_g * ge + gain_s * se + gain_e * ee)
        cc = 1.0 / rules[j, 4] - (gain_g * cg + gain_s * cs + gain_e * ce)
        # The three coefficients before this one are g, g − h₂ s and g − (h₂ + h₃) s + h₃ k₂ e.
        h2, h3 = geometry[j - 1, 0], geometry[max(j - 2, 0), 0]
        far, bend, rise = h2 + h3, h3 * geometry[j - 1, 1], h * k
        og, os, oe = gg - far * gs + bend * ge, gs - far * ss + bend * se, ge - far * se + bend * ee
        ng, ns, ne = gg + h * gs + rise * cg, gs + h * ss + rise * cs, ge + h * se + rise * ce
        nc = cg + h * cs + rise * cc
        local[j, 0, 0], local[j, 1, 0], local[j, 2, 0] = og - far * os + bend * oe, og - h2 * os, og
        local[j, 1, 1], local[j, 2, 1] = gg - h2 * (2 * gs - h2 * ss), gg - h2 * gs
        local[j, 2, 2], local[j, 3, 0] = gg, ng - far * ns + bend * ne
        local[j, 3, 1], local[j, 3, 2], local[j, 3, 3] = ng - h2 * ns, ng, ng + h * ns + rise * nc
        if j > 2:
            m = out.precision[first + j]
            gain = 0.5 * m / own
            after = gain * gain * alone + 1.0 / own
            out.squares[first + j] = m * (c * c + c * e + e * e)
            out.dof[first + j] = m * (alone * (1 - gain) + after - (cc + ce + ee))
            alone = after
        else:
            alone = 1.0 / own
        s += k * c
        g, e = g + h * s, c
        out.coefficients[j] = g
        gg, gs, ge = local[j, 3, 3], ns + k * nc, nc
        ss, se, ee = ss + k * (2 * cs + k * cc), cs + k * cc, cc


def deviance(likelihood: Any, logs: Array, out: Sweep) -> float:
    """−2 log restricted likelihood, with an unknown σ integrated out. Fills in `out`.

    Only kernels call it, and they compile the version for their type of `likelihood`.
    """
    raise NotImplementedError


@version_of(deviance, Likelihood)
def _banded_deviance(likelihood: Likelihood, logs: Array, out: Sweep) -> float:
    cells, geometry = likelihood.cells, likelihood.geometry
    value = _assemble(cells, geometry, logs, out) + _eliminate(geometry, out)
    _recover(geometry, out)
    total = 0.0
    for c in range(len(cells.squares)):
        i, mean, count = cells.means.interval[c], cells.means.y[c], cells.means.rows[c]
        squares = leverage = 0.0
        for k in range(4):
            off, own = out.coefficients[i + k] - mean, cells.gram[c, k, k]
            pull = own * off - 2 * cells.rhs[c, k]
            leverage += own * out.covariance[i + 3, k, k]
            for other in range(k):
                pull += 2 * cells.gram[c, k, other] * (out.coefficients[i + other] - mean)
                leverage += 2 * cells.gram[c, k, other] * out.covariance[i + 3, k, other]
            squares += off * pull
        out.squares[c] = out.precision[c] * max(squares + cells.squares[c], 1e-300)
        out.dof[c] = count - out.precision[c] * leverage
    for r in range(len(logs)):
        total += out.squares[r]
    if likelihood.variance > 0:
        return value + total / likelihood.variance
    return value + likelihood.dof * np.log(total)


@kernel
def programmes(
    likelihood: Likelihood, logs: Array, fallback: Array, out: Sweep
) -> tuple[Array, Array, Array]:
    """For each row of `logs`: the Gram band, BᵀWy and the sum of squares.

    A row whose arithmetic is unsound is replaced by `fallback`.
    """
    size = len(likelihood.geometry)
    grams, sides = np.empty((len(logs), size, 4)), np.empty((len(logs), size))
    squares = np.zeros(len(logs))
    for t in range(len(logs)):
        if not deviance(likelihood, logs[t], out) < np.inf:
            for r in range(len(fallback)):
                logs[t, r] = fallback[r]
            deviance(likelihood, fallback, out)
        for r in range(len(fallback)):
            squares[t] += out.squares[r]
        for j in range(size):
            sides[t, j] = out.rhs[j]
            for d in range(4):
                grams[t, j, d] = out.gram[j, d]
    return grams, sides, squares
