"""The search for the mode of the log variances, under either likelihood."""

import math

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model.dense_likelihood import DenseLikelihood
from mcsgen.model.likelihood import Likelihood, Sweep, deviance
from mcsgen.solvers.compiled import kernel, subkernel

LONGEST_STEP = 4.0  # in any log variance
ENOUGH = 0.02  # deviance still to gain
STEPS, RESTART = 60, 6

Either = Likelihood | DenseLikelihood


@subkernel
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


@subkernel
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


@subkernel
def _prior(offsets: Array, features: Array, tails: Array, theta: Array, logs: Array) -> float:
    """−2 log prior. Fills in the log variances."""
    value = 0.0
    for p in range(len(theta)):
        value += (tails[p] + 1) * math.log1p(theta[p] ** 2 / tails[p])
    for r in range(len(logs)):
        log = offsets[r]
        for p in range(len(theta)):
            log += features[r, p] * theta[p]
        logs[r] = log
    return value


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
    value = _prior(offsets, features, tails, theta, logs)
    value += deviance(likelihood, logs, out)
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
            found = _prior(offsets, features, tails, trial, logs)
            found += deviance(likelihood, logs, out)
            if found < value:
                break
            length /= 3
        if not found < value:
            _prior(offsets, features, tails, theta, logs)
            deviance(likelihood, logs, out)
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
