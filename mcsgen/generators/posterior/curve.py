"""A posterior curve, and how it goes on past the data."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves.curve import Curve
from mcsgen.solvers.banded import spline_values
from mcsgen.splines.basis import SplineBasis

STRETCH = 0.15  # of the range of x, at each end
STEEPEST = 1.5  # times the mean slope over that stretch


def end_slopes(basis: SplineBasis, coefficients: Array) -> Array:
    """(2,): its own at each end, unless a jump or a tiny gap there has made that wild."""
    own, reach = basis.slopes(coefficients)[[0, -1]] / basis.span, STRETCH * basis.span
    inner = basis.knots[[0, -1]] + [reach, -reach]
    rises = spline_values(basis.knots, basis.pieces, coefficients, inner) - coefficients[[0, -1]]
    most = STEEPEST * np.abs(rises) / reach
    return np.asarray(np.clip(own, -most, most))


class PosteriorCurve(Curve):
    """It goes on straight at `end_slopes`."""

    def _end_slopes(self, beyond: Array) -> Array:
        first, last = end_slopes(self.basis, self.coefficients)
        return np.where(beyond < 0, first, last)
