"""Kinds of design. Each takes a random generator and a number of rows, and gives their x."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from mcsgen.arrays import Array
from mcsgen.simulation.prior.draws import log_uniform, one_of

Kind = Callable[[Generator, int], Array]

LEAST_DISTINCT = 4


def scattered(rng: Generator, n: int) -> Array:
    """Uniform."""
    return rng.random(n)


def even(rng: Generator, n: int) -> Array:
    """Equal steps."""
    return np.arange(n, dtype=float)


def skewed(rng: Generator, n: int) -> Array:
    """With one long tail or two, and now and then rounded into ties."""
    x = one_of(rng, (
        lambda: rng.lognormal(0, log_uniform(rng, 0.3, 1.8), n),
        lambda: rng.beta(log_uniform(rng, 0.5, 3), log_uniform(rng, 0.5, 3), n),
        lambda: rng.standard_t(log_uniform(rng, 3, 30), n),
    ))()  # fmt: skip
    return np.rint(x / x.std() * log_uniform(rng, 3, 30)) if rng.random() < 0.25 else x


def clustered(rng: Generator, n: int) -> Array:
    """Clumps, with gaps between."""
    centres = rng.random(rng.integers(2, 9))
    return rng.choice(centres, n) + log_uniform(rng, 0.003, 0.1) * rng.standard_normal(n)


def _levels(rng: Generator, n: int, most: int) -> int:
    return int(log_uniform(rng, LEAST_DISTINCT, max(min(n / 2, most), LEAST_DISTINCT) + 1))


def tied(rng: Generator, n: int) -> Array:
    """A few values, each repeated, equally often or not."""
    count = _levels(rng, n, 60)
    values = np.cumsum(rng.gamma(one_of(rng, (1.5, 5.0, 1e12, 1e12)), size=count))
    if rng.random() < 0.5:
        return np.resize(values, n)
    return np.append(values, rng.choice(values, n - count, p=rng.dirichlet(np.full(count, 3.0))))


def geometric(rng: Generator, n: int) -> Array:
    """Steps of a constant factor over one to five decades, on a plain axis."""
    count = n if rng.random() < 0.4 else _levels(rng, n, 14)
    return np.resize(np.geomspace(1, 10 ** log_uniform(rng, 0.8, 5), count), n)


def dilution(rng: Generator, n: int) -> Array:
    """The logarithms of 4 to 14 doses, in up to 6 replicates."""
    count = min(int(rng.integers(LEAST_DISTINCT, 15)), n)
    steps = one_of(rng, ([1.0], [1.0], [1.0], [3, 10 / 3], [2, 2.5, 2]))
    doses = np.cumsum(np.resize(np.log(steps) if len(steps) > 1 else steps, count))
    return np.repeat(doses, min(one_of(rng, (1, 2, 2, 3, 3, 3, 4, 6)), n // count))


DESIGNS: dict[str, Kind] = {
    kind.__name__: kind for kind in (scattered, even, skewed, clustered, tied, geometric, dilution)
}
