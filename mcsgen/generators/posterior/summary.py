"""What the network believes of a curve: its values at the sites, and limits at any level."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import ndtri

from mcsgen.arrays import Array, is_number
from mcsgen.curves.axis import Axis
from mcsgen.generators.posterior.curve import PosteriorCurve, end_slopes
from mcsgen.generators.posterior.interpolant import PARTS, knot_offsets
from mcsgen.solvers.banded import spline_values
from mcsgen.splines.basis import SplineBasis

LEVELS = np.array([0.5, 0.8, 0.9, 0.95, 0.99])
DEVIATES: Array = ndtri((1 + LEVELS) / 2)
RAMP = 0.05  # of a gap, in which a limit that was held catches up
BLEED = 1.5  # a site's spread is not widened more than this by its neighbour's
FAN = 0.15  # of the range of x; beyond the data, the outer limit gains its spread again in it


def check_level(level: float) -> None:
    """Refuse a level that the network was not trained for."""
    if not (is_number(level) and LEVELS[0] <= level <= LEVELS[-1]):
        raise ValueError(
            f"level={level!r} must lie from {LEVELS[0]} to {LEVELS[-1]}, for which the posterior "
            "generator was trained. MonotoneSpline gives other levels."
        )


@lru_cache(maxsize=16)
def _level_shares(level: float) -> Array:
    """Of each of `LEVELS` in this one, linear in the normal deviate."""
    place = np.interp(ndtri((1 + level) / 2), DEVIATES, np.arange(len(LEVELS)))
    return np.asarray(np.maximum(1 - np.abs(np.arange(len(LEVELS)) - place), 0))


@lru_cache(maxsize=1)  # a screen's curves share their basis
def _middles(basis: SplineBasis) -> Array:
    """(G, 3): where each site's three coefficients act."""
    sites = basis.knots[::PARTS]
    return np.asarray(sites[:, None] + knot_offsets(sites).mean(0))


@dataclass(frozen=True, eq=False)
class PosteriorSummary:
    """A monotone spline with its spreads, in the user's units of y and on the fitting scale of x.

    Sides are (behind, ahead) of the curve in its direction, so (below, above) for a rising one.
    """

    basis: SplineBasis  # every third knot is a site
    coefficients: Array
    sign: int
    spreads: Array  # (G, 2, len(LEVELS))
    abruptness: Array  # (G − 1, 2, len(LEVELS))

    @cached_property
    def sites(self) -> Array:
        """Where the network answered."""
        return self.basis.knots[::PARTS]

    @cached_property
    def breaks(self) -> Array:
        """The x between which the limits are smooth."""
        ramps = self.sites[:-1] + np.diff(self.sites) * np.array([[RAMP], [1 - RAMP]])
        return np.union1d(self.basis.knots, ramps)

    @cached_property
    def _trust(self) -> Array:
        """Each coefficient's weight, so that a doubtful site cannot drag a sure one's limit."""
        widths = self.spreads[..., -1].sum(1)
        return np.repeat((widths / max(widths.max(), 1e-300) + 1e-12) ** -2, PARTS)

    def curve(self, axis: Axis) -> PosteriorCurve:
        """Its spline on the user's axis, which also goes on past the data."""
        return PosteriorCurve(self.basis, self.coefficients, axis)

    def values(self, x: Array, coefficients: Array | None = None) -> Array:
        """The curve, or another spline on its knots, at x within them."""
        coefficients = self.coefficients if coefficients is None else coefficients
        return spline_values(self.basis.knots, self.basis.pieces, coefficients, x)

    def spread(self, x: Array, level: float) -> Array:
        """Half the band's width at x, leaving jumps between the sites aside."""
        return np.interp(x, self.sites, (self.spreads @ _level_shares(float(level))).mean(1))

    def limits(self, x: Array, level: float) -> Array:
        """(2, len(x)): lower and upper. Each is monotone, holds the curve and widens with `level`.

        Isotonic regression with fixed weights keeps any order that two sets of coefficients had,
        which gives all three.
        """
        sites, rising, shares = (
            self.sites,
            self.sign * self.coefficients,
            _level_shares(float(level)),
        )
        spreads, abruptness = self.spreads @ shares, self.abruptness @ shares
        inside, found = x.clip(sites[0], sites[-1]), np.empty((2, len(x)))
        for side, way in enumerate((-1, 1)):
            own = spreads[:, side, None]
            near = np.interp(_middles(self.basis), sites, own[:, 0]).clip(own / BLEED, own * BLEED)
            coefficients = isotonic_regression(rising + way * near.ravel(), weights=self._trust).x
            found[side] = self.values(inside, coefficients)
            if abruptness.any():
                gap = np.minimum(np.searchsorted(sites, inside, "right"), len(sites) - 1) - 1
                left = way * (inside - sites[gap + 1 - side]) / (sites[gap + 1] - sites[gap])
                share = abruptness[gap, side] * np.minimum(left / RAMP, 1)
                found[side] += share * (self.values(sites, coefficients)[gap + side] - found[side])
            if (beyond := np.maximum(way * (x - inside), 0)).any():
                fanning = own[-side, 0] / (FAN * self.basis.span)
                found[side] += way * beyond * (end_slopes(self.basis, rising)[-side] + fanning)
        return found if self.sign > 0 else -found[::-1]
