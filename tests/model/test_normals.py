import numpy as np
from numpy.testing import assert_allclose

from mcsgen.bootstrap.replicates import stream
from mcsgen.model.normals import TAIL, standard_normals


def test_the_draws_are_numpys_and_leave_its_stream_where_it_would_be():
    ours, theirs = stream(5, 1), stream(5, 1)
    expected = theirs.standard_normal((3000, 100))
    assert expected.min() < -TAIL < TAIL < expected.max()
    assert_allclose(standard_normals(ours, 3000, 100), expected, rtol=1e-11)
    assert ours.random() == theirs.random()


def test_another_generator_gives_its_own_draws():
    expected = np.random.default_rng(0).standard_normal((3, 2))
    assert (standard_normals(np.random.default_rng(0), 3, 2) == expected).all()
