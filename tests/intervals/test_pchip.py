import numpy as np
from numpy.testing import assert_allclose
from scipy.interpolate import PchipInterpolator

from mcsgen.intervals.pchip import pchip


def test_the_interpolant_is_scipys():
    rng = np.random.default_rng(0)
    grid, values = np.sort(rng.random(7)), rng.normal(size=(200, 7)).round(1)
    values[:50].sort()
    x = np.append(np.linspace(grid[0], grid[-1], 99), grid)
    found = pchip(grid, values, x, grid[1:-1].searchsorted(x, "right"))
    assert_allclose(found, PchipInterpolator(grid, values, axis=1)(x), atol=1e-12)
