"""The band of a curve through exact points: all that monotonicity leaves open between them."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves.fit import Fit


def box_limits(fit: Fit, x: Array) -> Array:
    """(2, len(x)): the values at the points on either side of each x."""
    sites, rounding = np.unique(fit.data.x), 1e-12 * fit.curve.basis.span
    before = np.searchsorted(sites, x + rounding) - 1
    after = np.searchsorted(sites, x - rounding)
    # Beyond the data, the extrapolated curve stands in for the missing point.
    ends = [
        np.where((index >= 0) & (index < len(sites)), sites[np.clip(index, 0, len(sites) - 1)], x)
        for index in (before, after)
    ]
    coefficients = fit.curve.coefficients[None]
    return np.sort([fit.curve.points(end).values(coefficients)[:, 0] for end in ends], axis=0)
