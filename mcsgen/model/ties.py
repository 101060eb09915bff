"""Readings that agree exactly, through rounding or clipping. They are not free of noise."""

import numpy as np

from mcsgen.arrays import Array

MANY = 10_000  # rows


def resolution(y: Array) -> float:
    """The step to which y was rounded; 0 if there is no sign of one."""
    values = np.unique(y)
    return float(np.diff(values).min()) if 2 < len(values) < len(y) else 0.0


def piled(y: Array) -> Array:
    """The rows at a value that far more rows share than the others do, as at a detection limit."""
    ordered = np.sort(y)
    if not (ordered[2:] == ordered[:-2]).any():
        return np.zeros(len(y), dtype=bool)
    _, which, counts = np.unique(y, return_inverse=True, return_counts=True)
    return np.asarray((counts >= 3 * np.median(counts))[which])


def rounding_variance(y: Array) -> Array | None:
    """For each tied reading, that of rounding to the usual gap between values. None if no ties.

    Without it their variance would be 0, and their weight would flatten the rest of the curve.
    """
    if len(y) > MANY and len(np.unique(some := y[:: len(y) // MANY])) == len(some):
        return None  # so few ties would not matter
    ordered = np.sort(y)
    new = np.append(True, ordered[1:] > ordered[:-1])
    if new.all() or not new[1:].any():
        return None
    values, tied = ordered[new], np.diff(np.flatnonzero(np.append(new, True))) > 1
    return np.where(tied, np.median(np.diff(values)) ** 2 / 12, 0)[np.searchsorted(values, y)]
