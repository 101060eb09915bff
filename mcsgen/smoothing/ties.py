"""Readings that agree exactly, through rounding or clipping. They are not free of noise."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.equations import NormalEquations
from mcsgen.splines.knots import nearest

QUIETER = 0.5  # the least variance of clipped rows, as a share of that of the rows beside them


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


def least_variance(rows: NormalEquations, squares: Array, dof: Array) -> Array | None:
    """At each knot, the least noise that ties leave credible, given the residuals there.

    Without it their variance would be 0, and their weight would flatten the rest of the curve.
    """
    if not (step := resolution(rows.y)):
        return None
    knots = rows.basis.knots
    site = nearest(knots, rows.x)
    count = np.maximum(np.bincount(site, minlength=len(knots)), 1)
    least = step**2 / 12 * np.bincount(site, rows.weights, len(knots)) / count
    heaped = np.bincount(site, piled(rows.y), len(knots)) > count / 2
    if heaped.any() and not heaped.all():
        pooled = [np.convolve(part[~heaped], np.ones(9))[4:-4] for part in (squares, dof)]
        beside = np.interp(knots, knots[~heaped], np.divide(*pooled))
        least = np.maximum(least, QUIETER * beside * heaped)
    return least
