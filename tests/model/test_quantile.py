import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.linear_model import QuantileRegressor

from mcsgen import FitWarning, MonotoneSpline, fit_quantiles
from mcsgen.simulation.responses import growth_chart, growth_quantile
from tests.helpers import cvxpy_optimum, holds, rngs


def check_loss(residuals, share):
    return np.maximum(share * residuals, (share - 1) * residuals).sum()


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_the_fit_minimises_the_rounded_check_loss(cubic, share):
    x, y = cubic
    fit = MonotoneSpline(1e-3, 8, quantile=share).fit(x, y)
    sparsity, rounding = y.std() * np.array([fit.noise_.sparsity, fit.noise_.rounding])

    def loss(f):
        return sparsity * cp.sum(
            (2 * share - 1) * (y - f) + cp.huber(y - f, rounding) / (2 * rounding)
        )

    assert_allclose(fit.predict(x), cvxpy_optimum(fit, x, loss), atol=1e-4)


def test_a_huge_lam_gives_linear_quantile_regression():
    x, y = growth_chart(np.random.default_rng(0), 500)
    ours = MonotoneSpline(1e10, quantile=0.8).fit(x, y).predict(x)
    theirs = QuantileRegressor(quantile=0.8, alpha=0).fit(x[:, None], y).predict(x[:, None])
    assert check_loss(y - ours, 0.8) == pytest.approx(check_loss(y - theirs, 0.8), rel=2e-3)


@pytest.mark.parametrize("share", [0.05, 0.5, 0.9])
@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_the_right_share_of_new_data_lies_below_and_the_band_covers(share):
    below, held, ages = [], [], np.linspace(0.2, 9.8, 30)
    for rng in rngs(5):
        fit = MonotoneSpline(quantile=share).fit(*growth_chart(rng))
        age, mass = growth_chart(rng, 10_000)
        below.append(np.mean(mass < fit.predict(age)))
        band = fit.confidence_band(ages, n_boot=300, random_state=rng)
        held.append(holds(band, growth_quantile(ages, share)))
    assert abs(np.mean(below) - share) < 0.015 and np.mean(held) > 0.88


def test_a_median_ignores_how_far_out_a_row_is(cubic):
    x, y = cubic
    spoilt = [np.where(np.arange(80) == 9, value, y) for value in (50, 1e9)]
    near, far = (MonotoneSpline(quantile=0.5).fit(x, values).predict(x) for values in spoilt)
    assert_allclose(near, far, atol=0.01)


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
@settings(max_examples=20)
@given(st.integers(0, 999), st.sampled_from(["increasing", "decreasing"]))
def test_several_quantiles_are_monotone_and_never_cross(seed, direction):
    x, y = growth_chart(np.random.default_rng(seed), 30)
    sign = 1 if direction == "increasing" else -1
    fits = fit_quantiles(x, sign * y, [0.55, 0.4, 0.5, 0.9], direction=direction)
    curves = np.array([fit.predict(np.linspace(-20, 30, 300)) for fit in fits.values()])
    assert list(fits) == [0.4, 0.5, 0.55, 0.9]
    assert np.diff(curves, axis=0).min() > -1e-6 and (sign * np.diff(curves)).min() > -1e-9


def test_what_a_quantile_cannot_do_is_named(cubic):
    with pytest.warns(FitWarning, match="beyond quantile=0.99"):
        fit = MonotoneSpline(quantile=0.99).fit(*cubic)
    for call, cause in [
        (fit.prediction_band, "no prediction band"),
        (lambda: fit.confidence_band(resample="residual"), "resample='residual'"),
        (lambda: fit.fit(*cubic, sd=1), "takes no quantile"),
        (MonotoneSpline(quantile=[0.1, 0.9]).check_params, "fit_quantiles"),
        (lambda: fit_quantiles(*cubic, [0.2, 0.8], curvature="convex"), "curvature"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


def test_a_median_follows_the_wells_of_a_steep_series():
    wells = np.array([[99, 101, 100], [100, 98, 101], [89, 91, 90], [9, 7, 8], [1, 0, -1]])
    fit = MonotoneSpline(quantile=0.5).fit(np.repeat(np.arange(5), 3), wells.ravel())
    assert_allclose(fit.predict(np.arange(5)), np.median(wells, axis=1), atol=0.3)
