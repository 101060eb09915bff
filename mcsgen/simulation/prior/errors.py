"""Kinds of noise. Each takes a random generator and the rows' u and heights, both from 0 to 1.

It gives their errors, of mean 0 and a size of about 1.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from mcsgen.arrays import Array
from mcsgen.simulation.prior.draws import log_uniform, one_of

Kind = Callable[[Generator, Array, Array], Array]


def normal(rng: Generator, u: Array, height: Array) -> Array:
    """The same everywhere."""
    return rng.standard_normal(len(u))


def _sizes(rng: Generator, u: Array, height: Array) -> Array:
    kind, ratio = rng.random(), log_uniform(rng, 2, 20)
    if kind < 0.5:  # it grows with the signal, at either end since curves may fall
        signal = height if rng.random() < 0.5 else 1 - height
        sizes = (signal + log_uniform(rng, 0.005, 0.5)) ** one_of(rng, (0.5, 1.0, 1.0))
    elif kind < 0.75:
        along = u if rng.random() < 0.5 else 1 - u
        sizes = ratio**along if rng.random() < 0.5 else 1 + ratio * along
    elif kind < 0.92:
        bump = np.exp(-(((u - rng.uniform(0.2, 0.8)) / rng.uniform(0.12, 0.4)) ** 2))
        sizes = ratio ** (bump * one_of(rng, (-0.8, 0.8)))
    else:
        sizes = ratio ** ((u > rng.uniform(0.2, 0.8)) * one_of(rng, (-0.6, 0.6)))
    return sizes / sizes.mean()


def uneven(rng: Generator, u: Array, height: Array) -> Array:
    """Normal, of a size that follows the curve, fans out, bulges or steps."""
    return _sizes(rng, u, height) * rng.standard_normal(len(u))


def proportional(rng: Generator, u: Array, height: Array) -> Array:
    """A constant share of the signal, which starts near 0 at the end where x is crowded."""
    signal = height if np.median(u) < rng.uniform(0.45, 0.55) else 1 - height
    return (signal + log_uniform(rng, 0.001, 0.1)) * rng.standard_normal(len(u))


def heavy(rng: Generator, u: Array, height: Array) -> Array:
    """Student's, Laplace's, skewed or with outliers, and uneven a quarter of the time."""
    n = len(u)
    errors = one_of(rng, (
        lambda: 0.8 * rng.standard_t(log_uniform(rng, 2.5, 7), n),
        lambda: 0.8 * rng.standard_t(log_uniform(rng, 2.5, 7), n),
        lambda: rng.laplace(0, 0.7, n),
        lambda: one_of(rng, (-1, 1)) * (rng.exponential(size=n) - 1),
        lambda: rng.standard_normal(n) * log_uniform(rng, 4, 15) ** (rng.random(n) < 0.04),
    ))()  # fmt: skip
    return errors * _sizes(rng, u, height) if rng.random() < 0.25 else errors


def bounded(rng: Generator, u: Array, height: Array) -> Array:
    """Uniform, as rounding makes it."""
    return rng.uniform(-1.7, 1.7, len(u))


def seasonal(rng: Generator, u: Array, height: Array) -> Array:
    """A cycle of 4 to 30 rows and its overtone, with a little normal noise."""
    phase = 2 * np.pi * u * max(len(u) / log_uniform(rng, 4, 30), 6) + rng.uniform(0, 2 * np.pi)
    cycle = np.sin(phase) + rng.normal(0, 0.3) * np.cos(2 * phase)
    return 1.3 * cycle + log_uniform(rng, 0.05, 1) * rng.standard_normal(len(u))


NOISE: dict[str, Kind] = {
    kind.__name__: kind for kind in (normal, uneven, proportional, heavy, bounded, seasonal)
}
