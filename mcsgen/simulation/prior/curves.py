"""Families of rising curves. Each takes a random generator and rising u from 0 to 1.

A family gives one curve's values at u, at any height and scale.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import expit, ndtr

from mcsgen.arrays import Array
from mcsgen.simulation.prior.draws import log_uniform, one_of

Family = Callable[[Generator, Array], Array]

_TABLE = np.linspace(0, 1, 513)
_FREQUENCIES = np.arange(1, 41) * np.pi / 2
_WAVES = np.concatenate([wave(np.outer(_FREQUENCIES, _TABLE)) for wave in (np.cos, np.sin)])
_S_SHAPES: tuple[Callable[[Array], Array], ...] = (
    *(expit,) * 4,
    lambda z: ndtr(z / 1.6),
    lambda z: np.exp(-np.exp(np.minimum(-z / 1.5, 30))),
    lambda z: np.arctan(z / 1.2),
    lambda z: z / np.sqrt(4 + z * z),
)


def _unit(values: Array) -> Array:
    return (values - values[0]) / max(values[-1] - values[0], 1e-300)


def _integral(slope: Array, u: Array) -> Array:
    """At u, from the slope on `_TABLE`. Exact for a slope that is linear in between."""
    heights = np.cumsum(slope) - slope / 2
    cell = np.minimum(u * 512, 511).astype(int)
    t = u * 512 - cell
    return heights[cell] + t * (slope[cell] + t * (slope[cell + 1] - slope[cell]) / 2)


def flat(rng: Generator, u: Array) -> Array:
    """No change."""
    return np.zeros(len(u))


def line(rng: Generator, u: Array) -> Array:
    """A straight line."""
    return u


def smooth(rng: Generator, u: Array) -> Array:
    """The integral of a positive function of a Gaussian process."""
    scaled = (_FREQUENCIES * log_uniform(rng, 0.025, 0.8)) ** 2
    spectrum = np.exp(-scaled / 4) if rng.random() < 0.6 else 1 / (1 + scaled / 3)
    process = (np.tile(spectrum, 2) * rng.standard_normal(80)) @ _WAVES
    process *= log_uniform(rng, 0.5, 2.5) / np.sqrt(spectrum @ spectrum)
    if rng.random() < 0.6:
        return _integral(np.exp(process), u)
    return _integral(np.logaddexp(0, 4 * (process - process.mean() + rng.normal(0.3, 0.5))), u)


def polynomial(rng: Generator, u: Array) -> Array:
    """The integral of a polynomial of degree 1 to 4, lifted to be positive."""
    degree = one_of(rng, (1, 1, 2, 2, 2, 3, 4))
    slope = np.polynomial.legendre.legval(2 * _TABLE - 1, rng.standard_normal(degree + 1))
    return _integral(_unit_range(slope) + (rng.random() < 0.5) * rng.exponential(0.3), u)


def _unit_range(values: Array) -> Array:
    return (values - values.min()) / np.ptp(values)


def sigmoid(rng: Generator, u: Array) -> Array:
    """A logistic, normal, Gompertz or slower S, mostly with its middle among the data."""
    middle = rng.beta(4, 4) if rng.random() < 0.75 else rng.uniform(-0.05, 1.05)
    width = log_uniform(rng, 0.04, 0.2) if rng.random() < 0.65 else log_uniform(rng, 0.008, 0.3)
    return one_of(rng, _S_SHAPES)((u - middle) / width)


def dose_response(rng: Generator, u: Array) -> Array:
    """Hill's curve against log dose over 1 to 12 decades, now and then lopsided."""
    steepness = np.log(10) * log_uniform(rng, 1.2, 12) * log_uniform(rng, 0.6, 4.5)
    middle = rng.uniform(0.2, 0.8) if rng.random() < 0.8 else rng.uniform(0, 1.05)
    return expit(steepness * (u - middle)) ** (
        log_uniform(rng, 0.3, 3) if rng.random() < 0.2 else 1
    )


