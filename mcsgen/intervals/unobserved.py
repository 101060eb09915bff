"""Limits where there are no data: beyond the ends, and between a zero dose and the next."""

import warnings
from collections.abc import Callable
from functools import reduce

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves.axis import Axis
from mcsgen.curves.curve import Curve
from mcsgen.curves.wording import shown
from mcsgen.findings import FitWarning

EDGE = 1e-9  # on the log scale; it sets a tiny dose apart from zero
FAR = 0.05  # of the range of x

Limits = Callable[[Array], Array]  # (2, len(x)) for x on the fitting scale


def after_zero(axis: Axis, x: Array) -> Array:
    """Which x lie between a zero dose and the least positive one, a decade above it."""
    if axis.zero is None:
        return np.zeros(len(x), dtype=bool)
    return (x > axis.zero + EDGE / 2) & (x < axis.zero + 1 - EDGE / 2)


def hull(*limits: Array) -> Array:
    """The least limits that hold all these."""
    lowers, uppers = zip(*limits, strict=True)
    return np.array([reduce(np.minimum, lowers), reduce(np.maximum, uppers)])


def widened_where_unobserved(limits: Limits, curve: Curve, x: Array) -> Array:
    """`limits(x)`, widened to what monotonicity alone says.

    Past an end the curve may level off at once. A zero dose lies infinitely far down a log axis,
    so below the least positive dose the curve may be anywhere between its values at those two.
    """
    zero, gap = curve.axis.zero, after_zero(curve.axis, x)
    beyond = curve.beyond(x)
    if len(x) and not (beyond.any() or gap.any()):
        return limits(x)
    marks = np.append(curve.basis.knots[[0, -1]], [] if zero is None else [zero, zero + 1])
    found, at_marks = np.split(limits(np.append(x, marks)), [len(x)], axis=1)
    for rows, end in ((beyond < 0, 0), (beyond > 0, 1)):
        found[:, rows] = hull(found[:, rows], at_marks[:, [end]])
    if gap.any():
        found[:, gap] = hull(found[:, gap], at_marks[:, [2]], at_marks[:, [3]])
    return found


def warn_if_far(curve: Curve, x: Array, remedy: str = "fit with extrapolation='nan'") -> None:
    """Warn of a band well beyond the data, where it rests on the extrapolation."""
    distance = np.abs(curve.beyond(x))
    if curve.extrapolation != "nan" and (far := distance > FAR * curve.basis.span).any():
        first, last = shown(curve.axis, curve.basis.knots[[0, -1]])
        warnings.warn(
            f"{far.sum()} value(s) of x, such as {shown(curve.axis, x[far])[0]}, lie beyond the "
            f"data, which run from {first} to {last}. The curve's shape there is unknown, so the "
            f"band may not cover. Collect data there, or {remedy}.",
            FitWarning,
            stacklevel=4,
        )
