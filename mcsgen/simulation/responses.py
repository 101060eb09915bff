"""Responses other than a mean with normal errors: outcomes, counts, outliers and skewed noise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit, ndtri

from mcsgen.arrays import Array, check_choice

Function = Callable[[Array], Array]


class Events(NamedTuple):
    """Events over their trials or exposures, and the true mean."""

    x: Array
    y: Array
    weights: Array
    truth: Function
    family: str


class EventDesign(NamedTuple):
    """n rows on [0, 1]: evenly spaced if each has several trials, and else scattered."""

    family: str
    n: int
    truth: Function
    trials: int = 1
    clumping: float = 0.0  # the squared coefficient of variation of each row's own mean or odds


EVENTS = {
    "300 outcomes": EventDesign("binomial", 300, lambda x: expit(8 * (x - 0.5))),
    "500 rare outcomes": EventDesign("binomial", 500, lambda x: expit(-5 + 3.5 * x)),
    "6 doses of 20": EventDesign("binomial", 6, lambda x: expit(6 * (x - 0.5)), 20),
    "200 counts": EventDesign("poisson", 200, lambda x: np.exp(0.5 + 2.5 * np.sqrt(x))),
    "100 low counts": EventDesign("poisson", 100, lambda x: 0.2 + 1.7 * x**2),
    # No default was chosen on those below.
    "500 rarer outcomes": EventDesign("binomial", 500, lambda x: expit(-8 + 7 * x)),
    "a floor and a ceiling": EventDesign(
        "binomial", 8, lambda x: 0.1 + 0.7 * expit(14 * x - 6), 30
    ),
    "30 litters, clumped": EventDesign("binomial", 30, lambda x: expit(4 * x - 2), 25, 0.5),
    "150 counts, clumped": EventDesign("poisson", 150, lambda x: 3 + 40 * x**2, 1, 0.2),
}


def events(rng: Generator, design: str) -> Events:
    """One data set of one of `EVENTS`."""
    check_choice("design", design, EVENTS)
    family, n, truth, trials, clumping = EVENTS[design]
    x = np.linspace(0, 1, n) if trials > 1 else rng.random(n)
    mean = truth(x)
    if family == "poisson":
        y = rng.poisson(rng.gamma(1 / clumping, mean * clumping) if clumping else mean)
    else:
        if clumping:
            mean = rng.beta(4 * mean / clumping, 4 * (1 - mean) / clumping)
        y = rng.binomial(trials, mean)
    return Events(x, y / trials, np.full(n, float(trials)), truth, family)


DISTORTIONS: dict[str, Function] = {  # from a true chance to a classifier's score
    "overconfident": lambda p: p**2 / (p**2 + (1 - p) ** 2),
    "timid": lambda p: 0.2 + 0.6 * p,
    "lopsided": lambda p: p**2.5,
    "underconfident": lambda p: p**0.5 / (p**0.5 + (1 - p) ** 0.5),
    "too high": np.sqrt,
}


def scores(rng: Generator, distortion: str, n: int = 1000) -> tuple[Array, Array, Array]:
    """A classifier's scores, the outcomes, and their true chances."""
    chance = expit(1.5 * rng.standard_normal(n))
    return DISTORTIONS[distortion](chance), (rng.random(n) < chance).astype(float), chance


def contaminated(rng: Generator, y: Array, sd: float, share: float = 0.1) -> Array:
    """y with a share of its rows raised by 6 to 20 standard deviations."""
    rows = rng.choice(len(y), round(share * len(y)), replace=False)
    spoilt = y.copy()
    spoilt[rows] += sd * rng.uniform(6, 20, len(rows))
    return spoilt


def growth_quantile(age: Array, share: Array | float) -> Array:
    """Body mass from 0 to 10 years, with lognormal noise that fans out."""
    return 3.5 + 7 * np.sqrt(age) + (0.5 + 0.4 * age) * np.expm1(0.5 * ndtri(share)) / 0.5


def growth_chart(rng: Generator, n: int = 2000) -> tuple[Array, Array]:
    """Ages and masses whose quantiles are `growth_quantile`."""
    age = rng.uniform(0, 10, n)
    return age, growth_quantile(age, rng.uniform(1e-12, 1, n))
