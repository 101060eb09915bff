"""From rows to a fit: the features, the network's answer, and the spline and noise that follow."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import isotonic_regression

from mcsgen.arrays import Array
from mcsgen.curves.curve import Curve
from mcsgen.curves.observations import Observations
from mcsgen.generators.posterior.base_fits import bank_of, rank_trend, rising_sign
from mcsgen.generators.posterior.features import NetworkFeatures, gathered
from mcsgen.generators.posterior.interpolant import (
    PARTS,
    interpolant_coefficients,
    interpolant_knots,
)
from mcsgen.generators.posterior.polish import polished
from mcsgen.generators.posterior.sites import BINS, Sites
from mcsgen.generators.posterior.summary import DEVIATES, PosteriorSummary
from mcsgen.generators.posterior.training_range import TrainingRange, Traits
from mcsgen.intervals import gaps
from mcsgen.model.responses.base import NoiseModel
from mcsgen.model.responses.constant import ConstantNoise
from mcsgen.model.responses.profile import Profile
from mcsgen.model.responses.varying import VaryingNoise
from mcsgen.splines.basis import SplineBasis

SURE = 4.0  # standard errors
MARGIN = 1.04  # on the spreads, for curves whose steps the noise hides
FLARE = 0.3  # of the growth in a spread across a gap, which may come at once
RIPPLE = 0.6  # in the log of a spread; a larger change along x is no ripple
LEAN = 0.2  # of the way to the default fit
KNOWN = 8  # replicates, which stand for a known sd

Answerer = Callable[[NetworkFeatures], list[Array]]  # one data set's `NetworkOutput`


@dataclass(frozen=True, eq=False)
class Inference:
    """What the generator makes of some rows."""

    summary: PosteriorSummary
    noise: NoiseModel
    sigma: float  # in units of y, for a row of weight 1
    df: float
    traits: Traits


def _flared(abruptness: Array, spreads: Array, values: Array) -> Array:
    """Doubt grows fastest just beside a well-known site, which the loss in mid-gap cannot teach."""
    growth = np.maximum(np.diff(spreads, axis=0) * [[-1], [1]], 0)
    least = FLARE * growth / (growth + np.diff(values)[:, None, None] + 1e-300)
    return np.maximum(abruptness, np.maximum.accumulate(least, axis=-1))


def _smoothed(sites: Sites, spreads: Array, abruptness: Array) -> tuple[Array, Array]:
    """Limits that are not pinched at each x, and have no steps at the sites that fill a gap."""
    index = np.arange(len(sites.u))
    reach = max((np.median(np.diff(index[sites.held])) - 1) / 2, 1e-3)
    near = np.exp(-(((index[:, None] - index) / reach) ** 2) / 2)
    logs = np.log(spreads[..., -2] + 1e-300)
    change = near @ logs / near.sum(1)[:, None] - logs
    factor = np.exp(change * np.exp(-((change / RIPPLE) ** 2)))
    return spreads * factor[..., None], abruptness * (sites.held[1:] | sites.held[:-1])[
        :, None, None
    ]


class Pooled:
    """Rows in order of x, gathered into sites."""

    def __init__(self, data: Observations, scope: TrainingRange) -> None:
        order = np.argsort(data.x)
        self.data, self.scope = data, scope
        self.x, self.y = data.x[order], data.standardise(data.y[order])
        self.span = float(data.sites[-1] - data.sites[0])  # which refuses a constant x
        rounding = 16 * np.spacing(np.abs(self.x[[0, -1]]).max()) / self.span
        self.sites = Sites.of(
            (self.x - self.x[0]) / self.span, data.weights[order], max(rounding, 1e-12),
            max(scope.rows[1], 2 * BINS),
        )  # fmt: skip
        self.means, self.within = self.sites.pooled(self.y[None])
        if data.known_sd:
            self._imagine_replicates()

    def _imagine_replicates(self) -> None:
        """The network takes no sd, so each row becomes several that scatter just as it says."""
        sites, dof = self.sites, KNOWN * self.sites.counts - self.sites.held
        dof *= min(max(self.scope.rows[1] - sites.held.sum(), BINS) / dof.sum(), 1)
        self.within = dof[None] / (self.data.standardisation[1] ** 2 * sites.total_weight)
        self.sites = replace(sites, counts=KNOWN * sites.counts, within_dof=dof)

    @cached_property
    def sign(self) -> int:
        """1 if the data rise, and −1 if they fall."""
        return int(rising_sign(self.sites, self.means)[0])

    def has_trend(self) -> bool:
        """Whether they surely run one way."""
        explained = rank_trend(self.sites, self.means)[0] ** 2
        return bool(explained * (self.sites.n - 2) > SURE**2 * (1 - explained))

    def _basis(self) -> SplineBasis:
        knots = interpolant_knots(np.append(self.x[0] + self.span * self.sites.u[:-1], self.x[-1]))
        if not np.diff(knots).all():
            raise ValueError("x varies only in its last digits. Subtract an offset from it.")
        return SplineBasis(knots)

    def _tempered(
        self, x: Array, values: Array, spreads: Array, default: Curve, sign: int
    ) -> tuple[Array, Array]:
        """Leaning on the default fit, and allowing for it and for its doubt in the gaps."""
        apart, levels = (
            sign * self.data.standardise(default.values(x)) - values,
            DEVIATES / DEVIATES[-2],
        )
        in_gaps = gaps.allowance(
            (default.basis, default.coefficients), self.data.staircase.sites, x
        )[::sign].T
        in_gaps *= ~self.sites.held[:, None] / self.data.standardisation[1]
        spreads = np.maximum(spreads, in_gaps[..., None] * np.minimum(levels, 1))
        return values + LEAN * apart, np.hypot(spreads, apart[:, None, None] * levels)

    def inferred(self, answer: Answerer, sign: int, default: Curve | None = None) -> Inference:
        """For a curve in the direction `sign`, tempered by the `default` fit if that is given."""
        sites, basis, y = self.sites, self._basis(), sign * self.means
        base_fits = bank_of(sites, y, self.within)
        shift, spreads, abruptness = answer(gathered(sites, y, self.within, base_fits))
        spreads *= base_fits.error[0, :, None, None]
        variance = (spreads[..., 1].mean(1) / DEVIATES[1]) ** 2
        values = polished(
            sites.v, base_fits.pilot[0] + shift * base_fits.error[0], np.sqrt(variance)
        )
        values = isotonic_regression(values, weights=1 / variance).x
        abruptness = _flared(abruptness, spreads, values)
        if default is not None:
            spreads, abruptness = _smoothed(sites, spreads, abruptness)
            values, spreads = self._tempered(basis.knots[::PARTS], values, spreads, default, sign)
        centre, scale = self.data.standardisation
        scale *= self.y.any()  # a constant y has no spread
        coefficients = centre + sign * scale * interpolant_coefficients(sites.u, values)

        # The variance that the posterior expects of the residuals, with the base fits' trend.
        trend = base_fits.noise[0] / (base_fits.noise[0] @ sites.counts / sites.counts.sum())
        squares = sites.weights * (y[0] - values) ** 2, sites.weights * variance
        noise = ((self.within[0] + sum(squares)) / trend).sum() / sites.n
        pilots = sites.weights * (y[0] - base_fits.pilot[0]) ** 2
        excess = ((squares[0] - pilots) / base_fits.noise[0]).sum()
        rows = len(self.x)
        traits = Traits(
            rows, int(sites.held.sum()),
            float(np.sqrt(noise * min(rows, self.scope.rows[1])) / (np.ptp(values) + 1e-300)),
            abs(sites.crowding), float(excess), float(base_fits.plain.leverage.sum()), sites.n,
        )  # fmt: skip
        return Inference(
            PosteriorSummary(basis, coefficients, sign, MARGIN * scale * spreads, abruptness),
            self._noise_model(
                basis.knots[::PARTS].copy(), trend, bool(base_fits.precisions.uneven[0] > 0)
            ),
            float(scale * np.sqrt(noise * sites.total_weight)),
            float((squares[1] / trend).sum() / noise) if scale else 1.0,
            traits,
        )

    def _noise_model(self, places: Array, trend: Array, varies: bool) -> NoiseModel:
        if not varies:
            return ConstantNoise(None)
        return VaryingNoise(Profile(places, np.log(trend), 0 * trend, True, self.data.axis.kind))
