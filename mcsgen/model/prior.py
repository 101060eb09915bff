"""The prior of the log variances: s for the noise and a for the roughness. See docs/method.md.

Both are linear in one vector θ, whose entries have unit scale. The prior is a mixture, of four
accounts of the roughness with constant and with varying noise.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model.cells import Means
from mcsgen.model.knots import BY_RANK, Staircase
from mcsgen.splines.basis import SplineBasis


class RoughnessPrior(NamedTuple):
    """One account of how the curve bends."""

    log_odds: float
    df: float  # about as many degrees of freedom as the centre of the prior gives
    level: float  # the spread of the mean of a
    shared: float = 0.0  # that of a trend that s and a share
    waves: float = 0.0  # that of the trend of a, and √k times that of its k-th cosine
    power: float = 0.0  # a follows the log of a guide's slope by this factor, ...
    floor: float = 1.0  # ... where this share of the mean slope is added to the slope
    start: float = 0.0  # where the search for the mean of a begins
    crowding: float = 0.25  # a follows the log of the density of x by this factor


LINE = RoughnessPrior(-2.0, 0.5, 1.0)
EVEN = RoughnessPrior(0.7, 9.0, 1.8, shared=0.6)
SMOOTH = RoughnessPrior(0.0, 5.0, 2.8, 0.7, waves=0.8, power=1.8, floor=0.03)
ABRUPT = RoughnessPrior(-0.8, 35.0, 4.0, 0.9, waves=0.9, power=1.6, floor=0.05, start=2.0)
# Even in the ranks of x. It is tried only where the density of x varies by over this factor.
RANKED, UNEVEN = RoughnessPrior(-2.0, 9.0, 2.8, 0.6, waves=0.8, crowding=3.0), 1e3

POWER_SPREAD = 0.7
VARYING_LOG_ODDS = 0.5
NOISE_TREND, NOISE_WAVES, NOISE_DECAY = 1.4, 1.4, 1.5  # the k-th cosine of s has WAVES / k^DECAY
BY_HEIGHT, LEAST_HEIGHT = 0.6, 1e-4  # s may follow the log of the height plus this much
NOISE_COSINES, ROUGHNESS_COSINES = 8, 10
CROWDING_SPREAD = 0.5
# Degrees of freedom of Student's t for θ. Long tails let strong evidence overrule the prior.
TAILS, NORMAL = 10.0, 1e3

# The columns of θ: those of a, and then those that only varying noise has.
LEVEL, CROWD, SLOPE, WAVES = 0, 1, 2, slice(3, 4 + ROUGHNESS_COSINES)
SHARED, NOISE = WAVES.stop, slice(WAVES.stop + 1, WAVES.stop + 2 + NOISE_COSINES)
HEIGHTS = slice(NOISE.stop, NOISE.stop + 2)
SIZES = {"constant": SHARED, "varying": NOISE.stop, "by height": HEIGHTS.stop}

_TAILS = np.full(HEIGHTS.stop, NORMAL)
_TAILS[[LEVEL, CROWD, SLOPE, SHARED, NOISE.start]] = TAILS
_ORDERS = np.arange(1, ROUGHNESS_COSINES + 1)
_NOISE_SIZES = np.append(NOISE_TREND, NOISE_WAVES * _ORDERS[:NOISE_COSINES] ** -NOISE_DECAY)
_ROUGHNESS_SIZES = np.append(1, _ORDERS**-0.5)


class PriorPart(NamedTuple):
    """The log variances of the cells and then of the knot intervals are offsets + features · θ."""

    offsets: Array
    features: Array
    tails: Array
    start: Array


@cache
def _columns(account: RoughnessPrior) -> tuple[Array, Array, dict[str, Array]]:
    """Their spreads, where θ starts, and those that each kind of noise uses."""
    spreads, start = np.ones(HEIGHTS.stop), np.zeros(HEIGHTS.stop)
    spreads[[LEVEL, SLOPE, SHARED]] = account.level, bool(account.power), account.shared
    spreads[WAVES], start[LEVEL] = account.waves, account.start
    return spreads, start, {noise: np.flatnonzero(spreads[:size]) for noise, size in SIZES.items()}


def _waves(places: Array) -> Array:
    return np.column_stack((2 * places - 1, np.cos(np.pi * places[:, None] * _ORDERS)))


def noise_features(places: Array) -> Array:
    """Those of s, for a noise that is estimated by itself."""
    return np.asarray(_waves(places)[:, : len(_NOISE_SIZES)] * _NOISE_SIZES)


class Priors:
    """The parts of the mixture, for some cells and knots."""

    def __init__(self, basis: SplineBasis, means: Means, stairs: Staircase) -> None:
        self.widths, self.cells = basis.widths, len(means.x)
        places = stairs.place(np.append(means.x, basis.knots))
        ends, cells = places[self.cells :], self.cells
        places = np.append(places[:cells], (ends[1:] + ends[:-1]) / 2)
        waves = _waves(places)
        # Knots may reach past the data, to a pin.
        crowding = np.log(np.maximum(np.diff(ends) / basis.widths, 1 - BY_RANK))

        self.features = np.zeros((len(places), HEIGHTS.stop))
        noise, roughness = self.features[:cells], self.features[cells:]
        roughness[:, LEVEL], roughness[:, CROWD] = 1, CROWDING_SPREAD * crowding
        roughness[:, WAVES] = waves[cells:] * _ROUGHNESS_SIZES
        self.features[:, SHARED] = waves[:, 0]
        noise[:, NOISE] = waves[:cells, : len(_NOISE_SIZES)] * _NOISE_SIZES
        height = stairs.height_at(means.x)
        heights = np.log(np.column_stack((height, 1 - height)) + LEAST_HEIGHT)
        noise[:, HEIGHTS] = BY_HEIGHT * (heights - heights.sum(axis=0) / cells)
        # A spline has about (total weight × variance of f'' / σ²)^¼ / 2.8 degrees of freedom.
        usual = np.sort(means.weight / means.rows)[[(cells - 1) // 2, cells // 2]]
        self.centre = -np.log(np.sqrt(usual).prod() * means.rows.sum())
        self.crowding, self.uneven = crowding, crowding.max() > math.log(UNEVEN)

    def of(self, account: RoughnessPrior, guide: Array, noises: list[str]) -> Iterator[PriorPart]:
        """A part for each kind of noise. `guide` is a curve's values at the knots."""
        spreads, start, used = _columns(account)
        features, offsets = self.features * spreads, np.zeros(len(self.features))
        offsets[self.cells :] = (
            account.crowding * self.crowding + self.centre + 4 * math.log(2.8 * account.df)
        )
        if account.power:
            slopes = np.abs(guide[1:] - guide[:-1])
            slopes = np.log(slopes / (self.widths * (slopes.sum() + 1e-12)) + account.floor)
            slopes -= slopes.sum() / len(slopes)
            features[self.cells :, SLOPE] = POWER_SPREAD * slopes
            offsets[self.cells :] += account.power * slopes
        for columns in map(used.__getitem__, noises):
            yield PriorPart(offsets, features.take(columns, 1), _TAILS[columns], start[columns])
