"""The paper's simulated curves."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import erf, expit

from mcsgen.arrays import Array, check_choice

STEP_COUNT = 10  # the paper omits it; 10 reproduces the isotonic rows of its table


def _erf_steps(x: Array) -> Array:
    return 5 + sum((erf(15 * i * (x - i / 5)) for i in range(1, 5)), np.zeros_like(x))


# Each name's function and the range of x.
CURVES: dict[str, tuple[Callable[[Array], Array], float, float]] = {
    "logistic": (lambda x: expit(5 * x), -1, 1),  # the paper's S(5x), and its logistic on (−5, 5)
    "exp": (np.exp, -1, 1),
    "cubic": (lambda x: x**3, -1, 1),
    "sine": (lambda x: np.sin(np.pi * x / 2), -1, 1),
    "growth": (lambda x: 1 / (1 - 0.42 * np.log(x)), 0, 10),
    "erf": (_erf_steps, 0, 1),
}
GENERATOR_CURVES = ("logistic", "exp", "cubic", "sine")
# The 14 settings of the paper's comparison tables.
SETTINGS = [
    (curve, sigma)
    for curve in ("logistic", "growth", "cubic", "step", "erf")
    for sigma in ((0.15, 0.3) if curve == "erf" else (0.1, 1.0, 1.5))
]


class Simulation(NamedTuple):
    """One data set and the curve behind it."""

    x: Array
    y: Array
    truth: Callable[[Array], Array]


def simulate(curve: str, n: int = 100, sigma: float = 0.2, seed: int | list[int] = 0) -> Simulation:
    """n uniform x and their responses with normal noise."""
    check_choice("curve", curve, (*CURVES, "step"))
    rng = np.random.default_rng(seed)
    if curve == "step":
        jumps = np.sort(rng.uniform(-1, 1, STEP_COUNT))
        truth, low, high = (lambda x: np.searchsorted(jumps, x).astype(float)), -1.0, 1.0
    else:
        truth, low, high = CURVES[curve]
    x = rng.uniform(low, high, n)
    return Simulation(x, truth(x) + sigma * rng.standard_normal(n), truth)
