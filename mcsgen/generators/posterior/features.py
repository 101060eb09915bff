"""What the network reads: the base fits as distances from the pilot, and facts about the data.

Nothing here has units, and all of it is odd or even under a half turn of the data, which takes
(u, y) to (1 − u, −y). Stored weights rest on these definitions and the base fits, so they stay.
"""

from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.generators.posterior.base_fits import FLAT, LINE, MEMBERS, BaseFits
from mcsgen.generators.posterior.sites import Sites
from mcsgen.generators.posterior.smoothers import LEAST_VARIANCE, MIDDLE

ODD_LOCAL, LOCAL = MEMBERS + 14, MEMBERS + 30  # the odd features come first
ODD_OVERALL, OVERALL = 4, 2 * MEMBERS + 28
FARTHEST = 40.0  # standard errors; no member can pull harder
LARGEST = 8.0  # of any feature
MOST_ROWS, MOST_IN_A_SITE = 2000, 8  # more tell the network nothing new


class NetworkFeatures(NamedTuple):
    """The network's arguments for B data sets on G sites, in float32."""

    local: Array  # (B, G, LOCAL)
    overall: Array  # (B, OVERALL)
    base_fits: Array  # (B, G, MEMBERS) in standard errors from the pilot

    def turned(self) -> "NetworkFeatures":
        """What the data's half turn would give."""
        local, overall = self.local[:, ::-1].copy(), self.overall.copy()
        local[..., :ODD_LOCAL] *= -1
        overall[:, :ODD_OVERALL] *= -1
        return NetworkFeatures(local, overall, -self.base_fits[:, ::-1])


def _sides(steps: Array) -> tuple[Array, Array]:
    """Each site's gap before it and after it; the ends take their one gap twice."""
    return (
        np.concatenate((steps[..., :1], steps), -1),
        np.concatenate((steps, steps[..., -1:]), -1),
    )


def _local(sites: Sites, y: Array, within: Array, base_fits: BaseFits, distances: Array) -> Array:
    pilot, error, stairs, found = (
        base_fits.pilot,
        base_fits.error,
        base_fits.stairs,
        base_fits.precisions,
    )
    root = np.sqrt(sites.weights / base_fits.noise)
    mean_error = error.mean(-1, keepdims=True)
    rise = np.ptp(pilot, axis=-1, keepdims=True) + mean_error
    fits = (
        pilot,
        base_fits.adaptive.fits[:, MIDDLE],
        stairs[:, 0],
        stairs[:, 1],
        base_fits.logistic.best,
    )
    steps = np.diff(np.stack((pilot, stairs[:, 0], stairs[:, 1], y), 1))
    before, after = _sides(np.arcsinh(2 * steps / (error[:, 1:] + error[:, :-1])[:, None]) / 2)
    gap_before, gap_after = _sides(np.log(np.diff(sites.v) * len(sites.v) + 1e-3) / 2)
    odd = (
        np.arcsinh(distances),
        np.arcsinh((y[:, None] - np.stack(fits, 1)) * root[:, None]),
        after - before,
        (pilot - (pilot[:, :1] + pilot[:, -1:]) / 2) / rise * 3,
        gap_after - gap_before,
        *(3 * place - 1.5 for place in (sites.u, sites.v, sites.ranks)),
    )
    even = (
        (after + before) / 2,
        (gap_after + gap_before) / 2,
        sites.held,
        np.log(np.minimum(sites.counts, MOST_IN_A_SITE) + 1),
        np.log((within / base_fits.noise + 1) / (sites.within_dof + 1)),
        np.log(sites.weights / sites.weights[sites.held].mean() + 0.02) / 2,
        found.trend / 2,
        np.log(found.trust),
        np.log(error * root + 0.02) + 1,
        np.log(error / mean_error),
        np.log(rise / error) / 3 - 1,
        np.log(base_fits.adaptive.variance / base_fits.plain.variance) / 2,
        np.arcsinh(base_fits.plain.slopes / rise),
    )
    local, at = np.empty((len(y), LOCAL, len(sites.u)), np.float32), 0
    for part in (*odd, *even):
        width = part.shape[1] if part.ndim == 3 else 1
        local[:, at : at + width] = part[:, None] if part.ndim == 2 else part
        at += width
    return local.mT


def _overall(sites: Sites, y: Array, base_fits: BaseFits) -> Array:
    n, w, plain, adaptive = sites.n, base_fits.weights, base_fits.plain, base_fits.adaptive
    floor, ones, df = base_fits.pure + LEAST_VARIANCE, np.ones(len(y)), plain.leverage.sum(-1)
    squares = ((y[:, None] - base_fits.members) ** 2 @ w[..., None])[..., 0] + floor[:, None]
    ratios = np.log(squares / ((w * (y - base_fits.pilot) ** 2).sum(-1) + floor)[:, None])
    t = np.arcsinh(base_fits.coefficients / np.sqrt(plain.noise)[:, None]) / 2
    line = (n - 1) / 2 * (ratios[:, FLAT] - ratios[:, LINE])
    log_odds = (
        plain.evidence,
        adaptive.evidence - plain.evidence,
        base_fits.logistic.evidence - line,
        base_fits.power.evidence - line,
        base_fits.logistic.evidence - base_fits.power.evidence,
        base_fits.wave_evidence,
        base_fits.precisions.uneven,
        base_fits.precisions.heavy,
    )
    odd = t[:, 2::2], sites.crowding / 2 * ones
    even = (
        t[:, 1::2],
        np.arcsinh(n * ratios / 4) / 2,
        np.clip(ratios, -4, 4),
        np.arcsinh(np.column_stack(log_odds) / 2),
        np.log(base_fits.levels) - 1.5,
        np.log(df) - 1.5,
        np.log(base_fits.validated_df / df) * 2,
        np.log(adaptive.leverage.sum(-1) / df) * 3,
        np.log(adaptive.noise / plain.noise) * 2,
        np.log(plain.noise) / 6 + 1,
        np.log(np.minimum(n - df, MOST_ROWS) + 0.1) / 2 - 2,
        (np.log(min(n, MOST_ROWS)) - 4) * ones,
        (np.log(sites.held.sum()) - 3.5) * ones,
        (np.log(len(sites.u)) - 4) * ones,
        np.log((base_fits.pure / plain.noise + 1) / (sites.within_dof.sum() + 1)),
    )
    return np.column_stack((*odd, *even))


def gathered(sites: Sites, y: Array, within: Array, base_fits: BaseFits) -> NetworkFeatures:
    """From the arguments of `bank_of`, and what it gave."""
    distances = (base_fits.members - base_fits.pilot[:, None]) / base_fits.error[:, None]
    parts = (
        np.clip(_local(sites, y, within, base_fits, distances), -LARGEST, LARGEST),
        np.clip(_overall(sites, y, base_fits), -LARGEST, LARGEST),
        np.clip(distances, -FARTHEST, FARTHEST).mT,
    )
    return NetworkFeatures(*(np.ascontiguousarray(part, np.float32) for part in parts))
