"""p-values that allow for how many were looked at. A NaN stays, and does not count."""

import numpy as np

from mcsgen.arrays import Array


def _in_order(p: Array) -> tuple[Array, Array]:
    return np.argsort(p)[: (count := np.isfinite(p).sum())], np.arange(1, count + 1)


# SciPy has this, but importing scipy.stats would slow every `mcsgen fit`.
def q_values(p: Array) -> Array:
    """Benjamini and Hochberg's: the least false discovery rate at which each is a discovery."""
    (order, ranks), adjusted = _in_order(p), p.copy()
    adjusted[order] = np.minimum.accumulate((p[order] * len(order) / ranks)[::-1])[::-1]
    return adjusted


def holm(p: Array) -> Array:
    """Holm's, which hold the chance of any false discovery, however the tests depend."""
    (order, ranks), adjusted = _in_order(p), p.copy()
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * ranks[::-1]), 1)
    return adjusted
