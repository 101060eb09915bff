import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from mcsgen.model.likelihood import Sweep
from mcsgen.model.serial import Correlation, Series
from mcsgen.model.term import Roughness
from mcsgen.splines.basis import SplineBasis
from tests.helpers import scipy_basis, scipy_roughness_root
from tests.model.compiled import deviance


@pytest.mark.parametrize("steady", [0, 20])
def test_the_deviance_and_its_gradient_are_those_of_the_restricted_likelihood(steady):
    rng = np.random.default_rng(0)
    knots, x = np.r_[0, np.sort(rng.random(6)), 1], rng.random(40)
    columns = np.c_[scipy_basis(knots, x), np.sin(4 * x) + rng.normal(0, 0.2, 40)]
    sums = columns.T @ np.linalg.solve(toeplitz(0.5 ** np.arange(40)), columns)
    roughness, changes = (
        Roughness(SplineBasis(knots), 40),
        np.diff(scipy_basis(knots, knots, 2), axis=0),
    )

    def penalty(a):
        root = scipy_roughness_root(knots, np.exp(-a))
        return root.T @ root + changes.T * (steady * np.exp(-a) * np.diff(knots) / 3) @ changes

    def expected(a):
        hessian, rhs = sums[:-1, :-1] + penalty(a), sums[-1, :-1]
        rank = np.log(np.linalg.eigvalsh(penalty(a))[2:]).sum()
        left = sums[-1, -1] - rhs @ np.linalg.solve(hessian, rhs)
        return np.linalg.slogdet(hessian)[1] - rank + left / 0.3

    def found(a):
        likelihood = roughness.likelihood._replace(sums=sums, variance=0.3)
        return deviance(likelihood, np.append(np.log1p(steady), a), out)

    none = np.empty((0, 0))
    out = Sweep(none, np.zeros(10), none, np.zeros(10), none[None], *np.zeros((3, 8)))
    a, other = rng.normal(3, 1, (2, 7))
    assert found(other) - found(a) == pytest.approx(expected(other) - expected(a), abs=1e-6)
    slopes = [(expected(a + h) - expected(a - h)) / 2e-3 for h in 1e-3 * np.eye(7)]
    assert_allclose((out.dof - out.squares / 0.3)[1:], slopes, atol=1e-4)
    root = roughness.root(logs := np.append(np.log1p(steady), a))
    assert_allclose(
        [roughness.penalty(logs), root.T @ root], [penalty(a)] * 2, rtol=1e-8, atol=1e-6
    )


def test_the_filter_gives_the_sums_of_the_full_covariance(monkeypatch):
    monkeypatch.setattr("mcsgen.model.serial.ROWS", 7)
    rng, knots = np.random.default_rng(1), np.linspace(0, 1, 5)
    x, y, weights = rng.random(30).round(1), rng.normal(size=30), rng.uniform(1, 3, 30)
    correlation = 0.7 * np.exp(-np.abs(x - x[:, None]) / 0.2) + 0.3 * np.eye(30)
    columns = np.sqrt(weights)[:, None] * np.c_[scipy_basis(knots, x), y]
    sums, logdet = Series(SplineBasis(knots), x, y, weights).sums(Correlation(0.2, 0.3))
    assert_allclose(sums, columns.T @ np.linalg.solve(correlation, columns), atol=1e-10)
    assert logdet == pytest.approx(np.linalg.slogdet(correlation)[1])
