"""The restricted likelihood of the log variances, and the search for its mode. O(J) a step.

The log variances are those of each cell's noise and then of f'' on each knot interval, over a
common factor σ². The elimination is that of `solvers.sweep`, in the same variables. Rows that
share errors or other terms couple all coefficients, and take Cholesky's method in O(J³). Kernels
that call each other stay in this file, since numba's cache watches only the caller's file.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from mcsgen.arrays import Array
from mcsgen.model.cells import Cells
from mcsgen.solvers.compiled import kernel

NOISE_RANGE, ROUGHNESS_RANGE = 17.0, 60.0  # of the log variances, within which rounding is harmless
LONGEST_STEP = 4.0  # in any log variance
ENOUGH = 0.02  # deviance still to gain
STEPS, RESTART = 60, 6


class Likelihood(NamedTuple):
    """What the likelihood knows of the rows and the knots."""

    cells: Cells
    geometry: Array  # `Hessian.geometry` at unit stiffness
    variance: float  # σ² if it is known, or else 0
    dof: float  # of an unknown σ²


class DenseLikelihood(NamedTuple):
    """The same, with all but one spline integrated out.

    The rows are one cell whose s is 0. Its place among the log variances holds log(1 + κ), where κ
    is the cost of a change in f'' across an interval, beside that of f'' itself.
    """

    sums: Array  # [B y]ᵀV⁻¹[B y]
    bends: Array  # (J − 2, 3): takes three coefficients to f'' at a knot
    widths: Array
    least: Array  # log variance of each interval, below which rounding would lose the rows
    variance: float
    dof: float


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


@kernel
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


@kernel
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


@kernel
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


@kernel
def deviance(likelihood: Likelihood, logs: Array, out: Sweep) -> float:
    """−2 log restricted likelihood, with an unknown σ integrated out. Fills in `out`."""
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


@kernel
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


@kernel
def dense_deviance(likelihood: DenseLikelihood, logs: Array, out: Sweep) -> float:
    """As `deviance`, for `out.squares`, `out.dof` and `out.coefficients`."""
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


Either = Likelihood | DenseLikelihood


def _either_deviance(likelihood: Any, logs: Array, out: Sweep) -> float:
    """Chosen by type when compiling, so that a plain fit never compiles the dense one."""
    dense = isinstance(likelihood, DenseLikelihood)
    return dense_deviance(likelihood, logs, out) if dense else deviance(likelihood, logs, out)


@overload(_either_deviance)
def _compiled_deviance(likelihood, logs, out):  # type: ignore[no-untyped-def]
    chosen = dense_deviance if likelihood.instance_class is DenseLikelihood else deviance
    return lambda likelihood, logs, out: chosen(likelihood, logs, out)


@kernel
def _score(
    likelihood: Either, features: Array, tails: Array, theta: Array, out: Sweep, gradient: Array
) -> float:
    """Half the gradient of the deviance and the prior's. Returns the estimate of σ²."""
    variance = likelihood.variance
    for r in range(0 if variance > 0 else len(out.squares)):
        variance += out.squares[r] / likelihood.dof
    for p in range(len(theta)):
        gradient[p] = (tails[p] + 1) * theta[p] / (tails[p] + theta[p] ** 2)
    for r in range(len(out.dof)):
        pull = (out.dof[r] - out.squares[r] / variance) / 2
        for p in range(len(theta)):
            gradient[p] += pull * features[r, p]
    return variance


