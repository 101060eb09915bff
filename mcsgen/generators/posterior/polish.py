"""Takes the network's jitter out of a curve, so that its derivative means something.

The answers at neighbouring sites differ by a few hundredths of their spread. That is no error to
speak of, but over a tiny gap it is a steep slope.
"""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.generators.posterior.smoothers import every_spline, softmax

LEEWAY = 0.08  # of the posterior deviation, for the root of the squares summed over a window
WINDOW = 0.03  # of the range of x


def polished(x: Array, values: Array, deviation: Array) -> Array:
    """At each x in [0, 1], about the smoothest of some splines that stays close to `values` nearby.

    At a jump none does, and the values stay as they are.
    """
    weights = deviation**-2
    candidates = np.column_stack((every_spline(x, values, weights / weights.sum()), values))
    strayed = ((candidates - values[:, None]) / (LEEWAY * deviation[:, None])) ** 2
    scaled = x / (2.5 * WINDOW)
    near = np.maximum(1 - (scaled[:, None] - scaled) ** 2, 0)
    shares, _ = softmax(-np.arange(candidates.shape[1]) - (near * near * near) @ strayed)
    return np.asarray((shares * candidates).sum(1))
