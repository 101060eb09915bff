import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline, make_smoothing_spline
from scipy.optimize import isotonic_regression
from scipy.special import expit

from mcsgen import load_generator
from mcsgen.generators.networks.posterior import PosteriorNetwork
from mcsgen.generators.posterior import formulas, smoothers
from mcsgen.generators.posterior.base_fits import bank_of
from mcsgen.generators.posterior.features import NetworkFeatures, gathered
from mcsgen.generators.posterior.generator import Posterior
from mcsgen.generators.posterior.interpolant import interpolant_coefficients, interpolant_knots
from mcsgen.generators.posterior.sites import BINS, FILL, Sites
from mcsgen.generators.posterior.staircases import staircases
from mcsgen.simulation.prior.prior import Prior
from mcsgen.training.posterior.batches import drawn
from tests.helpers import rngs


def uneven(rng, size):
    x, w = np.cumsum(rng.uniform(0.2, 1, size)), rng.uniform(0.3, 2, size)
    return (x - x[0]) / np.ptp(x), w / w.sum()


def test_the_filters_give_scipys_smoothing_splines():
    x, w = uneven(rng := np.random.default_rng(0), 30)
    y = np.sin(4 * x) + rng.normal(0, 0.2, 30)
    splines, rates = smoothers.every_spline(x, y, w).T, smoothers._rates(30)
    for found, rate in zip(splines[::4], rates[::4], strict=True):
        assert_allclose(found, make_smoothing_spline(x, y, w, 1 / rate)(x), atol=1e-8)


def test_the_filters_likelihood_and_variance_are_those_of_the_gaussian_process():
    x, w = uneven(rng := np.random.default_rng(1), 12)
    y, rates = x**2 + rng.normal(0, 0.1, 12), smoothers._rates(12)
    found, squares, logs = smoothers._lanes(
        np.diff(x), np.ones((1, 11)), rates, y[None], w[None], np.zeros(1)
    )
    low, line = np.minimum.outer(x, x), np.c_[np.ones(12), x]
    process = low**2 * (3 * np.maximum.outer(x, x) - low) / 6
    for lane in (0, 6, 12):
        inverse = np.linalg.inv(rates[lane] * process + np.diag(1 / w))
        along = line.T @ inverse @ line
        residual = inverse - inverse @ line @ np.linalg.solve(along, line.T @ inverse)
        assert squares[0, lane] == pytest.approx(y @ residual @ y)
        expected = np.linalg.slogdet(along)[1] - np.linalg.slogdet(inverse)[1] + np.log(w).sum()
        assert logs[0, lane] == pytest.approx(expected)
        assert_allclose(found[0, 2, :, lane], 1 / w - np.diag(residual) / w**2)


def test_the_staircases_are_isotonic_regression_and_the_true_steps():
    x, w = uneven(rng := np.random.default_rng(2), 60)
    y = np.floor(2.9 * x) + rng.normal(0, 0.005, 60) / np.sqrt(w)
    (fits,), (levels,) = staircases(y[None], w[None], np.zeros(1), 60.0)
    assert_allclose(fits[0], isotonic_regression(y, weights=w).x)
    assert levels[1] == 3 < levels[0]
    assert_allclose(fits[1], np.floor(2.9 * x), atol=0.03)


@pytest.mark.parametrize(
    ("family", "curve", "tolerance"),
    [
        (formulas.logistic, lambda x: 1 + 2 * expit(11 * (x - 0.37)), 1e-4),
        (formulas.power, lambda x: x / (x + 0.07), 1e-4),
        (formulas.power, lambda x: -((1.2 - x) ** 2.5), 0.01),  # a long valley, in few steps
    ],
)
def test_a_formula_recovers_a_curve_of_its_family(family, curve, tolerance):
    x, w = uneven(np.random.default_rng(3), 25)
    assert_allclose(
        family(x, curve(x)[None], w[None], np.zeros(1), 25.0).best[0], curve(x), atol=tolerance
    )


def test_the_polynomials_are_least_squares():
    x, w = uneven(rng := np.random.default_rng(4), 25)
    y = rng.standard_normal(25)
    for degree, found in zip(
        formulas.DEGREES, formulas.polynomials(x, y[None], w[None])[0][0], strict=True
    ):
        assert_allclose(found, np.polyval(np.polyfit(x, y, degree, w=np.sqrt(w)), x), atol=1e-4)


def test_turned_evidence_is_the_evidence_of_the_turned_data():
    def features(u, weights, y):
        sites = Sites.of(u, weights)
        pooled = sites.pooled((y - y.mean()) / y.std())
        return gathered(sites, *pooled, bank_of(sites, *pooled))

    prior = Prior(noise_range=(0.02, 0.5), rows=(10, 600))
    for rng in rngs(12):
        design = prior.design(rng)
        y = prior.sample(rng, design, design.u, 1).y
        turned = features(1 - design.u[::-1], design.weights[::-1], -y[:, ::-1])
        for ours, theirs in zip(features(*design[:2], y).turned(), turned, strict=True):
            assert_allclose(ours, theirs, atol=2e-3)


def test_pooling_keeps_the_mean_and_the_noise_and_leaves_no_wide_gap():
    rng = np.random.default_rng(5)
    u = np.sort(np.concatenate(([0, 1], rng.uniform(0, 0.4, 20_000), rng.uniform(0.8, 1, 5000))))
    y, sites = 3 * u + rng.normal(0, 1e-4, len(u)), Sites.of(u, np.ones(len(u)), most_rows=3000)
    (means,), (within,) = sites.pooled(y[None])
    assert sites.held.sum() <= BINS + 2 and np.diff(sites.u).max() <= 1 / FILL
    assert sites.weights @ means == pytest.approx(y.mean()) and sites.n == pytest.approx(3000)
    noise = within.sum() / sites.within_dof.sum() * len(u)
    assert np.sqrt(noise) == pytest.approx(1e-4, rel=0.02)


@given(
    st.lists(st.tuples(st.floats(1e-6, 1), st.sampled_from([0, 1e-9, 0.01, 1, 500])), min_size=3)
)
def test_the_spline_through_rising_values_meets_them_and_rises(steps):
    sites, values = np.cumsum(steps, axis=0).T
    coefficients = interpolant_coefficients(sites, values)
    spline = BSpline(np.pad(interpolant_knots(sites), 3, "edge"), coefficients, 3)
    assert (np.diff(coefficients) >= 0).all()
    assert_allclose(spline(sites), values, atol=1e-7 * (1 + values[-1]))


def test_the_spline_through_a_parabola_is_that_parabola():
    sites, x = 1 + uneven(np.random.default_rng(6), 9)[0], np.linspace(1, 2, 50)
    vector = np.pad(interpolant_knots(sites), 3, "edge")
    assert_allclose(BSpline(vector, interpolant_coefficients(sites, sites**2), 3)(x), x**2)


def test_the_numpy_network_is_the_torch_one():
    class Subclass(PosteriorNetwork):
        pass

    fast, plain = load_generator("posterior"), Subclass()
    plain.load_state_dict(fast.network.state_dict())
    for rng in rngs(4):
        batch = drawn(Prior(rows=(4, 150)), rng, 1)
        features = NetworkFeatures(*(part[:1].numpy() for part in batch[:3]))
        for ours, theirs in zip(
            fast.answer(features), Posterior(plain).answer(features), strict=True
        ):
            assert_allclose(ours, theirs, rtol=1e-3, atol=1e-4)
