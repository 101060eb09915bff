"""What the network reads: a bank of classical fits, each as its distance from a pilot spline.

Nothing here has units, and all of it is odd or even under a half turn of the data, which takes
(u, y) to (1 − u, −y). Stored weights rest on these definitions, so they must not change.
"""

from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.generators.posterior import formulas
from mcsgen.generators.posterior.precisions import precisions
from mcsgen.generators.posterior.sites import Sites
from mcsgen.generators.posterior.smoothers import LEAST_VARIANCE, MIDDLE, Smoothed, smoothed
from mcsgen.generators.posterior.staircases import isotonic_squares, staircases

MEMBERS = 23  # of the bank, beside the pilot
ODD_LOCAL, LOCAL = MEMBERS + 14, MEMBERS + 14 + 16
ODD_OVERALL, OVERALL = 4, 4 + 4 + 2 * MEMBERS + 18
FARTHEST = 40.0  # standard errors; no member can pull harder
MOST_ROWS, MOST_IN_A_SITE = 2000, 8  # more tell the network nothing new


class Evidence(NamedTuple):
    """For B data sets on G sites, in standardised y."""

    pilot: Array  # (B, G)
    error: Array  # (B, G) its standard error
    bank: Array  # (B, G, MEMBERS) in standard errors from the pilot
    local: Array  # (B, G, LOCAL)
    overall: Array  # (B, OVERALL)
    noise: Array  # (B, G) the variance of a row of weight 1, where all weights sum to 1
    df: Array  # (B,) of the pilot


def rising_sign(sites: Sites, means: Array) -> Array:
    """(B,): 1 where the data rise, and −1 where they fall.

    Isotonic regression decides clear cases, and the slope against the ranks the noisy ones.
    """
    w = np.tile(sites.weights, (len(means), 1))
    gain = isotonic_squares(-means, w) - isotonic_squares(means, w)
    ranks = sites.ranks - sites.weights @ sites.ranks
    trend = (w * means) @ ranks / np.sqrt(sites.weights @ ranks**2)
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


def _sides(steps: Array) -> tuple[Array, Array]:
    """Each site's gap before it and after it; the ends take their one gap twice."""
    return (
        np.concatenate((steps[..., :1], steps), -1),
        np.concatenate((steps, steps[..., -1:]), -1),
    )


