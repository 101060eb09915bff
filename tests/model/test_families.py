import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.linear_model import LogisticRegression, PoissonRegressor

from mcsgen import MonotoneSpline
from mcsgen.simulation.responses import events
from tests.helpers import cvxpy_optimum, holds, kinds, rngs

DOSES = np.arange(6.0)


def drawn(family, seed=0, sign=1):
    rng = np.random.default_rng(seed)
    x, weights = rng.random(60), rng.integers(1, 12, 60)
    curve = sign * (3 * x**2 - 1)
    counts = (
        rng.binomial(weights, expit(curve))
        if family == "binomial"
        else rng.poisson(weights * np.exp(curve))
    )
    return x, counts / weights, weights


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize(("lam", "sign"), [(1e-3, 1), ("auto", -1)])
def test_the_fit_minimises_the_penalised_deviance(family, lam, sign):
    x, y, weights = drawn(family, sign=sign)
    fit = MonotoneSpline(lam, knots=9, family=family, noise="constant").fit(x, y, weights)
    cumulant = cp.logistic if family == "binomial" else cp.exp
    best = cvxpy_optimum(fit, x, lambda f: 2 * weights @ (cumulant(f) - cp.multiply(y, f)))
    assert_allclose(fit.spline_(x), best, atol=1e-3)
    assert_allclose(fit.predict(x), (expit if family == "binomial" else np.exp)(best), rtol=1e-3)


def test_a_huge_lam_gives_the_glm():
    x, y, weights = drawn("poisson")
    glm = PoissonRegressor(alpha=0, tol=1e-10).fit(x[:, None], y, weights).predict(x[:, None])
    assert_allclose(MonotoneSpline(1e10, family="poisson").fit(x, y, weights).predict(x), glm, 1e-6)
    x, y, *_ = events(np.random.default_rng(0), "300 outcomes")
    glm = LogisticRegression(C=1e12, tol=1e-10).fit(x[:, None], y).predict_proba(x[:, None])[:, 1]
    assert_allclose(MonotoneSpline(1e10, family="binomial").fit(x, y).predict(x), glm, atol=1e-6)


def test_proportions_equal_their_single_outcomes():
    dead = np.array([1, 2, 7, 13, 15, 20])
    grouped = MonotoneSpline(0.01, family="binomial").fit(DOSES, dead / 20, 20)
    outcomes = (np.arange(20) < dead[:, None]).ravel()
    single = MonotoneSpline(0.01, family="binomial").fit(np.repeat(DOSES, 20), outcomes)
    assert_allclose(grouped.predict(DOSES), single.predict(DOSES), atol=1e-6)


@given(
    st.lists(st.integers(0, 5), min_size=3, max_size=7), st.sampled_from(["binomial", "poisson"])
)
@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_any_small_assay_has_a_finite_fit_and_a_band_with_width(counts, family):
    x = np.arange(len(counts))
    fit = MonotoneSpline(family=family).fit(x, np.divide(counts, 5), 5)
    band = fit.confidence_band(x, n_boot=200, random_state=0)
    assert np.isfinite([*fit.coef_, *band.upper]).all() and (band.upper - band.lower > 0.02).all()
    assert band.lower.min() >= 0 and (family == "poisson" or band.upper.max() <= 1)


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_no_deaths_leave_about_the_exact_limit_at_the_top_dose():
    band = (
        MonotoneSpline(family="binomial")
        .fit(DOSES, 0 * DOSES, 20)
        .confidence_band(5, random_state=0)
    )
    assert (band.lower, band.upper) == pytest.approx((0, 1 - 0.025 ** (1 / 20)), abs=0.06)


