import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mcsgen import MonotoneSpline


def fitted(x, y, weights=None, **options):
    return MonotoneSpline(**options).fit(x, y, weights).predict(x)


@pytest.mark.parametrize("lam", ["auto", "cv"])
def test_row_order_does_not_matter(cubic, lam):
    x, y = cubic
    order = np.argsort(x)
    assert_allclose(fitted(x, y, lam=lam)[order], fitted(x[order], y[order], lam=lam), atol=1e-7)


def test_tied_x_equal_group_means_with_summed_weights(cubic):
    x, y = np.arange(80) % 6, cubic[1] + np.arange(80) % 6 / 5
    fit, counts = MonotoneSpline(penalty="uniform").fit(x, y), np.bincount(x)
    assert_allclose(
        fit.predict(range(6)),
        fitted(np.arange(6), np.bincount(x, y) / counts, counts, lam=fit.lam_),
    )


def test_x_equal_but_for_rounding_are_tied():
    y = [0, 1, 1.4, 2, 2.2, 4]
    rounded, tied = (
        MonotoneSpline().fit([0, 0.3, twin, 0.5, 0.8, 1], y) for twin in (0.1 + 0.2, 0.3)
    )
    assert_allclose(rounded.knots_, tied.knots_)
    assert_allclose(rounded.coef_, tied.coef_, atol=1e-7)


@pytest.mark.parametrize("log_x", [False, True])
@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_doses_over_six_decades_with_a_zero(log_x):
    x = np.repeat([0, *10.0 ** np.arange(-3, 4)], 4)
    truth = x / (x + 1)
    fit = MonotoneSpline(log_x=log_x).fit(x, truth + np.random.default_rng(0).normal(0, 0.02, 32))
    assert_allclose(fit.predict(x), truth, atol=0.04)
    assert ("zero is put at 0.0001" in fit.summary()) == log_x


@pytest.mark.parametrize(
    ("scale", "shift", "y_scale", "y_shift"),
    [(1, 1e10, 1, 0), (1e-9, 0, 1e-12, 0), (3600, 1.7e9, 1, 1e8), (1, 0, 1e150, 0)],
)
def test_units_do_not_matter(cubic, scale, shift, y_scale, y_shift):
    x, y = np.round(cubic[0] * 1000), cubic[1]
    found = fitted(x * scale + shift, y * y_scale + y_shift)
    assert_allclose((found - y_shift) / y_scale, fitted(x, y), atol=1e-6)


@pytest.mark.parametrize("dtype", [np.float32, np.int16, np.uint8, object])
@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_number_types_do_not_matter(cubic, dtype):
    x, y = np.round(100 + 100 * cubic[0]), np.round(100 + 40 * cubic[1])
    assert_array_equal(fitted(x.astype(dtype), y.astype(dtype)), fitted(x, y))


@pytest.mark.parametrize(
    "form", [np.asarray, pd.Series, lambda d: list(d.date), lambda d: d.tz_localize("UTC")]
)
@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_dates_are_fitted_as_time_and_reported_as_dates(cubic, form):
    days, y = pd.date_range("2024-01-01", periods=80), np.sort(cubic[1])
    fit = MonotoneSpline().fit(form(days), y)
    assert_allclose(fit.predict(days), fitted(np.arange(80), y), atol=1e-7)
    assert fit.confidence_band(n_boot=100).x[0] == days[0]
    assert abs(
        fit.inverse(fit.predict("2024-02-01")) - np.datetime64("2024-02-01")
    ) < np.timedelta64(1, "s")


@pytest.mark.parametrize("n", range(4, 11))
@pytest.mark.parametrize("options", [{}, {"lam": 0}, {"lam": "cv"}, {"penalty": "adaptive"}])
@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_a_few_points_give_a_curve_and_a_band(n, options):
    x = np.arange(n)
    band = MonotoneSpline(**options).fit(x, x + 0.3 * (-1) ** x).confidence_band(x, random_state=0)
    assert_allclose(band.fit, x, atol=0.5)
    assert ((band.lower < x) & (x < band.upper)).all()


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_two_distinct_x_give_the_line_through_their_means():
    assert_allclose(MonotoneSpline().fit([0, 0, 2, 2], [0, 2, 4, 6]).predict([0, 1, 2]), [1, 3, 5])


@pytest.mark.parametrize(
    ("x", "y", "weights", "cause"),
    [
        ([1, 1, 1], [1, 2, 3], None, "x is constant"),
        ([], [], None, "empty"),
        ([1, 2, 3], [1, 2], None, "lengths"),
        ([1, 2, 3], [1, np.nan, np.nan], None, "2 NaN"),
        ([1, np.inf, 3], [1, 2, 3], None, "1 inf"),
        ([1, 2, 3], [1, 2, 3], [1, -1, 1], "negative"),
        (["a", "b"], [1, 2], None, "real numbers"),
        (np.eye(3), [1, 2, 3], None, "one variable"),
    ],
)
def test_bad_data_name_the_cause(x, y, weights, cause):
    with pytest.raises(ValueError, match=cause):
        MonotoneSpline().fit(x, y, weights)


