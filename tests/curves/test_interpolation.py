import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

from mcsgen import FitWarning, MonotoneSpline

DAYS = np.array([0, 34, 58, 96, 121, 156, 183])
TOTALS = np.array([0, 2900, 3050, 7850, 15450, 16350, 18450])


def test_exact_totals_keep_each_periods_amount():
    fit = MonotoneSpline(interpolate=True).fit(DAYS, TOTALS)
    assert_allclose(np.diff(fit.predict(DAYS)), np.diff(TOTALS), atol=1e-6)
    band = fit.confidence_band([34, 40])
    assert_allclose([band.lower, band.upper], [[2900, 2900], [2900, 3050]])
    assert fit.inverse_interval(5000) == pytest.approx((58, 96))
    with pytest.warns(FitWarning, match="interpolate=True"):
        MonotoneSpline(lam=0).fit(DAYS, TOTALS)


def test_where_the_natural_spline_is_monotone_it_is_the_answer():
    x, grid = np.array([1, 2, 4, 5, 8, 9.0]), np.linspace(1, 9, 50)
    fit = MonotoneSpline(interpolate=True).fit(x, -np.sqrt(x))
    assert_allclose(
        fit.predict(grid), CubicSpline(x, -np.sqrt(x), bc_type="natural")(grid), atol=1e-5
    )


@given(st.integers(0, 9999), st.integers(2, 60), st.sampled_from([1, -1]))
def test_any_monotone_points_are_met_by_a_monotone_curve(seed, n, sign):
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.lognormal(0, 2, n))
    y = sign * np.cumsum(rng.lognormal(0, 3, n) * (rng.random(n) < 0.8))
    order = rng.permutation(n)
    fit = MonotoneSpline(interpolate=True).fit(x[order], y[order])
    assert_allclose(fit.predict(x), y, atol=1e-7 * np.ptp(y) + 1e-12)
    assert (sign * np.diff(fit.coef_) >= 0).all()


@pytest.mark.parametrize(
    ("x", "y", "options", "cause"),
    [
        ([0, 1, 2, 3], [0, 2, 1, 3], {}, "y=2 at x=1 and y=1 at x=2"),
        ([0, 1, 1, 3], [0, 1, 2, 3], {}, "both y=1 and y=2 at x=1"),
        ([0, 1, 2, 3], [0, 2, 3, 3.5], {"curvature": "convex"}, "requested shape"),
        ([0, 1, 2, 3], [0, 1, 2, 3], {"lam": 1}, "takes no lam"),
    ],
)
def test_points_that_no_such_curve_meets_are_named(x, y, options, cause):
    with pytest.raises(ValueError, match=cause):
        MonotoneSpline(interpolate=True, **options).fit(x, y)


@pytest.mark.parametrize(
    "x", [np.sort(np.random.default_rng(0).normal(size=2000)), 10.0 ** np.arange(-6, 7)]
)
def test_x_that_differ_stay_apart_however_close(x):
    y = np.linspace(0, 1, len(x))
    assert_allclose(MonotoneSpline(interpolate=True).fit(x, y).predict(x), y, atol=1e-9)
