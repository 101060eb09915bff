import numpy as np
from numpy.testing import assert_array_equal

from mcsgen.solvers.banded import transpose


def test_transposing_by_tiles_reaches_every_edge_and_nothing_else():
    for rows, columns in ((1, 1), (7, 9), (8, 8), (21, 30), (16, 3)):
        source, target = np.random.default_rng(0).random((rows, columns + 2)), np.zeros((40, 50))
        expected = target.copy()
        expected[:columns, 5 : 5 + rows] = source[:, 1 : 1 + columns].T
        transpose(source, (0, 1), target, (0, 5), (rows, columns))
        assert_array_equal(target, expected)
