"""Factors on the sites' weights, for noise that varies along x and for outliers."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaln

from mcsgen.arrays import Array
from mcsgen.generators.posterior.sites import Sites
from mcsgen.generators.posterior.smoothers import LEAST_VARIANCE, MIDDLE, Smoothed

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
    terms[:, :4] = np.polynomial.legendre.legvander(2 * sites.ranks - 1, 3).T
    terms[:, 4], terms[:, 5] = 2 * np.log(height + 0.03) + 2, 2 * np.log(1.03 - height) + 2
    return terms


def _trend(terms: Array, squares: Array, dof: Array) -> tuple[Array, Array]:
    """The log variance by penalised gamma likelihood, and its log Bayes factor over a constant."""
    information = (terms * dof[:, None] / 2) @ terms.mT + np.diag(PRIOR_SD**-2)
    inverse, effects = np.linalg.inv(information), np.zeros((*terms.shape[:2], 1))
    logs = np.zeros(squares.shape)
    for _ in range(ROUNDS):
        # Unlike a plain scoring step, this neither overshoots nor crawls when far off.
        ratio = np.minimum(squares * np.exp(-logs), 12 * dof)
        step = inverse @ (terms @ (ratio - dof)[..., None] / 2 - effects / PRIOR_SD[:, None] ** 2)
        change = (step.mT @ terms)[:, 0]
        pace = np.minimum(1.2, 3 / (np.abs(change).max(-1, keepdims=True) + 1e-9))
        effects, logs = effects + pace[..., None] * step, logs + pace * change
    total = dof.sum(-1)
    logs -= ((dof * logs).sum(-1) / total)[:, None]
    gain = total / 2 * np.log(squares.sum(-1) / (squares * np.exp(-logs)).sum(-1))
    cost = ((effects[:, 1:, 0] / PRIOR_SD[1:]) ** 2).sum(-1) + np.linalg.slogdet(information)[1]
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
    for _ in range(ROUNDS):
        trust = (TAIL + dof) / (TAIL + z2 / scale)
        scale = np.maximum(
            (trust * z2).sum(-1, keepdims=True) / (trust * dof).sum(-1, keepdims=True), 0.01
        )
    student = (
        gammaln((TAIL + dof) / 2) - gammaln(TAIL / 2) - dof / 2 * np.log(TAIL * scale)
        - (TAIL + dof) / 2 * np.log1p(z2 / (TAIL * scale))
    ).sum(-1)  # fmt: skip
    heavy = student - normal + ODDS_HEAVY
    trust = np.minimum((TAIL + 3 + dof) / (TAIL + z2 / scale), 1)
    return Precisions(-logs, trust ** expit(heavy)[:, None], uneven, heavy)
