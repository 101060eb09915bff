"""Plain fits that the default is judged beside. Each returns its curve as a function of x."""

from collections.abc import Callable

import numpy as np
from sklearn.isotonic import IsotonicRegression

from mcsgen import BareSpline
from mcsgen.arrays import Array

Curve = Callable[[Array], Array]


def isotonic(x: Array, y: Array, weights: Array | None = None, sign: int = 0) -> Curve:
    """In the direction given, or else in the one that fits better."""
    fits = [
        IsotonicRegression(increasing=way > 0, out_of_bounds="clip").fit(x, y, weights)
        for way in ([sign] if sign else [1, -1])
    ]
    return min(fits, key=lambda fit: np.average((fit.predict(x) - y) ** 2, weights=weights)).predict


def paper(x: Array, y: Array, weights: Array | None = None, sign: int = 0) -> Curve:
    """One λ, by GCV."""
    direction = ("auto", "increasing", "decreasing")[sign]
    return BareSpline("gcv", direction=direction, noise="constant").fit(x, y, weights).predict


def pygam(x: Array, y: Array, weights: Array | None, sign: int) -> Curve:
    """Its monotone term, with λ from `gridsearch`."""
    from pygam import LinearGAM, s

    splines = int(np.clip(len(np.unique(x)), 4, 20))  # more than the x support do not converge
    term = s(0, splines, constraints="monotonic_inc" if sign > 0 else "monotonic_dec")
    return LinearGAM(term).gridsearch(x[:, None], y, weights=weights, progress=False).predict