@pytest.mark.parametrize(
    ("design", "dispersed"),
    [
        ("500 rarer outcomes", 0),
        ("6 doses of 20", 0),
        ("100 low counts", 0),
        ("30 litters, clumped", 1),
    ],
)
def test_bands_cover_and_overdispersion_is_told(design, dispersed):
    held, told = [], []
    for rng in rngs(25):
        x, y, weights, truth, family = events(rng, design)
        fit = MonotoneSpline(family=family).fit(x, y, weights)
        held.append(holds(fit.confidence_band(x[:50], n_boot=300, random_state=rng), truth(x[:50])))
        told.append("dispersed" in fit.summary())
    assert np.mean(held) > 0.92 and abs(np.mean(told) - dispersed) < 0.15


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_shapes_derivatives_and_the_inverse_are_on_the_scale_of_y(family):
    x, y, weights = drawn(family)
    fit = MonotoneSpline(family=family, bounds=(0.35, 0.8), pins={0.5: 0.45}).fit(x, y, weights)
    band = fit.confidence_band([-1, 0.5, 2], n_boot=50, interval="percentile")
    assert_allclose(
        [band.lower[1], band.upper[1], *fit.predict([-1, 0.5, 2])],
        [0.45, 0.45, 0.35, 0.45, 0.8],
        atol=0.02,
    )
    fit, at, h = (
        MonotoneSpline(1e-2, 5, family=family).fit(x, y, weights),
        np.array([0.6, 1.2]),
        1e-5,
    )
    for order, lower in enumerate([fit.predict, fit.derivative, lambda u: fit.derivative(u, 2)], 1):
        assert_allclose(fit.derivative(at, order), (lower(at + h) - lower(at - h)) / (2 * h), 1e-4)
    assert fit.inverse(fit.predict(0.6)) == pytest.approx(0.6)
    lower, upper = fit.effective_dose_interval(50, n_boot=200)
    assert lower < fit.effective_dose(50) < upper


def test_a_prediction_band_has_the_poisson_quantiles_when_the_curve_is_known():
    x = np.linspace(0, 1, 20_000)
    fit = MonotoneSpline(family="poisson").fit(x, np.random.default_rng(0).poisson(10 * np.exp(x)))
    band = fit.prediction_band([0, 1], random_state=0)
    assert_allclose([band.lower, band.upper], [[4, 17], [17, 38]], atol=1)


def test_a_turn_is_found_in_sparse_outcomes_and_chance_is_not():
    rng = np.random.default_rng(0)
    x = rng.random(600)
    fit = MonotoneSpline(family="binomial")
    assert kinds(fit.fit(x, rng.random(600) < expit(8 * x - 6))) == []
    with pytest.warns(UserWarning, match="falls"):
        fit.fit(x, rng.random(600) < np.where(x < 0.85, x, 0.05))


@pytest.mark.parametrize(
    ("options", "y", "cause"),
    [
        ({"family": "binomial"}, [0, 1, 2, 0, 5, 1], r"rows \(from 0\) 2, 4.*trials"),
        ({"family": "poisson"}, [0, -1, 2, 0, 5, 1], r"rows \(from 0\) 1\."),
        ({"family": "poisson", "loss": "robust"}, DOSES, "family='poisson' takes no loss"),
        ({"family": "poisson", "quantile": 0.5}, DOSES, "takes no quantile"),
        ({"family": "poisson", "noise": "varying"}, DOSES, "noise='varying'"),
        ({"family": "poisson", "pins": {0: 0}}, DOSES, "pins"),
        ({"family": "binomial", "bounds": (2, 3)}, DOSES, "bounds"),
        ({"family": "gamma"}, DOSES, "choose from"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(options, y, cause):
    with pytest.raises(ValueError, match=cause):
        MonotoneSpline(**options).fit(DOSES, y)


@pytest.mark.parametrize(
    ("family", "y", "weight"),
    [
        ("binomial", [0.05, 0.048, 0.053, 0.06, 0.9, 0.95, 0.948, 0.952], 1000),
        ("poisson", [5100, 5050, 4600, 480, 110], 1),
    ],
)
def test_a_steep_rise_between_single_rows_is_not_taken_for_overdispersion(family, y, weight):
    x = np.arange(len(y))
    assert_allclose(MonotoneSpline(family=family).fit(x, y, weight).predict(x), y, rtol=0.1)


def test_counts_against_the_direction_are_pointed_out():
    with pytest.warns(UserWarning, match="run against") as caught:
        MonotoneSpline(family="poisson", direction="decreasing").fit(DOSES, 50 + 30 * DOSES)
    assert len(caught) == 1


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_counts_on_a_crowded_x_stay_within_reach_of_the_data():
    x = np.tile(3.0 ** np.arange(15), 3)
    for rng in rngs(10):
        y = rng.poisson(10 * (x > 3000))
        assert MonotoneSpline(family="poisson").fit(x, y).predict(x).max() < 3 * y.max()
