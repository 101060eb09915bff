"""Factors on the sites' weights, for noise that varies along x and for outliers."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaln

from mcsgen.arrays import Array
from mcsgen.generators.posterior.formulas import legendre
from mcsgen.generators.posterior.sites import Sites
from mcsgen.generators.posterior.smoothers import LEAST_VARIANCE, MIDDLE, Smoothed
from mcsgen.solvers.compiled import kernel

ROUNDS = 5
PRIOR_SD = np.array([100, 1.2, 0.7, 0.4, 0.5, 0.5])  # of the terms of the log variance
TAIL = 4.0  # Student's degrees of freedom
ODDS_UNEVEN, ODDS_HEAVY = -1.0, -2.0  # logs, before the data


class Precisions(NamedTuple):
    """For B data sets on G sites."""

    trend: Array  # (B, G) the log of the smooth factor
    trust: Array  # (B, G) the factor for outliers
    uneven: Array  # (B,) log odds
    heavy: Array  # (B,) log odds


def _terms(sites: Sites, curve: Array) -> Array:
    """(B, 6, G): a cubic in the rank of x, and the log distances from the curve's two ends."""
    low, high = curve.min(-1, keepdims=True), curve.max(-1, keepdims=True)
    height = (curve - low) / (high - low + 1e-9)
    terms = np.empty((len(curve), len(PRIOR_SD), len(sites.u)))
    terms[:, :4] = legendre(sites.ranks, 3)
    terms[:, 4], terms[:, 5] = 2 * np.log(height + 0.03) + 2, 2 * np.log(1.03 - height) + 2
    return terms


@kernel
def _scored(terms: Array, inverse: Array, squares: Array, dof: Array) -> tuple[Array, Array]:
    """(B, 6) effects and (B, G) log variances, by steps that neither overshoot nor crawl."""
    sets, count, size = terms.shape
    effects, logs = np.zeros((sets, count)), np.zeros((sets, size))
    for s in range(sets):
        for _ in range(ROUNDS):
            step, change, most = np.zeros(count), np.zeros(size), 0.0
            pull = np.empty(size)
            for i in range(size):
                pull[i] = (min(squares[s, i] * np.exp(-logs[s, i]), 12 * dof[s, i]) - dof[s, i]) / 2
            for a in range(count):
                score = -effects[s, a] / PRIOR_SD[a] ** 2
                for i in range(size):
                    score += terms[s, a, i] * pull[i]
                for b in range(count):
                    step[b] += inverse[s, b, a] * score
            for i in range(size):
                for a in range(count):
                    change[i] += step[a] * terms[s, a, i]
                most = max(most, abs(change[i]))
            pace = min(1.2, 3 / (most + 1e-9))
            for a in range(count):
                effects[s, a] += pace * step[a]
            for i in range(size):
                logs[s, i] += pace * change[i]
    return effects, logs


@kernel
def _students_scale(z2: Array, dof: Array, start: Array) -> Array:
    """(B, 1): the squared scale of Student's errors, by expectation and maximisation."""
    scale = start.copy()
    for s in range(len(z2)):
        for _ in range(ROUNDS):
            squares = total = 0.0
            for i in range(z2.shape[1]):
                trust = (TAIL + dof[s, i]) / (TAIL + z2[s, i] / scale[s, 0])
                squares, total = squares + trust * z2[s, i], total + trust * dof[s, i]
            scale[s, 0] = max(squares / total, 0.01)
    return scale


def _trend(terms: Array, squares: Array, dof: Array) -> tuple[Array, Array]:
    """The log variance by penalised gamma likelihood, and its log Bayes factor over a constant."""
    information = (terms * dof[:, None] / 2) @ terms.mT + np.diag(PRIOR_SD**-2)
    effects, logs = _scored(terms, np.linalg.inv(information), squares, dof)
    total = dof.sum(-1)
    logs -= ((dof * logs).sum(-1) / total)[:, None]
    gain = total / 2 * np.log(squares.sum(-1) / (squares * np.exp(-logs)).sum(-1))
    cost = ((effects[:, 1:] / PRIOR_SD[1:]) ** 2).sum(-1) + np.linalg.slogdet(information)[1]
    return logs, gain - (cost - np.log(total / 2)) / 2 - np.log(PRIOR_SD[1:]).sum()


def precisions(
    sites: Sites, y: Array, within: Array, first: Smoothed, isotonic: Array
) -> Precisions:
    """From the residuals of a first spline. Those at a jump or a steep end are no outliers."""
    free = np.clip(1 - first.leverage, 1e-3, 1) * sites.held
    misfit = sites.weights * (y - first.fits[:, MIDDLE]) ** 2
    disorder = np.minimum(misfit, 4 * sites.weights * (y - isotonic) ** 2)
    dof = sites.within_dof + free**1.3
    squares = within + (misfit + disorder) / 2 + LEAST_VARIANCE * dof / sites.n
    unit = (squares.sum(-1) / dof.sum(-1))[:, None]
    logs, evidence = _trend(_terms(sites, first.fits[:, MIDDLE]), squares / unit, dof)
    uneven = evidence + ODDS_UNEVEN
    logs = np.clip(logs * expit(uneven)[:, None], -9, 9)

    factor = np.exp(-logs)
    unit = ((squares * factor).sum(-1) / dof.sum(-1))[:, None]
    z2 = (within + disorder) * factor / unit + 1e-9 * dof
    scale = z2.sum(-1, keepdims=True) / dof.sum(-1, keepdims=True)
    normal = -(dof * (1 + np.log(2 * scale))).sum(-1) / 2
    scale = _students_scale(z2, dof, scale)
    student = (
        gammaln((TAIL + dof) / 2) - gammaln(TAIL / 2) - dof / 2 * np.log(TAIL * scale)
        - (TAIL + dof) / 2 * np.log1p(z2 / (TAIL * scale))
    ).sum(-1)  # fmt: skip
    heavy = student - normal + ODDS_HEAVY
    trust = np.minimum((TAIL + 3 + dof) / (TAIL + z2 / scale), 1)
    return Precisions(-logs, trust ** expit(heavy)[:, None], uneven, heavy)
