"""Random data sets on which the universal generator is trained and tested. None is real."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from mcsgen.arrays import Array
from mcsgen.simulation.paper import CURVES


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_x(rng: Generator, distinct: int, n: int) -> Array:
    """n sorted values on [0, 1], `distinct` of them different: even, skewed or in clusters."""
    kind = rng.integers(5)
    gaps = np.ones(distinct - 1) if kind == 0 else rng.exponential(size=distinct - 1) + 1e-3
    position = np.linspace(-1, 1, distinct - 1)
    if kind == 2:  # a long tail, or two
        gaps *= np.exp(rng.uniform(-6, 6) * position + rng.uniform(0, 4) * position**2)
    if kind == 3:  # tight clusters
        gaps *= np.where(
            rng.random(distinct - 1) < rng.uniform(0.03, 0.5), 1, 10 ** -rng.uniform(1, 3)
        )
    if kind == 4:
        gaps *= np.exp(rng.uniform(0.5, 2.5) * rng.standard_normal(distinct - 1))
    values = np.concatenate(([0], np.cumsum(np.maximum(gaps, 1e-6 * gaps.sum()))))
    repeats = rng.choice(values, n - distinct, p=rng.dirichlet(np.full(distinct, 2.0)))
    return np.sort(np.concatenate((values, repeats))) / values[-1]


def random_y(rng: Generator, x: Array) -> Array:
    """Noisy responses that mostly rise: ramps, steps and flat stretches, and now and then a dip."""
    u = x if rng.random() < 0.6 else np.searchsorted(x, x) / len(x)
    curve = np.zeros(len(x))
    for _ in range(rng.integers(1, 5)):
        rise = (u - rng.uniform(-0.1, 1.1)) / _log_uniform(rng, 0.005, 0.4)
        shape = (expit(rise), np.clip(rise, 0, 2), np.maximum(rise, 0) ** 2, u)[rng.integers(4)]
        curve += rng.exponential() * (shape - shape.min()) / max(np.ptp(shape), 1e-9)
    curve /= max(curve.std(), 1e-9)
    if rng.random() < 0.3:
        curve += _log_uniform(rng, 0.05, 1.5) * np.sin(
            _log_uniform(rng, 3, 60) * u + rng.uniform(0, 7)
        )
    return curve + _log_uniform(rng, 0.005, 5) * rng.standard_normal(len(x))


def unseen_data(sizes: Sequence[int], seed: int) -> Iterator[tuple[str, Array, Array]]:
    """Named (x, y), four of each size, with designs and curves that the two above never make."""
    rng = np.random.default_rng([seed, 1])
    curves = list(CURVES)
    for position, (n, design) in enumerate(product(sizes, ("uniform", "skewed", "tied", "doses"))):
        u = {
            "uniform": rng.random(n),
            "skewed": rng.lognormal(size=n),
            "tied": np.resize(np.arange(max(6, int(n**0.5))), n),
            "doses": np.resize(np.append(0, 3.0 ** np.arange(9)), n),
        }[design]
        name, sign = curves[(position + position // 4 + seed) % len(curves)], (-1) ** position
        truth, low, high = CURVES[name]
        curve = truth(low + (high - low) * (0.001 + 0.999 * (u - u.min()) / np.ptp(u)))
        noise = _log_uniform(rng, 0.03, 0.5) * np.ptp(curve)
        yield f"{name}, {design} x, n = {n}", u, sign * curve + noise * rng.standard_normal(n)
