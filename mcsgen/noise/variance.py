"""Estimates the noise along x from squared residuals, by averaging over simple models of it.

Each model makes the log variance linear in a few features, with a normal prior on their
coefficients. None depends on the units, the origin or the direction of x or y.
"""

from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.noise.profile import Profile

TAILS = 8.0  # residuals count as Student's t, so that a jump or a stray row is not taken for noise
INFORMATION = TAILS / (TAILS + 3) / 2  # on the log variance, from one degree of freedom
STEPS = 4
MOST_ERROR = 1.8  # in the log variance; past it the prior alone is speaking
CONSTANT_PRIOR = 0.4
VARIES_BELOW = 0.1  # the probability of constant noise under which the fit is weighted
LEAST_RATIO = 1.2  # of the standard deviations; weighting by less gains nothing
# Noise that grows as a power of the distance from a level, which lies this far past the curve's
# range. Proportional errors have the power 2 in the variance, and counts 1.
OFFSETS = np.array([3e-4, 1.5e-3, 0.008, 0.04, 0.2])
POWER, POWER_SPREAD = 1.7, 0.45
LEVEL_SHARE = 0.55  # of the prior of the models that vary
# Models in the rank of x: prior weight, the spread of a slope, the number of cosines, and the
# degrees of freedom that it takes to try them.
TRENDS = (
    (0.4, 1.0, 0, 0), (0.1, 3.0, 2, 6), (0.2, 0.3, 2, 6),
    (0.2, 0.5, 4, 12), (0.07, 1.0, 8, 100), (0.03, 1.0, 16, 500),
)  # fmt: skip


class Models(NamedTuple):
    """M models at A places. The first is constant noise."""

    prior: Array  # (M,)
    offsets: Array  # (M, A): the prior's mean
    features: Array  # (M, A, p): an intercept, then features with standard normal coefficients


def _models(dof: Array, count: Array, level: Array) -> Models:
    rank = (np.cumsum(count) - count / 2) / count.sum()
    trends = [trend[:3] for trend in TRENDS if trend[2] < len(rank) and trend[3] <= dof.sum()]
    weight, slope, cosines = np.array(trends).T
    orders = np.arange(1, int(cosines.max()) + 1)
    waves = np.cos(np.pi * rank[:, None] * orders) * np.minimum(2 / orders, 1)

    height = (level - level.min()) / max(np.ptp(level), 1e-300)
    distances = np.log(np.array([height, 1 - height])[:, None] + OFFSETS[:, None])
    distances = distances.reshape(-1, len(rank))
    distances -= (distances @ count / count.sum())[:, None]

    by_level = slice(1 + len(trends), None)
    features = np.zeros((1 + len(trends) + len(distances), len(rank), 2 + len(orders)))
    features[:, :, 0] = 100.0
    features[1 : by_level.start, :, 1] = slope[:, None] * (12**0.5 * (rank - 0.5))
    features[1 : by_level.start, :, 2:] = waves * (orders <= cosines[:, None])[:, None]
    features[by_level, :, 1] = POWER_SPREAD * distances
    offsets, prior = np.zeros(features.shape[:2]), np.empty(len(features))
    offsets[by_level] = POWER * distances
    prior[0] = CONSTANT_PRIOR / (1 - CONSTANT_PRIOR)
    prior[1 : by_level.start] = (1 - LEVEL_SHARE) * weight
    prior[by_level] = LEVEL_SHARE / len(distances)
    return Models(prior, offsets, features)


def _posterior(models: Models, squares: Array, dof: Array) -> tuple[Array, Array, Array]:
    """Each model's probability, its log variance (M, A), and the variance of that estimate."""
    prior, offsets, features = models
    transposed, ratio = features.transpose(0, 2, 1), squares / dof
    information = transposed @ (features * (INFORMATION * dof)[:, None])
    identity = np.eye(features.shape[2])
    covariance = np.linalg.inv(information + identity)
    gain = covariance @ transposed

    # Fisher scoring, from least squares on the logs of lightly smoothed squares.
    start = np.log(np.convolve(squares, [1, 4, 1])[1:-1] / np.convolve(dof, [1, 4, 1])[1:-1])
    coefficients = gain @ (INFORMATION * dof * (start - offsets))[:, :, None]
    pull = dof * (TAILS / 2)
    for step in range(STEPS + 1):
        fitted = offsets + (features @ coefficients)[:, :, 0]
        scaled = ratio * np.exp(-fitted)
        scores = pull * (scaled - 1) / (TAILS + scaled)
        if step < STEPS:
            coefficients += gain @ scores[:, :, None] - covariance @ coefficients

    deviance = (fitted + (TAILS + 1) * np.log1p(scaled / TAILS)) @ dof
    # Heavy tails and lack of fit scatter the squares by more than the likelihood expects.
    spread = (scores[np.argmin(deviance)] ** 2).sum()
    dispersion = max((spread + 4 * 0.8) / (INFORMATION * dof.sum() + 4), 0.8)
    cost = np.linalg.slogdet(information / dispersion + identity)[1]
    cost += (coefficients[:, 1:, 0] ** 2).sum(axis=1) + deviance / dispersion
    probability = prior * np.exp((cost.min() - cost) / 2)

    # The overall size is estimated apart, so only the shape's error counts.
    shapes = features - (transposed @ dof / dof.sum())[:, None, :]
    errors = dispersion * ((shapes @ covariance) * shapes).sum(axis=2)
    return probability / probability.sum(), fitted, errors


def estimate_profile(
    x: Array, count: Array, squares: Array, dof: Array, level: Array, varies: bool = False
) -> Profile:
    """The profile for groups of rows at x, with the curve's `level` there.

    Each group has `count` rows, whose `squares` of residuals have `dof` degrees of freedom.
    With `varies`, constant noise is ruled out beforehand.
    """
    models = _models(dof, count, level)
    if varies:
        models = Models(*(part[1:] for part in models))
    probability, fitted, errors = _posterior(models, squares, dof)
    fitted -= (fitted @ dof / dof.sum())[:, None]
    mean = probability @ fitted
    error = np.sqrt(probability @ (errors + (fitted - mean) ** 2))
    # The prior pulls a small sample's estimate toward constant noise, which its spread hides.
    error = np.minimum((1.25 + 5 / dof.sum()) * error, MOST_ERROR)
    varies |= bool(probability[0] < VARIES_BELOW and np.ptp(mean) > 2 * np.log(LEAST_RATIO))
    return Profile(x, mean - np.log(np.exp(mean) @ count / count.sum()), error, varies)
