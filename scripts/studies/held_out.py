"""Test curves for `PosteriorSpline`, fixed before its prior was. Never tune anything on them.

Each is a function on [0, 1], and is scaled to rise by 1.
"""

import numpy as np
from scipy import special, stats

from mcsgen.arrays import Array

SIZES, NOISE = (30, 80, 200), (0.03, 0.1, 0.3)


def _titration(u: Array) -> Array:
    excess = 0.02 * (u - 0.62)
    return np.arcsinh(excess / 2e-5) + 1.5 * np.log((u + 0.03) / (np.abs(u - 0.62) + 0.1))


def _stature(u: Array) -> Array:
    age = 20 * u  # Preece and Baines's first model
    return -1 / (np.exp(0.11 * (age - 14)) + np.exp(1.2 * (age - 14)))


def _power_curve(u: Array) -> Array:
    return np.clip((25 * u) ** 3, 3.5**3, 13**3)


def _tax(u: Array) -> Array:
    return 0.2 * np.maximum(u - 0.12, 0) + 0.22 * np.maximum(u - 0.5, 0) + 0.05 * (u > 0.8)


def _heating(u: Array) -> Array:
    return np.interp(u, [0, 0.08, 0.25, 0.5, 0.9, 1], [-20, 0, 0, 100, 100, 140])


def _tensile(u: Array) -> Array:
    stress = np.linspace(0, 1, 20001)  # Ramberg and Osgood
    return np.interp(u, 0.15 * stress + 0.85 * stress**12, stress)


def _tank(u: Array) -> Array:
    return np.arccos(1 - 2 * u) - (1 - 2 * u) * np.sqrt(4 * u * (1 - u))


CURVES = {
    "titration": _titration,
    "stature": _stature,
    "wind turbine": _power_curve,
    "tax": _tax,
    "heating ice": _heating,
    "tensile test": _tensile,
    "lying tank": _tank,
    "Weibull failures": lambda u: -np.expm1(-((2.2 * u) ** 3.5)),
    "BET isotherm": lambda u: 0.9 * u / ((1 - 0.9 * u) * (1 + 59 * 0.9 * u)),
    "Langevin": lambda u: 1 / np.tanh(16 * u - 8 + 1e-6) - 1 / (16 * u - 8 + 1e-6),
    "sRGB": lambda u: np.where(u < 0.0031308, 12.92 * u, 1.055 * u ** (1 / 2.4) - 0.055),
    "two populations": lambda u: stats.gamma.cdf(20 * u, 4) + 2 * stats.norm.cdf(u, 0.75, 0.04),
    "diffusion front": lambda u: special.erfc(0.35 / np.sqrt(u + 1e-9)),
    "encircled energy": lambda u: 1 - special.j0(10 * u) ** 2 - special.j1(10 * u) ** 2,
    "postage": lambda u: np.searchsorted([0.1, 0.25, 0.5, 0.75], u) ** 1.3,
    "Lorenz": lambda u: stats.norm.cdf(stats.norm.ppf(np.clip(u, 1e-12, 1 - 1e-12)) - 1),
}


def truth(name: str, u: Array) -> Array:
    """The named curve, from 0 to 1."""
    low, high = CURVES[name](np.array([0.0, 1.0]))
    return (CURVES[name](u) - low) / (high - low)
