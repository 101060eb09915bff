"""The prior of the log variances: s for the noise and a for the roughness. See docs/method.md.

Both are linear in one vector θ, whose entries have unit scale. The prior is a mixture: of three
accounts of the roughness, each with constant and with varying noise.
"""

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
    waves: float  # that of its trend, and √k times that of its k-th cosine
    power: float  # a follows the log of a guide's slope by this factor, ...
    power_spread: float
    floor: float  # ... where this share of the mean slope is added to the slope
    shared: float  # the spread of a trend that s and a share
    start: float = 0.0  # where the search for the mean of a begins


LINE = RoughnessPrior(-1.9, 0.5, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0)
EVEN = RoughnessPrior(0.68, 8.9, 1.7, 0.0, 0.0, 0.0, 1.0, 0.6)
SMOOTH = RoughnessPrior(0.0, 5.4, 2.7, 0.76, 1.8, 0.78, 0.029, 0.68)
ABRUPT = RoughnessPrior(-0.83, 35.0, 3.9, 0.9, 1.6, 0.69, 0.053, 0.91, start=2.0)

VARYING_LOG_ODDS = 0.53
NOISE_TREND, NOISE_WAVES, NOISE_DECAY = 1.5, 1.4, 1.6  # the k-th cosine of s has WAVES / k^DECAY
BY_HEIGHT, LEAST_HEIGHT = 0.6, 1e-4  # s may follow the log of the height plus this much
NOISE_COSINES, ROUGHNESS_COSINES = 8, 10
CROWDING, CROWDING_SPREAD = 0.25, 0.5  # a follows the log of the density of x by this factor
TAILS, NORMAL = 9.7, 1e3  # degrees of freedom of Student's t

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


class Priors:
    """The parts of the mixture, for some cells and knots."""

    def __init__(self, basis: SplineBasis, means: Means, stairs: Staircase) -> None:
        self.widths, self.cells = basis.widths, len(means.x)
        places = stairs.place(np.append(means.x, basis.knots))
        ends, cells = places[self.cells :], self.cells
        places = np.append(places[:cells], (ends[1:] + ends[:-1]) / 2)
        waves = np.column_stack((2 * places - 1, np.cos(np.pi * places[:, None] * _ORDERS)))
        # Knots may reach past the data, to a pin.
        crowding = np.log(np.maximum(np.diff(ends) / basis.widths, 1 - BY_RANK))

        self.features = np.zeros((len(places), HEIGHTS.stop))
        noise, roughness = self.features[:cells], self.features[cells:]
        roughness[:, LEVEL], roughness[:, CROWD] = 1, CROWDING_SPREAD * crowding
        roughness[:, WAVES] = waves[cells:] * _ROUGHNESS_SIZES
        self.features[:, SHARED] = waves[:, 0]
        noise[:, NOISE] = waves[:cells, : len(_NOISE_SIZES)] * _NOISE_SIZES
        height = np.interp(means.x, stairs.x, stairs.height)
        heights = np.log(np.column_stack((height, 1 - height)) + LEAST_HEIGHT)
        noise[:, HEIGHTS] = BY_HEIGHT * (heights - heights.sum(axis=0) / cells)
        # A spline has about (total weight × variance of f'' / σ²)^¼ / 2.8 degrees of freedom.
        usual = np.sort(means.weight / means.rows)[[(cells - 1) // 2, cells // 2]]
        self.centre = CROWDING * crowding - np.log(np.sqrt(usual).prod() * means.rows.sum())

    def of(self, account: RoughnessPrior, guide: Array, noise: str) -> PriorPart:
        """One part, given the values at the knots of the curve whose slope guides it."""
        slopes = np.abs(guide[1:] - guide[:-1])
        slopes = np.log(slopes / (self.widths * (slopes.sum() + 1e-12)) + account.floor)
        slopes -= slopes.sum() / len(slopes)
        spreads, start = np.ones(size := SIZES[noise]), np.zeros(size)
        spreads[LEVEL], spreads[WAVES], start[LEVEL] = account.level, account.waves, account.start
        spreads[SHARED : SHARED + 1] = account.shared
        features, offsets = self.features[:, :size] * spreads[:size], np.zeros(len(self.features))
        features[self.cells :, SLOPE] = account.power_spread * slopes
        offsets[self.cells :] = self.centre + 4 * np.log(2.8 * account.df) + account.power * slopes
        if account.waves:
            return PriorPart(offsets, features, _TAILS[:size], start)
        used = np.flatnonzero(spreads[:size])
        return PriorPart(offsets, features.take(used, axis=1), _TAILS[used], start[used])
