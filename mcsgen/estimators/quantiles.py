"""Several quantile curves that do not cross."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from mcsgen.arrays import Array, as_column, as_floats
from mcsgen.curves.fit import Fit
from mcsgen.estimators.spline import MonotoneSpline


def _above(coefficients: Array, floor: Array, sign: int, floor_sign: int) -> Array:
    """The least raise of monotone coefficients that clears `floor`, beyond the knots too."""
    raised = np.maximum(coefficients, floor)
    if sign:
        raised = np.maximum.accumulate(raised[::sign])[::sign]
    if sign == floor_sign:  # the gap must not close toward either end
        raised[[0, -1]] = np.maximum(raised[[0, -1]], floor[[0, -1]] + (raised - floor)[[1, -2]])
    return raised


def _outside(fit: Fit, inner: Fit, side: int) -> Fit:
    """`fit`, moved above (1) or below (−1) `inner` wherever it crosses."""
    signs = (side * each.solution.solver.shape.sign for each in (fit, inner))
    moved = side * _above(side * fit.curve.coefficients, side * inner.curve.coefficients, *signs)
    solution = replace(fit.solution, coefficients=fit.data.standardise(moved))
    return replace(fit, curve=replace(fit.curve, coefficients=moved), source=(fit.data, solution))


def fit_quantiles(
    x: Any, y: Any, quantiles: Any, sample_weight: Any = None, **options: Any
) -> dict[float, MonotoneSpline]:
    """A `MonotoneSpline(quantile=q, **options)` for each q, in rising order.

    From the most central outward, each curve is moved just clear of the one before it.

    Curves of one direction then never cross; others may beyond the data. Several quantiles take no
    `curvature`, `pins` or `min_slope`.
    """
    shares = np.unique(as_column("quantiles", as_floats("quantiles", quantiles))).tolist()
    if not shares:
        raise ValueError("quantiles is empty; give some, such as [0.05, 0.5, 0.95].")
    if len(shares) > 1 and (
        given := [n for n in ("curvature", "pins", "min_slope") if options.get(n)]
    ):
        raise ValueError(f"Several quantiles take no {given[0]}; fit them one at a time.")
    models = [MonotoneSpline(**options, quantile=q).fit(x, y, sample_weight) for q in shares]
    if any(not np.array_equal(model.knots_, models[0].knots_) for model in models):
        raise ValueError("Several quantiles must share their knots; give a count, such as knots=8.")
    middle = int(np.argmin(np.abs(np.array(shares) - 0.5)))
    for side, outward in ((1, models[middle:]), (-1, models[middle::-1])):
        for inner, outer in pairwise(outward):
            outer._adopt(_outside(outer._fitted(), inner._fitted(), side))
    return dict(zip(shares, models, strict=True))
