"""Random ordinary data: small, uneven and messy, as users bring. The truth is the mean of y."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit, ndtr

from mcsgen.arrays import Array

Readings = tuple[Array, Array]  # y, and its mean

ROWS = 20, 600


class OrdinarySet(NamedTuple):
    """One data set in order of x, and the names of its design, curve and noise."""

    x: Array
    y: Array
    truth: Array
    name: str


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _clumps(rng: Generator, n: int) -> Array:
    centres = rng.random(rng.integers(2, 6))
    return np.asarray(rng.normal(rng.choice(centres, n), rng.uniform(0.01, 0.06)))


DESIGNS: dict[str, Callable[[Generator, int], Array]] = {
    "even": lambda _, n: np.linspace(0, 1, n),
    "normal": lambda rng, n: rng.normal(size=n),
    "skewed": lambda rng, n: rng.lognormal(0, rng.uniform(0.5, 1.2), n),
    "tied": lambda rng, n: np.arange(n) % rng.integers(5, 16),
    "clumps": _clumps,
}


def _knee(rng: Generator, u: Array) -> Array:
    before, after = rng.permutation([rng.uniform(0, 0.2), 1])
    return np.asarray(before * u + (after - before) * np.maximum(u - rng.uniform(0.2, 0.8), 0))


CURVES: dict[str, Callable[[Generator, Array], Array]] = {
    "sigmoid": lambda rng, u: expit(_log_uniform(rng, 5, 40) * (u - rng.uniform(0.2, 0.8))),
    "power": lambda rng, u: u ** _log_uniform(rng, 0.3, 4),
    "growth": lambda rng, u: 10 ** (rng.uniform(1, 5) * (u - 1)),
    "saturating": lambda rng, u: u / (u + _log_uniform(rng, 0.03, 0.5)),
    "knee": _knee,
    "steep, then slow": lambda rng, u: rng.uniform(0.2, 1) * u - np.expm1(-u * rng.uniform(10, 50)),
}


def _sd(rng: Generator) -> float:
    return _log_uniform(rng, 0.02, 0.3)


def _lognormal(rng: Generator, mean: Array) -> Readings:
    spread = rng.uniform(0.1, 0.7)
    return mean * rng.lognormal(-(spread**2) / 2, spread, len(mean)), mean


def _gamma(rng: Generator, mean: Array) -> Readings:
    shape = _log_uniform(rng, 2, 50)
    return rng.gamma(shape, mean / shape), mean


def _rounded(rng: Generator, mean: Array) -> Readings:
    step = (sd := _sd(rng)) * rng.uniform(0.5, 2)
    return step * np.rint(rng.normal(mean, sd) / step), mean


def _floored(rng: Generator, mean: Array) -> Readings:
    z = (mean - rng.uniform(0, 0.3)) / (sd := _sd(rng))
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return sd * np.maximum(rng.normal(z), 0), sd * (z * ndtr(z) + density)


def _often_zero(rng: Generator, mean: Array) -> Readings:
    share = rng.uniform(0.4, 0.9)
    return _gamma(rng, mean)[0] * (rng.random(len(mean)) < share), share * mean


def _counted(rng: Generator, mean: Array) -> Readings:
    mean = mean * _log_uniform(rng, 3, 200)
    return rng.poisson(mean), mean


def _two_valued(rng: Generator, mean: Array) -> Readings:
    chance = (low := rng.uniform(0, 0.1)) + (rng.uniform(0.7, 1) - low) * mean
    return 1.0 * (rng.random(len(mean)) < chance), chance


NOISES: dict[str, Callable[[Generator, Array], Readings]] = {
    "normal": lambda rng, mean: (rng.normal(mean, _sd(rng)), mean),
    "heavy-tailed": lambda rng, mean: (mean + 0.7 * _sd(rng) * rng.standard_t(3, len(mean)), mean),
    "lognormal": _lognormal,
    "gamma": _gamma,
    "rounded": _rounded,
    "floored": _floored,
    "often zero": _often_zero,
    "counted": _counted,
    "two-valued": _two_valued,
}


def _any(rng: Generator, table: dict[str, Any]) -> str:
    return str(rng.choice(list(table)))


def _places(rng: Generator, design: str, n: int) -> Array:
    u = np.sort(DESIGNS[design](rng, n))
    return np.asarray((u - u[0]) / (u[-1] - u[0]))


def _readings(rng: Generator, curve: str, noise: str, u: Array) -> Readings:
    mean = CURVES[curve](rng, u)
    return NOISES[noise](rng, mean / mean.max())


def ordinary_places(rng: Generator) -> Array:
    """A random design, in order from 0 to 1."""
    return _places(rng, _any(rng, DESIGNS), round(_log_uniform(rng, *ROWS)))


def ordinary_readings(rng: Generator, u: Array) -> Readings:
    """Of a random rising curve with random noise, at u from 0 to 1."""
    return _readings(rng, _any(rng, CURVES), _any(rng, NOISES), u)


def ordinary_set(rng: Generator) -> OrdinarySet:
    """Rows of a random design, curve and noise, rising or falling, in random units."""
    n = round(_log_uniform(rng, *ROWS))
    design, curve, noise = (_any(rng, table) for table in (DESIGNS, CURVES, NOISES))
    y, truth = _readings(rng, curve, noise, u := _places(rng, design, n))
    if y.min() == y.max():
        return ordinary_set(rng)
    way, unit = rng.choice([1, -1]), 1 if noise == "counted" else _log_uniform(rng, 1e-3, 1e4)
    x = _log_uniform(rng, 1e-2, 1e3) * (way * u + rng.uniform(1, 3))
    name = f"{n} rows, {design} x, {curve}, {noise} y"
    return OrdinarySet(x[::way], unit * y[::way], unit * truth[::way], name)
