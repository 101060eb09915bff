"""The base fits: classical fits to the sites' means, among which the network chooses along x."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcsgen.arrays import Array
from mcsgen.generators.posterior import formulas
from mcsgen.generators.posterior.precisions import Precisions, precisions
from mcsgen.generators.posterior.sites import Sites
from mcsgen.generators.posterior.smoothers import MIDDLE, Smoothed, by_cross_validation, smoothed
from mcsgen.generators.posterior.staircases import isotonic_squares, staircases

MEMBERS = 25  # beside the pilot
FLAT, LINE = 7, 8  # two of them


@dataclass(frozen=True, eq=False)
class BaseFits:
    """For B data sets on G sites, in standardised y."""

    members: Array  # (B, MEMBERS, G)
    plain: Smoothed  # its middle fit is the pilot
    adaptive: Smoothed
    stairs: Array  # (B, 2, G) isotonic, and pruned
    levels: Array  # (B, 2) of those
    coefficients: Array  # (B, 8) on orthonormal polynomials
    logistic: formulas.Formula
    power: formulas.Formula
    wave_evidence: Array  # (B,)
    validated_df: Array  # (B,) of the spline by cross-validation
    precisions: Precisions
    weights: Array  # (B, G) the given ones times those precisions; they sum to 1
    pure: Array  # (B,) the squares within the sites, so weighted
    noise: Array  # (B, G) the variance of a row of weight 1, where the given weights sum to 1

    @property
    def pilot(self) -> Array:
        """(B, G): the free spline from which all else is measured."""
        return self.plain.fits[:, MIDDLE]

    @cached_property
    def error(self) -> Array:
        """(B, G): its standard error."""
        return np.sqrt((self.plain.variance + self.adaptive.variance) / 2)


def rank_trend(sites: Sites, means: Array) -> Array:
    """(B,): the correlation of standardised y with the ranks of x."""
    ranks = sites.ranks - sites.weights @ sites.ranks
    return np.asarray((sites.weights * means) @ ranks / np.sqrt(sites.weights @ ranks**2))


def rising_sign(sites: Sites, means: Array) -> Array:
    """(B,): 1 where the data rise, and −1 where they fall.

    Isotonic regression decides clear cases, and the slope against the ranks the noisy ones.
    """
    w = np.tile(sites.weights, (len(means), 1))
    gain = isotonic_squares(-means, w) - isotonic_squares(means, w)
    trend = rank_trend(sites, means)
    return np.where(gain + 2 * trend * np.abs(trend) < 0, -1.0, 1.0)


def _freedom(sites: Sites, first: Smoothed) -> Array:
    """(B, G − 1): let a spline bend where the first one is bent or steep."""
    gaps, size = np.diff(sites.v), len(sites.u) - 1
    steps = np.arange(size)
    near = np.exp(-(((steps[:, None] - steps) / (0.05 * size)) ** 2)) * gaps[:, None]
    near /= near.sum(0)
    bend = (np.diff(first.slopes) / gaps) ** 2 @ near
    slope = (first.slopes[:, 1:] + first.slopes[:, :-1]) ** 2 @ near
    freedom = np.ones(bend.shape)
    for part, exponent in ((bend, 0.7), (slope, 0.4)):
        freedom *= (part / (part @ gaps + 1e-6)[:, None] + 0.003) ** exponent
    return np.asarray(freedom / ((freedom**0.25 @ gaps) ** 4)[:, None])


def bank_of(sites: Sites, y: Array, within: Array) -> BaseFits:
    """From the sites' standardised, rising means and the squares about them, both (B, G)."""
    n, u, v = sites.n, sites.u, sites.v
    given, squares = np.tile(sites.weights, (len(y), 1)), within.sum(-1)
    first = smoothed(v, y, given, squares, n)
    found = precisions(sites, y, within, first, staircases(y, given, squares, n)[0][:, 0])
    trend = np.exp(found.trend)
    factor = trend * found.trust
    total = (given * factor).sum(-1, keepdims=True)
    w, pure = given * factor / total, (within * factor / total).sum(-1)

    plain = smoothed(v, y, w, pure, n)
    adaptive = smoothed(v, y, w, pure, n, _freedom(sites, plain))
    polynomials, coefficients = formulas.polynomials(u, y, w)
    logistic, power = formulas.logistic(v, y, w, pure, n), formulas.power(u, y, w, pure, n)
    stairs, levels = staircases(y, w, pure, n)
    stairs = sites.bridged(stairs)
    ordered = staircases(adaptive.fits[:, MIDDLE + 1].copy(), w + 1e-9, pure, 0.0)[0][:, 0]
    wave, wave_evidence = formulas.wave(u, y, w, pure, n)
    validated, df = by_cross_validation(plain, y, w, pure, n)
    others = first.fits[:, MIDDLE], ordered, *logistic[:2], *power[:2], y, wave, validated
    splines = np.delete(plain.fits, MIDDLE, 1), adaptive.fits[:, 1:-1]
    return BaseFits(
        np.concatenate((*splines, polynomials, stairs, np.stack(others, 1)), 1), plain, adaptive,
        stairs, levels, coefficients, logistic, power, wave_evidence, df, found, w, pure,
        plain.noise[:, None] * total / trend,
    )  # fmt: skip