@kernel
def _spread(
    likelihood: Either, features: Array, tails: Array, theta: Array, out: Sweep, shares: Array
) -> Array:
    """The lower triangle R for which RᵀR inverts the information about θ.

    Each log variance gets `shares` of its degrees of freedom, which stands for Σₖ (I − P)ⱼₖ² / 2.
    """
    size, total = len(theta), 1e-300
    information, shared = np.zeros((size, size)), np.zeros(size)
    for r in range(len(out.dof)):
        weight = shares[r] * max(out.dof[r], 0.0)
        total += weight
        for p in range(size):
            if features[r, p] != 0.0:
                pull = weight * features[r, p]
                shared[p] += pull
                for q in range(size):
                    information[p, q] += pull * features[r, q]
    root = np.zeros((size, size))
    for p in range(size):
        information[p, p] += (tails[p] + 1) / (tails[p] + theta[p] ** 2)
        for q in range(p + 1):
            rest = information[p, q]
            if likelihood.variance == 0:
                rest -= shared[p] * shared[q] / total
            for k in range(q):
                rest -= information[p, k] * information[q, k]
            information[p, q] = rest / information[q, q] if q < p else math.sqrt(max(rest, 1e-6))
        root[p, p] = 1.0
        for k in range(p):
            for q in range(k + 1):
                root[p, q] -= information[p, k] * root[k, q]
        for q in range(p + 1):
            root[p, q] /= information[p, p]
    return root


@kernel
def _objective(
    likelihood: Either, offsets: Array, features: Array, tails: Array, theta: Array,
    logs: Array, out: Sweep,
) -> float:  # fmt: skip
    value = 0.0
    for p in range(len(theta)):
        value += (tails[p] + 1) * math.log1p(theta[p] ** 2 / tails[p])
    for r in range(len(logs)):
        log = offsets[r]
        for p in range(len(theta)):
            log += features[r, p] * theta[p]
        logs[r] = log
    return value + _either_deviance(likelihood, logs, out)


@kernel
def search(
    likelihood: Either, offsets: Array, features: Array, tails: Array, theta: Array,
    shares: Array, out: Sweep,
) -> tuple[float, float, Array, Array]:  # fmt: skip
    """Move `theta` to the mode, for log variances offsets + features · θ and Student's t priors.

    It takes BFGS steps, which start now and then afresh from the information. Returns −2 log
    evidence by Laplace's method, σ², the log variances, and `_spread`.
    """
    size, logs = len(theta), np.empty(len(offsets))
    gradient, change, step = np.empty(size), np.empty(size), np.empty(size)
    trial, inverse = np.empty(size), np.empty((size, size))
    value = _objective(likelihood, offsets, features, tails, theta, logs, out)
    variance = _score(likelihood, features, tails, theta, out, gradient)
    for done in range(STEPS):
        if done % RESTART == 0:
            root = _spread(likelihood, features, tails, theta, out, shares)
            for p in range(size):
                for q in range(p + 1):
                    entry = 0.0
                    for k in range(p, size):
                        entry += root[k, p] * root[k, q]
                    inverse[p, q] = inverse[q, p] = entry
        promise = longest = 0.0
        for p in range(size):
            step[p] = 0.0
            for q in range(size):
                step[p] -= inverse[p, q] * gradient[q]
            promise -= step[p] * gradient[p]
        if not promise > ENOUGH:
            break
        for r in range(len(logs)):
            moved = 0.0
            for p in range(size):
                moved += features[r, p] * step[p]
            longest = max(longest, abs(moved))
        length, found = min(1.0, LONGEST_STEP / longest), np.inf
        for _ in range(6):
            for p in range(size):
                trial[p] = theta[p] + length * step[p]
            found = _objective(likelihood, offsets, features, tails, trial, logs, out)
            if found < value:
                break
            length /= 3
        if not found < value:
            _objective(likelihood, offsets, features, tails, theta, logs, out)
            break
        value, bent, curved = found, 0.0, 0.0
        variance = _score(likelihood, features, tails, trial, out, change)
        for p in range(size):
            step[p], theta[p] = trial[p] - theta[p], trial[p]
            change[p], gradient[p] = change[p] - gradient[p], change[p]
            bent += step[p] * change[p]
        for p in range(size):
            trial[p] = 0.0
            for q in range(size):
                trial[p] += inverse[p, q] * change[q]
            curved += trial[p] * change[p]
        for p in range(size if bent > 1e-8 else 0):
            for q in range(size):
                both = (1 + curved / bent) * step[p] * step[q]
                inverse[p, q] += (both - trial[p] * step[q] - step[p] * trial[q]) / bent
    root = _spread(likelihood, features, tails, theta, out, shares)
    for p in range(size):
        value -= 2 * math.log(root[p, p])
    return value, variance, logs, root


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