@pytest.mark.parametrize("truth", [lambda x: 0 * x + 3, lambda x: 2 * x, lambda x: x**3 + x])
@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_noise_free_y_give_the_curve_and_a_band_of_no_width(cubic, truth):
    fit = MonotoneSpline().fit(cubic[0], truth(cubic[0]))
    band = fit.confidence_band(cubic[0], random_state=0)
    assert_allclose([band.lower, band.fit, band.upper], np.tile(truth(band.x), (3, 1)), atol=5e-5)


def test_data_against_the_direction_give_a_flat_fit_and_a_warning():
    x = np.linspace(0, 1, 30)
    with pytest.warns(UserWarning, match="against"):
        assert_allclose(fitted(x, -x, direction="increasing"), -0.5)


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_weights_are_precisions(cubic):
    x, y = cubic
    weights = np.arange(80) % 3
    knots = MonotoneSpline().fit(x, y, weights).knots_
    weighted, repeated = MonotoneSpline(1e-3, knots).fit(x, y, weights), MonotoneSpline(1e-3, knots)
    assert_allclose(
        weighted.coef_, repeated.fit(np.repeat(x, weights), np.repeat(y, weights)).coef_, atol=1e-9
    )
    assert_allclose(fitted(x, y, weights * 1e6), fitted(x, y, weights), atol=1e-7)
    assert_array_equal(
        MonotoneSpline().fit(x, y, weights > 0).coef_,
        MonotoneSpline().fit(x[weights > 0], y[weights > 0]).coef_,
    )


def test_any_lam_is_finite_and_monotone_and_the_largest_is_the_weighted_line(cubic):
    x, y = cubic
    weights = 1.5 + x
    for lam in np.logspace(-14, 14, 15):
        fit = MonotoneSpline(lam).fit(x, y, weights)
        assert np.diff(fit.predict(np.linspace(-2, 2, 500))).min() >= 0
    assert_allclose(fit.predict(x), np.polyval(np.polyfit(x, y, 1, w=weights**0.5), x), atol=1e-9)


@pytest.mark.parametrize("knots", [20, [0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 4]])
def test_more_basis_functions_than_data_at_lam_zero_interpolate(knots):
    x, y = np.arange(5.0), np.array([0, 1, 1.5, 3, 4.5])
    fit = MonotoneSpline(0, knots).fit(x, y)
    assert_allclose(fit.predict(x), y, atol=1e-6)
    assert np.diff(fit.coef_).min() >= 0


@pytest.mark.parametrize(
    "options", [{}, {"bounds": (-50, 50)}, {"min_slope": 0.01}, {"condition": "exact"}]
)
def test_a_constraint_that_does_not_bind_changes_nothing(cubic, options):
    x, y = cubic[0], cubic[1] + 5 * cubic[0]
    assert_allclose(fitted(x, y, **options), fitted(x, y, direction=None), atol=1e-7)


def test_a_value_never_depends_on_the_other_points(cubic):
    fit, x = MonotoneSpline().fit(*cubic), np.linspace(-2, 2, 1001)
    for count in (0, 1, 3):
        assert_array_equal(fit.predict(x[500 : 500 + count]), fit.predict(x)[500 : 500 + count])
    assert np.ndim(fit.predict(0.0)) == 0


def test_extrapolation_modes():
    x, outside = np.linspace(0, 1, 20), [-1, 0.5, 3]

    def predicted(mode, **options):
        return MonotoneSpline(extrapolation=mode, **options).fit(x, 2 * x).predict(outside)

    assert_allclose(predicted("linear"), [-2, 1, 6])
    assert_allclose(predicted("linear", bounds=(-1, 4)), [-1, 1, 4])
    assert_allclose(predicted("clip"), [0, 1, 2], atol=1e-9)
    assert_allclose(predicted("nan"), [np.nan, 1, np.nan])
    with pytest.raises(ValueError, match="outside the fitted range"):
        predicted("raise")


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_the_inverse_is_never_silently_wrong():
    x = np.linspace(0, 1, 50)
    fit = MonotoneSpline(1e-6).fit(x, np.abs(x - 0.3))
    assert fit.inverse(fit.predict(0.8)) == pytest.approx(0.8)
    with pytest.warns(UserWarning, match="flat"):
        assert 0.1 < fit.inverse(fit.predict(0.0)) < 0.3
    with pytest.warns(UserWarning, match="outside"):
        assert np.isnan(fit.inverse(5))


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
@pytest.mark.parametrize("n", [601, 1000])
def test_a_step_without_noise_is_fitted(n):
    x = np.linspace(0, 1, n)
    fit = MonotoneSpline().fit(x, 1.0 * (x > 0.5))
    # Two values may be rounded ones, so they keep some noise.
    assert_allclose(fit.predict([0, 0.45, 0.55, 1]), [0, 0, 1, 1], atol=0.01)
