"""Test curves for `PosteriorSpline`, fixed before it was last trained. Never tune anything on them.

Each is a function on [0, 1], and is scaled to rise by 1.
"""

import numpy as np
from scipy import special, stats

from mcsgen.arrays import Array

SIZES, NOISE = (30, 80, 200), (0.03, 0.1, 0.3)


def _debye(u: Array) -> Array:
    edge = 1 / (1.2 * u + 0.02)
    t = np.linspace(1e-3, 1, 200)[:, None] * edge
    return (t**4 * np.exp(-t) / np.expm1(-t) ** 2).mean(axis=0) / edge**2


def _van_genuchten(u: Array) -> Array:
    return -((1 + (10 ** (4 * u - 1.3)) ** 1.6) ** -0.375)


def _battery(u: Array) -> Array:
    return 0.25 * u - 0.6 * np.exp(-25 * u) + 0.15 * np.exp(12 * (u - 1))


def _creep(u: Array) -> Array:
    return -0.5 * np.expm1(-14 * u) + 0.6 * u + 0.004 * np.exp(5.5 * u)


def _two_acids(u: Array) -> Array:
    return 1 / (1 + 10 ** (2.3 - 12 * u)) + 1 / (1 + 10 ** (9.6 - 12 * u))


def _magnetisation(u: Array) -> Array:
    return np.maximum(1 - (1.25 * (1 - u)) ** 2.5, 0) ** 0.35


def _mortgage(u: Array) -> Array:
    return np.expm1(1.5 * u) + 0.5 * (u > 0.35)


CURVES = {
    "Debye heat": _debye,
    "soil water": _van_genuchten,
    "battery": _battery,
    "creep": _creep,
    "glycine": _two_acids,
    "magnetisation": _magnetisation,
    "mortgage": _mortgage,
    "Bass adoption": lambda u: -np.expm1(-8 * u) / (1 + 13 * np.exp(-8 * u)),
    "Gompertz deaths": lambda u: -np.expm1(-0.001 * np.expm1(9 * u)),
    "Lorentz factor": lambda u: (1 - (0.97 * u) ** 2) ** -0.5,
    "Kepler's equation": lambda u: 2 * np.pi * u - 0.8 * np.sin(2 * np.pi * u),
    "species found": lambda u: -np.exp(-np.outer(u, 60 / np.arange(1, 40) ** 1.3)).sum(axis=1),
    "option price": lambda u: (z := 9 * u - 5) * stats.norm.cdf(z) + stats.norm.pdf(z),
    "dead zone": lambda u: np.clip(np.abs(2 * u - 1) - 0.2, 0, 0.6) * np.sign(2 * u - 1),
    "Hall plateaus": lambda u: sum(special.expit(70 * (u - 1 / k)) / k for k in (1.3, 2.3, 3.3)),
    "Erlang blocking": lambda u: stats.poisson.pmf(8, 20 * u) / stats.poisson.cdf(8, 20 * u),
}


def truth(name: str, u: Array) -> Array:
    """The named curve, from 0 to 1."""
    low, high = CURVES[name](np.array([0.0, 1.0]))
    return (CURVES[name](u) - low) / (high - low)
