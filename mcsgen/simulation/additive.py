"""A sum of four terms: a sharp rise, a fall, a rise with an infinite slope, and a wave."""

import numpy as np
from numpy.random import Generator
from scipy.special import expit, ndtr

from mcsgen.arrays import Array

SHAPES = ("increasing", "decreasing", "increasing", "smooth")
SD = 0.3


def true_terms(columns: Array) -> Array:
    """(n, 4): each term at the rows, before it is centred."""
    a, b, c, d = columns.T
    return np.column_stack((expit(12 * (a - 0.5)), -(b**3), np.sqrt(c), np.sin(2 * np.pi * d) / 2))


def covariates(rng: Generator, n: int, correlation: float = 0.0, count: int = 4) -> Array:
    """Columns that are uniform on [0, 1], from normals with this correlation between any two."""
    normals = np.sqrt(1 - correlation) * rng.standard_normal((n, count))
    normals += np.sqrt(correlation) * rng.standard_normal((n, 1))
    return np.asarray(ndtr(normals, out=normals))


def simulate(rng: Generator, n: int, correlation: float = 0.0) -> tuple[Array, Array]:
    """Columns (n, 4), and y with normal noise."""
    columns = covariates(rng, n, correlation)
    return columns, true_terms(columns).sum(axis=1) + SD * rng.standard_normal(n)
