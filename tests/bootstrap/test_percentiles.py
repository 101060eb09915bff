import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcsgen.bootstrap.replicates import Replicates
from mcsgen.solvers.points import Points
from mcsgen.splines.basis import SplineBasis

KINDS = {
    "smooth": lambda z: z.cumsum(axis=1),
    "rough": lambda z: z,
    "heavy": lambda z: z / z[:, :1] ** 3,
    "clipped": lambda z: np.clip(z.cumsum(axis=1), -1.5, 0.2),
    "tied": lambda z: z[:, :1].round() + 0 * z,
    "constant": lambda z: 0 * z,
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("count", "level"), [(5, 0.5), (65, 0.99), (1003, 0.6), (2000, 0.95)])
def test_percentiles_are_those_of_evaluating_every_replicate(kind, count, level):
    rng, basis = np.random.default_rng(count), SplineBasis(np.linspace(0, 1, 9) ** 2)
    drawn, x = KINDS[kind](rng.standard_normal((count, 11))), rng.uniform(-0.1, 1.3, 60)
    replicates = Replicates(lambda *_: drawn, count, 11, 0, block=count)
    values = basis.matrix(x) @ drawn.T
    lower, upper, mean = replicates.percentiles(Points(*basis.local(x)), level)
    expected = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=1)
    assert_allclose([lower, upper], expected, rtol=1e-9, atol=1e-11)
    assert_allclose(mean, values.mean(axis=1), rtol=1e-9, atol=1e-11)


def test_a_point_far_outside_leaves_its_neighbours_alone():
    basis, drawn = SplineBasis(np.arange(3.0)), np.random.default_rng(0).normal(size=(500, 5))
    replicates = Replicates(lambda *_: drawn, 500, 5, 0)
    near, together = (
        replicates.percentiles(Points.at(basis, np.array(x)), 0.95)
        for x in ([0.1, 1.9], [0.1, 1.9, -1e308, 1e308])
    )
    assert_allclose(together[:, :2], near, atol=1e-12)
