"""The compiled likelihood and the draws, against dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mcsgen import MonotoneSpline
from mcsgen.model.cells import cells_of
from mcsgen.model.likelihood import Likelihood, new_sweep
from mcsgen.model.perturbation import perturb
from mcsgen.model.search import search
from mcsgen.simulation.ordinary import ordinary_set
from mcsgen.solvers.hessian import Hessian
from mcsgen.splines.basis import SplineBasis
from tests.helpers import oracle, scipy_basis, scipy_roughness_root
from tests.model.compiled import deviance

pytestmark = pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")


class Dense:
    def __init__(self, seed, variance=0.0):
        self.rng = rng = np.random.default_rng(seed)
        self.knots = np.append(0, np.cumsum(rng.uniform(0.2, 1, 7)))
        self.x = np.append(rng.uniform(0, self.knots[-1], 25), self.knots[[0, 2, 2, -1]])
        self.y, self.weights = rng.normal(np.sin(self.x), 0.3), rng.uniform(0.5, 2, 29)
        basis = SplineBasis(self.knots)
        cells, self.cell = cells_of(basis, self.x, self.y, self.weights)
        self.likelihood = Likelihood(cells, Hessian(basis, cells.gram, 1).geometry, variance, 27.0)
        self.out = new_sweep(self.likelihood)
        self.logs = rng.normal(size=len(self.out.dof)) + 6 * (
            np.arange(len(self.out.dof))[::-1] < 7
        )

    def deviance(self, logs):
        """Of the contrasts of y, whose covariance is that of the noise and of the curve."""
        root = scipy_roughness_root(self.knots, np.exp(-logs[-7:]))
        curve = scipy_basis(self.knots, self.x) @ np.linalg.pinv(root, rcond=1e-10)
        contrasts = np.linalg.svd(np.c_[self.x, self.x**0])[0][:, 2:]
        covariance = curve @ curve.T + np.diag(np.exp(logs[self.cell]) / self.weights)
        covariance, y = contrasts.T @ covariance @ contrasts, self.y @ contrasts
        squares, known = y @ np.linalg.solve(covariance, y), self.likelihood.variance
        return np.linalg.slogdet(covariance)[1] + (
            squares / known if known else 27 * np.log(squares)
        )


@given(st.integers(0, 999), st.sampled_from([0.0, 0.1]))
def test_the_deviance_is_that_of_the_restricted_likelihood(seed, variance):
    dense = Dense(seed, variance)
    both = dense.logs, dense.logs + dense.rng.normal(size=len(dense.logs))
    ours = [deviance(dense.likelihood, logs, dense.out) for logs in both]
    assert np.diff(ours) == pytest.approx(np.diff([*map(dense.deviance, both)]), abs=1e-7)


@given(st.integers(0, 999), st.sampled_from([0.0, 0.1]))
def test_the_search_ends_where_no_step_gains(seed, variance):
    dense, theta, tails = Dense(seed, variance), np.zeros(4), np.full(4, 5.0)
    features = dense.rng.normal(size=(len(dense.logs), 4))
    search(dense.likelihood, dense.logs, features, tails, theta, 0 * dense.logs + 0.4, dense.out)

    def objective(at):
        return dense.deviance(dense.logs + features @ at) + 6 * np.log1p(at**2 / 5).sum()

    steps = 0.1 * np.vstack((np.eye(4), -np.eye(4)))
    assert min(map(objective, theta + steps)) > objective(theta) - 0.1


@pytest.mark.parametrize("part", [0, 1])
def test_the_perturbations_have_the_covariance_of_the_gram_matrix_and_the_penalty(part):
    dense = Dense(0)
    deviance(dense.likelihood, dense.logs, dense.out)
    sides, stiffness = np.zeros((20, 10)), np.exp(-dense.logs[-7:])
    normals, scales = np.eye(11, 10, -part), np.outer(np.eye(2)[part], np.ones(10))
    perturb(
        sides, dense.out.gram[None], dense.likelihood.geometry, stiffness[None], normals, scales
    )
    weights = dense.weights * np.exp(-dense.logs[dense.cell])
    data = np.sqrt(weights)[:, None] * scipy_basis(dense.knots, dense.x)
    root = scipy_roughness_root(dense.knots, stiffness) if part else data
    assert_allclose(sides.T @ sides / 2, root.T @ root, atol=1e-9)


@given(st.integers(0, 9999))
def test_any_ordinary_set_gives_the_optimum_of_its_programme_within_a_monotone_band(seed):
    x, y, *_ = ordinary_set(np.random.default_rng(seed))
    fit = MonotoneSpline().fit(x, y)
    sign, weights = 1 if fit.direction_ == "increasing" else -1, 1 / fit.noise_.profile.variance(x)
    band = fit.confidence_band(x, n_boot=100, random_state=0)
    assert (sign * np.diff([band.lower, band.fit, band.upper])).min() > -1e-9 * np.ptp(y)
    assert (band.lower <= band.fit).all() and (band.fit <= band.upper).all()
    if weights.max() < 1e6 * weights.min():  # the oracle's own limit
        best = oracle(x, y / y.std(), fit.knots_, fit.lam_, sign, weights, fit.noise_.stiffness)
        assert_allclose(band.fit / y.std(), scipy_basis(fit.knots_, x) @ best, atol=1e-3)


def test_lam_alone_gives_the_papers_curve_about_as_smooth(cubic):
    fit = MonotoneSpline(direction=None).fit(*cubic)
    paper = MonotoneSpline(fit.lam_, direction=None).fit(*cubic)
    assert paper.df_ == pytest.approx(fit.df_, rel=0.03)
    assert_allclose(paper.coef_, oracle(*cubic, paper.knots_, fit.lam_, sign=0), atol=1e-6)


@pytest.mark.parametrize(
    "options", [{}, {"lam": 1e-3}, {"bounds": (-0.5, 0.5)}, {"loss": "robust"}, {"quantile": 0.3}]
)
def test_draws_have_the_fits_shape_and_make_its_band(cubic, options):
    fit = MonotoneSpline(**options).fit(*cubic)
    draws, band = (
        fit.draws(n_boot=1000, random_state=0),
        fit.confidence_band(None, 0.9, 1000, random_state=0),
    )
    assert draws.shape == (1000, 200) and np.diff(draws).min() > -1e-9
    assert np.abs(draws).max() <= (0.5 if "bounds" in options else np.inf)
    lower, upper = np.quantile(draws, [0.05, 0.95], axis=0)
    assert (band.lower < lower + 0.01).all() and (upper - 0.01 < band.upper).all()
    assert np.mean(band.upper - band.lower) < 1.25 * np.mean(upper - lower)
    assert_array_equal(fit.draws(band.x[5], 1000, 0)[:, 0], draws[:, 5])


@pytest.mark.parametrize("count", [2, 33, 1025])
@pytest.mark.filterwarnings("ignore:n_boot")
def test_draws_of_a_family_are_chances(count):
    x = np.linspace(0, 1, 50)
    fit = MonotoneSpline(family="binomial").fit(x, np.random.default_rng(0).random(50) < x)
    draws = fit.draws(x, count)
    assert draws.shape == (count, 50) and 0 <= draws.min() < draws.max() <= 1


def test_the_default_fit_mirrors_when_x_does():
    rng = np.random.default_rng(0)
    x = rng.random(120)
    y = np.floor(6 * x) + rng.normal(0, 0.1, 120)
    plain, mirrored = (MonotoneSpline().fit(way * x, y).predict(way * x) for way in (1, -1))
    assert_allclose(plain, mirrored, atol=1e-4)
