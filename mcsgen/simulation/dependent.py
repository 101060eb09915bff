"""Rows that share errors: plates of a dilution series, subjects who grow, and time series."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from mcsgen.arrays import Array

# The sd of the plates' log₁₀ IC50, of their offset, and of the log of their scale.
PLATES = {
    "equal": (0.0, 0.0, 0.0),
    "shift": (0.15, 0.0, 0.0),
    "wide shift": (0.3, 0.0, 0.0),
    "offset": (0.0, 6.0, 0.0),
    "scale": (0.0, 0.0, 0.12),
    "all three": (0.1, 4.0, 0.08),
}
TRENDS: dict[str, Callable[[Array], Array]] = {
    "root": np.sqrt,
    "sigmoid": lambda x: expit(12 * (x - 0.5)),
    "line": lambda x: x,
}
POPULATION = 4000  # clusters whose mean stands for that of all


class Clustered(NamedTuple):
    """Rows, and the true mean curve."""

    x: Array
    y: Array
    cluster: Array
    truth: Callable[[Array], Array]


def _mean_of(curves: Callable[[Array, Array], Array], size: int) -> Callable[[Array], Array]:
    normals = np.random.default_rng(0).standard_normal((size, POPULATION // 2))
    normals = np.hstack((normals, -normals)) / normals.std(axis=1, keepdims=True)
    return lambda x: curves(np.asarray(x)[:, None], normals).mean(axis=1)


def plates(rng: Generator, count: int, kind: str, hill: float = 1.0) -> Clustered:
    """Nine threefold doses in triplicate on each plate, with noise of sd 3. x is log₁₀ dose."""
    centre, (shift, offset, scale) = rng.uniform(-0.4, 0.4), PLATES[kind]

    def curves(x: Array, own: Array) -> Array:
        share = expit(-np.log(10) * hill * (x - centre - shift * own[0]))
        return np.asarray(100 * share * np.exp(scale * own[2]) + offset * own[1])

    x, plate = np.tile(np.log10(3) * np.arange(-4, 5), 3 * count), np.arange(count).repeat(27)
    y = curves(x, rng.standard_normal((3, count))[:, plate]) + 3 * rng.standard_normal(len(x))
    return Clustered(x, y, plate, _mean_of(curves, 3))


def subjects(rng: Generator, count: int, visits: str = "planned") -> Clustered:
    """Growth that differs in size, start and timing, with a quarter of eight visits missed.

    Visits are "planned" or at "any" age; or subjects "drop out", the sooner the smaller they were.
    """

    def curves(x: Array, own: Array) -> Array:
        grown = expit(8 * (x - 0.45 - 0.06 * own[0])) * np.exp(0.15 * own[1])
        return np.asarray(20 + 2 * own[2] + 60 * grown)

    x = rng.uniform(size=(count, 8)) if visits == "any" else np.tile(np.arange(8) / 7, (count, 1))
    y = curves(x, rng.standard_normal((3, count, 1))) + 2 * rng.standard_normal(x.shape)
    truth, seen = _mean_of(curves, 3), rng.random(x.shape) > 0.25
    if visits == "drop out":
        stays = rng.random(x.shape) > 0.2 * (y < truth(x[0]))
        seen = np.column_stack((np.ones(count, dtype=bool), stays.cumprod(axis=1)[:, :-1] > 0))
    return Clustered(x[seen], y[seen], np.nonzero(seen)[0], truth)


def series(
    rng: Generator, n: int, correlation: float, trend: str, spacing: str = "even"
) -> tuple[Array, Array]:
    """Errors of sd 0.1 that correlate so at the mean gap.

    Spacing is "even" or "uneven"; or uneven with a correlation that goes "by row"; or even with
    half as much "white" noise again.
    """
    x = np.linspace(0, 1, n) if spacing in ("even", "white") else np.sort(rng.uniform(size=n))
    carries = correlation ** (np.ones(n - 1) if spacing == "by row" else np.diff(x) * (n - 1))
    errors = rng.standard_normal(n)
    for row, carry in enumerate(carries):
        errors[row + 1] = carry * errors[row] + np.sqrt(1 - carry**2) * errors[row + 1]
    errors += (spacing == "white") * 0.5 * rng.standard_normal(n)
    return x, TRENDS[trend](x) + 0.1 * errors
