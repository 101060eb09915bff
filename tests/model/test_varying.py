import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mcsgen import FitWarning, MonotoneSpline
from mcsgen.simulation.designs import DESIGNS, experiment
from mcsgen.simulation.paper import simulate
from tests.helpers import holds, oracle, rngs

pytestmark = pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")


@pytest.fixture
def rating():
    return experiment(np.random.default_rng(0), "rating, gauged", 60)


@pytest.mark.parametrize(
    "design", ["rating, gauged", "fans out", "fans in", "bulges", "noisy ends"]
)
def test_the_fitted_noise_follows_the_true_noise(design):
    x, y, _, sd, _ = experiment(np.random.default_rng(1), design, 1500)
    fit, at = MonotoneSpline().fit(x, y), np.quantile(x, [0.05, 0.3, 0.5, 0.7, 0.95])
    assert fit.noise_.kind == "varying" and "varying" in fit.summary()
    assert_allclose(fit.noise_sd(at), sd(at), rtol=0.25)


@pytest.mark.parametrize(("curve", "n"), [("cubic", 100), ("growth", 25), ("erf", 60)])
def test_constant_noise_is_called_constant_even_beside_sharp_bends(curve, n):
    fits = [MonotoneSpline().fit(*simulate(curve, n, 0.1, seed)[:2]) for seed in range(30)]
    assert sum(fit.noise_.kind == "varying" for fit in fits) <= 2


def test_the_curve_solves_the_programme_weighted_by_its_noise(rating):
    x, y = rating[:2]
    fit = MonotoneSpline().fit(x, y)
    weights = (fit.sigma_ / fit.noise_sd(x)) ** 2
    best = oracle(x, y, fit.knots_, fit.lam_, weights=weights, stiffness=fit.noise_.stiffness)
    assert_allclose(fit.coef_, best, atol=1e-5)


@given(st.sampled_from(list(DESIGNS)), st.integers(0, 999), st.sampled_from(["auto", 1e-3]))
def test_lam_and_noise_give_the_fit_again(design, seed, lam):
    x, y, _, _, log_x = experiment(np.random.default_rng(seed), design, 24)
    fit = MonotoneSpline(lam, log_x=log_x).fit(x, y)
    again = MonotoneSpline(fit.lam_, noise=fit.noise_, log_x=log_x).fit(x, y)
    assert_allclose(again.coef_, fit.coef_, rtol=1e-9)


def test_a_given_lam_keeps_the_papers_curve_and_band_and_shapes_only_the_default_band(rating):
    x, y = rating[:2]
    auto, constant = (MonotoneSpline(1e-3, noise=kind).fit(x, y) for kind in ("auto", "constant"))
    assert_allclose(auto.coef_, oracle(x, y, auto.knots_, 1e-3), atol=1e-6)
    paper = {"resample": "parametric", "interval": "percentile", "random_state": 0}
    assert_allclose(auto.confidence_band(**paper).upper, constant.confidence_band(**paper).upper)
    low = [fit.confidence_band(np.quantile(x, 0.1), random_state=0) for fit in (auto, constant)]
    assert low[0].upper - low[0].lower < (low[1].upper - low[1].lower) / 2
    assert not np.allclose(MonotoneSpline(1e-3, noise="varying").fit(x, y).coef_, auto.coef_)


def test_units_mirroring_and_row_order_do_not_matter(rating):
    x, y = rating[:2]
    fit, moved = MonotoneSpline().fit(x, y), MonotoneSpline().fit(1e3 * x[::-1], 1e5 - 7 * y[::-1])
    assert_allclose((1e5 - moved.predict(1e3 * x)) / 7, fit.predict(x), rtol=1e-6)
    assert_allclose(moved.noise_sd(1e3 * x) / 7, fit.noise_sd(x), rtol=1e-6)


