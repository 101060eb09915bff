"""Points at which many splines are evaluated at once."""

from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.banded import combine


class Points(NamedTuple):
    """Where to evaluate, as `SplineBasis.local` gives it."""

    first: Array
    local: Array

    def take(self, index: Array | slice) -> "Points":
        """Some of the points."""
        return Points(self.first[index], self.local[index])

    def values(self, coefficients: Array) -> Array:
        """(points, m): the splines in the rows of `coefficients`."""
        return combine(self.first, self.local, np.ascontiguousarray(coefficients.T))