def gathered(sites: Sites, y: Array, within: Array) -> Evidence:
    """From the sites' standardised, rising means and the squares about them, both (B, G)."""
    n, u, v, held = sites.n, sites.u, sites.v, sites.held
    given = np.tile(sites.weights, (len(y), 1))
    first = smoothed(v, y, given, within.sum(-1), n)
    found = precisions(sites, y, within, first, staircases(y, given, within.sum(-1), n)[0][:, 0])
    smooth_factor = np.exp(found.trend)
    factor = smooth_factor * found.trust
    total = (given * factor).sum(-1, keepdims=True)
    w, pure = given * factor / total, (within * factor / total).sum(-1)

    plain = smoothed(v, y, w, pure, n)
    adaptive = smoothed(v, y, w, pure, n, _freedom(sites, plain))
    polynomials, coefficients = formulas.polynomials(u, y, w)
    logistic, power = formulas.logistic(v, y, w, pure, n), formulas.power(u, y, w, pure, n)
    stairs, levels = staircases(y, w, pure, n)
    stairs, pilot = sites.bridged(stairs), plain.fits[:, MIDDLE]
    ordered = staircases(adaptive.fits[:, MIDDLE + 1].copy(), w + 1e-9, pure, 0.0)[0][:, 0]
    others = first.fits[:, MIDDLE], ordered, *logistic[:2], *power[:2], y
    fits = np.concatenate(
        (
            np.delete(plain.fits, MIDDLE, 1),
            adaptive.fits[:, 1:-1],
            polynomials,
            stairs,
            np.stack(others, 1),
        ),
        1,
    )

    error = np.sqrt((plain.variance + adaptive.variance) / 2)
    bank = (fits - pilot[:, None]) / error[:, None]
    noise = plain.noise[:, None] * total / smooth_factor
    root = np.sqrt(given / noise)
    rise = np.ptp(pilot, axis=-1, keepdims=True) + error.mean(-1, keepdims=True)
    residuals = np.stack(
        (pilot, adaptive.fits[:, MIDDLE], stairs[:, 0], stairs[:, 1], logistic.best), 1
    )
    residuals = (y[:, None] - residuals) * root[:, None]
    steps = np.diff(np.stack((pilot, stairs[:, 0], stairs[:, 1], y), 1))
    before, after = _sides(np.arcsinh(2 * steps / (error[:, 1:] + error[:, :-1])[:, None]) / 2)
    gap_before, gap_after = _sides(np.log(np.diff(v) * len(v) + 1e-3) / 2)
    count = np.minimum(sites.counts, MOST_IN_A_SITE)
    usual = sites.weights[held].mean()
    scatter = np.log((within / noise + 1) / (sites.within_dof + 1))

    local = np.empty((len(y), LOCAL, len(u)), np.float32)
    parts = [
        np.arcsinh(bank), np.arcsinh(residuals), after - before,
        (pilot - (pilot[:, :1] + pilot[:, -1:]) / 2) / rise * 3, gap_after - gap_before,
        3 * u - 1.5, 3 * v - 1.5, 3 * sites.ranks - 1.5,
        # From here on they are even.
        (after + before) / 2, (gap_after + gap_before) / 2, held, np.log(count + 1), scatter,
        np.log(given / usual + 0.02) / 2, found.trend / 2, np.log(found.trust),
        np.log(error * root + 0.02) + 1, np.log(error / error.mean(-1, keepdims=True)),
        np.log(rise / error) / 3 - 1, np.log(adaptive.variance / plain.variance) / 2,
        np.arcsinh(plain.slopes / rise),
    ]  # fmt: skip
    at = 0
    for part in parts:
        width = part.shape[1] if part.ndim == 3 else 1
        local[:, at : at + width] = part[:, None] if part.ndim == 2 else part
        at += width
    assert at == LOCAL

    own = (w * (y - pilot) ** 2).sum(-1) + pure + LEAST_VARIANCE
    squares = ((y[:, None] - fits) ** 2 @ w[..., None])[..., 0] + (pure + LEAST_VARIANCE)[:, None]
    ratios = np.log(squares / own[:, None])
    t = np.arcsinh(coefficients / np.sqrt(plain.noise)[:, None]) / 2
    line = (n - 1) / 2 * (ratios[:, 7] - ratios[:, 8])
    df, ones = plain.leverage.sum(-1), np.ones(len(y))
    odds = (
        plain.evidence, adaptive.evidence - plain.evidence, logistic.evidence - line,
        power.evidence - line, logistic.evidence - power.evidence, found.uneven, found.heavy,
    )  # fmt: skip
    overall = np.column_stack((
        t[:, 2::2], sites.crowding / 2 * ones,
        # From here on they are even.
        t[:, 1::2], np.arcsinh(n * ratios / 4) / 2, np.clip(ratios, -4, 4),
        np.arcsinh(np.column_stack(odds) / 2), np.log(levels) - 1.5, np.log(df) - 1.5,
        np.log(adaptive.leverage.sum(-1) / df) * 3, np.log(adaptive.noise / plain.noise) * 2,
        np.log(plain.noise) / 6 + 1, np.log(np.minimum(n - df, MOST_ROWS) + 0.1) / 2 - 2,
        (np.log(min(n, MOST_ROWS)) - 4) * ones, (np.log(held.sum()) - 3.5) * ones,
        (np.log(len(u)) - 4) * ones, np.log((pure / plain.noise + 1) / (sites.within_dof.sum() + 1)),
    ))  # fmt: skip
    return Evidence(
        pilot, error, np.clip(bank, -FARTHEST, FARTHEST).mT.astype(np.float32, order="C"),
        np.ascontiguousarray(np.clip(local, -8, 8).mT), np.clip(overall, -8, 8).astype(np.float32), noise, df,
    )  # fmt: skip


def half_turn(evidence: Evidence) -> tuple[Array, Array, Array]:
    """`local`, `overall` and `bank` as the turned data would give them."""
    local, overall = evidence.local[:, ::-1].copy(), evidence.overall.copy()
    local[..., :ODD_LOCAL] *= -1
    overall[:, :ODD_OVERALL] *= -1
    return local, overall, -evidence.bank[:, ::-1]
