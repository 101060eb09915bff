"""The designs that users bring: dilution series, rating and standard curves, uneven noise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from mcsgen.arrays import Array, check_choice

Function = Callable[[Array], Array]


class Experiment(NamedTuple):
    """One data set, with the curve and the noise behind it."""

    x: Array
    y: Array
    truth: Function
    sd: Function
    log_x: bool = False


def _observed(rng: Generator, x: Array, truth: Function, sd: Function, log: bool) -> Experiment:
    return Experiment(x, truth(x) + sd(x) * rng.standard_normal(len(x)), truth, sd, log)


def dilution_series(
    rng: Generator, doses: int, fold: float, hill: float, replicates: int, sd: float = 3.0
) -> tuple[Experiment, float]:
    """A response that falls from 100 to 0, and its IC50, drawn in the middle 40% of the series."""
    x = np.repeat(float(fold) ** np.arange(doses), replicates)
    ic50 = float(fold ** ((doses - 1) * rng.uniform(0.3, 0.7)))

    def truth(dose: Array) -> Array:
        return 100 / (1 + (dose / ic50) ** hill)

    return _observed(rng, x, truth, lambda dose: np.full(np.shape(dose), sd), True), ic50


class Design(NamedTuple):
    """Where n rows lie, the curve, and the noise given x and the curve's height there."""

    x: Callable[[Generator, int], Array]
    truth: Function
    sd: Callable[[Array, Array], Array]
    log_x: bool = False


def _uniform(rng: Generator, n: int) -> Array:
    return rng.random(n)


def _standards(fold: float, replicates: int) -> Callable[[Generator, int], Array]:
    return lambda _, n: np.repeat(fold ** np.arange(n // replicates), replicates)


def _sigmoid(x: Array) -> Array:
    return expit(10 * (x - 0.5))


DESIGNS = {
    "rating, gauged": Design(
        lambda rng, n: 0.3 + rng.lognormal(0, 0.7, n),
        lambda stage: 20 * (stage - 0.2) ** 1.8,
        lambda _, flow: 0.08 * flow,
    ),
    "rating, geometric": Design(
        lambda _, n: np.geomspace(0.35, 3.2, n),
        lambda stage: 12 * (stage - 0.2) ** 2.2,
        lambda _, flow: 0.05 * flow,
    ),
    "standards, linear": Design(
        _standards(2.0, 3), lambda x: 50 * x / (1 + x / 400), lambda _, signal: 0.06 * signal
    ),
    "standards, log x": Design(
        _standards(2.0, 3),
        lambda x: 0.05 + 3 * x / (x + 40),
        lambda _, signal: 0.06 * signal,
        True,
    ),
    "fans out": Design(_uniform, _sigmoid, lambda x, _: 0.02 + 0.18 * x),
    "fans in": Design(_uniform, lambda x: x**2, lambda x, _: 0.2 * np.exp(-2.5 * x)),
    "bulges": Design(
        _uniform, _sigmoid, lambda x, _: 0.03 + 0.17 * np.exp(-(((x - 0.5) / 0.2) ** 2))
    ),
    # No default was chosen on those below.
    "competitive assay": Design(
        _standards(3.0, 2),
        lambda x: 0.1 + 2 / (1 + (x / 60) ** 0.9),
        lambda _, signal: np.hypot(0.01, 0.05 * signal),
        True,
    ),
    "photon counts": Design(_uniform, lambda x: 30 + 3000 * x**2, lambda _, rate: np.sqrt(rate)),
    "two instruments": Design(_uniform, np.expm1, lambda x, _: np.where(x < 0.6, 0.04, 0.16)),
    "noisy ends": Design(_uniform, np.sin, lambda x, _: 0.02 + 0.5 * (x - 0.5) ** 2),
    "body mass": Design(
        lambda rng, n: 18 * rng.beta(1, 2, n),
        lambda age: 3.5 + 6 * np.sqrt(age) + 0.1 * age**2,
        lambda _, mass: 0.13 * mass,
    ),
}


def experiment(rng: Generator, design: str, n: int) -> Experiment:
    """n rows of one of `DESIGNS`."""
    check_choice("design", design, DESIGNS)
    place, truth, sd, log_x = DESIGNS[design]
    return _observed(rng, place(rng, n), truth, lambda x: sd(x, truth(x)), log_x)