@pytest.mark.parametrize("resample", ["auto", "wild"])
def test_bands_cover_both_ends_of_a_rating_curve(resample):
    held = []
    for rng in rngs(50):
        x, y, truth, sd, _ = experiment(rng, "rating, geometric", 40)
        fit, options = MonotoneSpline().fit(x, y), {"n_boot": 300, "resample": resample}
        new = truth(x) + sd(x) * rng.standard_normal(40)
        bands = (
            each(x, random_state=rng, **options)
            for each in (fit.confidence_band, fit.prediction_band)
        )
        held.append(
            [holds(band, values) for band, values in zip(bands, (truth(x), new), strict=True)]
        )
    by_fifth = np.reshape(held, (50, 2, 5, 8)).mean(axis=(0, 3))
    assert by_fifth.min() > 0.87 and by_fifth.mean() < 0.985


def test_known_errors_weight_the_fit_and_alone_set_the_band():
    x, sd = np.arange(6.0), np.array([0.1, 0.2, 0.1, 0.4, 0.3, 0.2])
    fit = MonotoneSpline(1e12, direction=None).fit(x, 2 * x, sd=sd)  # no scatter at all
    design = np.c_[x * 0 + 1, x]
    error = np.sqrt(np.diag(design @ np.linalg.inv(design.T / sd**2 @ design) @ design.T))
    for interval in ("percentile", "normal"):
        band = fit.confidence_band(x, n_boot=20_000, interval=interval, random_state=0)
        assert_allclose(band.upper - band.lower, 2 * 1.96 * error, rtol=0.03)
    assert_allclose(fit.noise_sd(x), sd)


def test_errors_given_too_small_are_pointed_out(cubic):
    with pytest.warns(FitWarning, match=r"scatter [23]\S* times as much as sd"):
        MonotoneSpline().fit(*cubic, sd=0.1)


@pytest.mark.parametrize("weight", [1e6, 1e12, 1e30])
def test_a_huge_weight_acts_as_a_pin(weight):
    x = np.linspace(0, 10, 25)
    y = (1 - np.exp(-x / 3) + np.random.default_rng(0).normal(0, 0.02, 25)) * (x > 0)
    heavy = MonotoneSpline().fit(x, y, np.where(x == 0, weight, 1))
    assert_allclose(heavy.predict(x), MonotoneSpline(pins={0: 0}).fit(x, y).predict(x), atol=5e-3)


@pytest.mark.parametrize(
    ("options", "sd", "cause"),
    [
        ({}, 0, "positive"),
        ({}, [1, 2], "shape"),
        ({"noise": "varying"}, 1, "takes no noise"),
        ({"noise": "wild"}, None, "choose from"),
    ],
)
def test_bad_noise_arguments_name_their_cause(cubic, options, sd, cause):
    with pytest.raises(ValueError, match=cause):
        MonotoneSpline(**options).fit(*cubic, sd=sd)


def test_noise_from_another_scale_of_x_is_refused(rating):
    noise = MonotoneSpline().fit(*rating[:2]).noise_
    with pytest.raises(ValueError, match="log_x"):
        MonotoneSpline(noise=noise, log_x=True).fit(*rating[:2])


@pytest.mark.parametrize("sd", [0, 1e-3])
@pytest.mark.parametrize("n", [15, 45, 80])
def test_a_sharp_start_in_precise_data_is_not_taken_for_noise(n, sd):
    x = np.linspace(0, 1, n)
    fit = MonotoneSpline().fit(x, np.random.default_rng(0).normal(np.sqrt(x), sd))
    assert_allclose(fit.predict(x), np.sqrt(x), atol=0.005)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("means", [[100, 99.7, 90, 8, 0], [100, 95, 3]])
def test_a_few_means_with_known_errors_are_followed(means):
    x = np.arange(len(means))
    assert_allclose(MonotoneSpline().fit(x, means, sd=0.6).predict(x), means, atol=0.2)


def test_a_heavy_row_does_not_take_the_noise_out_of_a_prediction_band(cubic):
    fit = MonotoneSpline().fit(*cubic, np.where(np.arange(80) == 0, 1e12, 1))
    band = fit.prediction_band(0, random_state=0)
    assert band.upper - band.lower > 3.5 * 0.3
