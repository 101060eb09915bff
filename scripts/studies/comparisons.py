"""`compare`: the size and power of its test, and the coverage of its ratio and bands."""

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq
from scipy.special import expit
from scoring import Study, holds, streams, table

from mcsgen import BareSpline, compare
from mcsgen.arrays import Array

DOSES = np.arange(-2, 2.1, 0.5)  # as log10
FEWER = np.linspace(-2, 2.5, 6)


def _dilution(x: Array) -> Array:
    return 100 * expit(-np.log(10) * x)


def _growth(x: Array) -> Array:
    return 100 * np.exp(-np.exp(-2 * x - 1))


# Each has its true curve, and the x of its two groups.
DESIGNS = {
    "dilution": (_dilution, lambda rng, side: DOSES.repeat(3)),
    "steep dilution": (lambda x: _dilution(2.5 * x), lambda rng, side: DOSES.repeat(3)),
    "single wells": (_dilution, lambda rng, side: DOSES),
    "unlike doses": (_dilution, lambda rng, side: (DOSES.repeat(3), FEWER.repeat(2))[side]),
    "unlike noise": (_dilution, lambda rng, side: DOSES.repeat(2 if side else 6)),
    "plates": (_dilution, lambda rng, side: np.tile(DOSES.repeat(2), 4)),
    "growth": (_growth, lambda rng, side: np.sort(np.append(rng.uniform(-2, 2, 58), [-2, 2]))),
    "growth, noise grows": (_growth, lambda rng, side: np.linspace(-2, 2, 20).repeat(3)),
    "proportions": (lambda x: expit(2 * x), lambda rng, side: DOSES),
    "counts": (lambda x: 1 + 0.3 * _growth(x), lambda rng, side: DOSES.repeat(3)),
}  # fmt: skip


def _fit(rng: Generator, design: str, side: int, shift: float, scale: float = 1) -> BareSpline:
    curve, x = DESIGNS[design][0], DESIGNS[design][1](rng, side)
    mean = scale * curve(x - shift)
    if design == "proportions":
        return BareSpline(family="binomial").fit(x, rng.binomial(30, mean), trials=30)
    if design == "counts":
        return BareSpline(family="poisson").fit(x, rng.poisson(mean))
    plate = np.arange(4).repeat(18) if design == "plates" else None
    if plate is not None:
        mean = mean + rng.normal(0, 3, 4)[plate]
    sd = 1 + mean / 12 if design.endswith("grows") else 3 + 6 * side * (design == "unlike noise")
    return BareSpline().fit(x, mean + sd * rng.standard_normal(len(x)), cluster=plate)


def rejections(design: str, count: int) -> list[float]:
    """At 5%: of equal pairs, of doses 1.3-fold apart, and of curves of which one is 5% lower."""
    found = []
    for rng in streams(count, "rejections", design):
        a = _fit(rng, design, 0, 0)
        others = (_fit(rng, design, 1, *how) for how in ((0, 1), (np.log10(1.3), 1), (0, 0.95)))
        found.append([compare(a, b, random_state=rng).p_value < 0.05 for b in others])
    return np.mean(found, axis=0).tolist()


def coverage(design: str, count: int) -> list[float]:
    """With doses up to threefold apart: of both ratios, and of both bands of the difference."""
    found, curve = [], DESIGNS[design][0]
    for rng in streams(count, "coverage", design):
        shift = rng.uniform(-0.5, 0.5)
        fits = _fit(rng, design, 0, 0), _fit(rng, design, 1, shift)
        both, doses = compare(*fits, random_state=rng), []
        for fit, moved in zip(fits, (0, shift), strict=True):
            half = curve(fit.knots_[[0, -1]] - moved).mean()
            doses.append(brentq(lambda x, h=half, m=moved: curve(x - m) - h, -3, 3))
        ratios = both.dose_ratio(50), both.dose_ratio(y=curve(np.array(0.0)))
        held = [
            r[1] <= t <= r[2] for r, t in zip(ratios, (doses[1] - doses[0], shift), strict=True)
        ]
        bands = [both.difference_band(simultaneous=whole) for whole in (False, True)]
        true = curve(bands[0].x - shift) - curve(bands[0].x)
        found.append([*held, holds(bands[0], true).mean(), holds(bands[1], true).all()])
    return np.mean(found, axis=0).tolist()


if __name__ == "__main__":
    study, keys = Study("comparisons", __doc__), [(design,) for design in DESIGNS]
    table(study, "design;equal;1.3-fold;5% lower", rejections, keys, 1000)
    table(study, "design;ED50 ratio;ratio at y;band;simultaneous", coverage, keys, 600)