def power(rng: Generator, u: Array) -> Array:
    """Powers, logarithms, hyperbolas and exponentials: growth or saturation."""
    kind = rng.random()
    if kind < 0.3:
        return -np.exp(-log_uniform(rng, 0.7, 15) * u)
    if kind < 0.55:
        return (u + (rng.random() < 0.5) * log_uniform(rng, 0.003, 0.3)) ** log_uniform(rng, 0.2, 5)
    exponent = one_of(rng, (-1.0, -1.0, 1e-3, rng.uniform(-2, 0.7)))
    return (u + log_uniform(rng, 0.005, 1)) ** exponent / exponent


def steep_ends(rng: Generator, u: Array) -> Array:
    """A saturating curve plus an accelerating one, as a quantile function is."""
    return _unit(power(rng, u)) - log_uniform(rng, 0.1, 10) * _unit(power(rng, 1 - u[::-1]))[::-1]


def sigmoids(rng: Generator, u: Array) -> Array:
    """Two to six S shapes in a row."""
    count = one_of(rng, (2, 2, 2, 3, 3, 4, 5, 6))
    widths = log_uniform(rng, 0.015, 0.2) / count * np.exp(0.5 * rng.standard_normal(count))
    rises = expit((u[:, None] - _places(rng, count)) / widths)
    return rises @ _heights(rng, count)


def _places(rng: Generator, count: int) -> Array:
    """Anywhere, or about evenly."""
    evenness = one_of(rng, (1.0, 1.0, 4.0, 100.0))
    gaps = rng.gamma(evenness, size=count + 1)
    return np.cumsum(gaps)[:-1] / gaps.sum()


def _heights(rng: Generator, count: int) -> Array:
    return rng.gamma(one_of(rng, (1.5, 5.0, 1000.0)), size=count)


def corners(rng: Generator, u: Array) -> Array:
    """Two to five pieces, some of them flat, and straight or bent."""
    count = one_of(rng, (2, 2, 2, 3, 3, 4, 5))
    edges = np.concatenate(([0], _places(rng, count - 1), [1]))
    slopes = rng.exponential(size=count)
    slopes[rng.integers(2) :: 2] *= rng.random() < 0.6
    broken = _unit(np.interp(u, edges, np.append(0, np.cumsum(slopes * np.diff(edges)))))
    return broken if rng.random() < 0.7 else (broken + 0.05) ** log_uniform(rng, 0.3, 3)


def jumps(rng: Generator, u: Array) -> Array:
    """A staircase of 1 to 24 steps."""
    count = int(rng.uniform(1, 5) ** 2)
    return np.append(0, np.cumsum(_heights(rng, count)))[np.searchsorted(_places(rng, count), u)]


def hiatus(rng: Generator, u: Array) -> Array:
    """A steady rise with one jump, as in the age of a core along its depth."""
    steady = _unit(one_of(rng, (line, line, smooth, polynomial))(rng, u))
    return steady + log_uniform(rng, 0.15, 2) * (u > rng.uniform(0.1, 0.9))


def wave(rng: Generator, u: Array) -> Array:
    """A slope that swells and ebbs one to eight times."""
    frequency = 2 * np.pi * log_uniform(rng, 1, 8)
    depth = min(rng.uniform(0.4, 1.3), 1)
    return u + depth * np.sin(frequency * u + rng.uniform(0, 2 * np.pi)) / frequency


def blend(rng: Generator, u: Array) -> Array:
    """A gentle curve plus any other, so that jumps and corners also come on slopes."""
    gentle = one_of(rng, (line, power, power, sigmoid, smooth))(rng, u)
    other = one_of(rng, (sigmoid, sigmoid, sigmoids, corners, jumps, jumps, wave, power))(rng, u)
    return _unit(gentle) + log_uniform(rng, 0.1, 3) * _unit(other)


CURVES: dict[str, Family] = {
    family.__name__: family
    for family in (
        *(flat, line, smooth, polynomial, sigmoid, dose_response, power),
        *(steep_ends, sigmoids, corners, jumps, hiatus, wave, blend),
    )
}
