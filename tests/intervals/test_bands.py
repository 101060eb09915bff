import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from mcsgen import Band, MonotoneSpline, fit_many
from mcsgen.bootstrap import replicates
from mcsgen.bootstrap.quantiles import quantiles
from mcsgen.simulation.paper import simulate
from tests.helpers import oracle, scipy_basis

SCHEMES = ["parametric", "pairs", "residual", "wild"]


def limits(band):
    return np.array([band.lower, band.upper])


def held(band, values):
    return (band.lower <= values) & (values <= band.upper)


@given(st.integers(2, 3000), st.floats(0, 1), st.sampled_from([0, 1, 9]), st.integers(0, 99))
def test_quantiles_are_numpys(size, probability, decimals, seed):
    values = np.random.default_rng(seed).standard_normal((3, size)).round(decimals)
    asked = np.array([[probability], [0.025], [0.975]])
    assert_allclose(quantiles(values, asked), np.quantile(values, asked[:, 0], axis=1), atol=1e-12)


def test_the_papers_band_is_that_of_refitting_whole_data_sets(cubic):
    x, y = cubic
    fit = MonotoneSpline(1e-3).fit(x, y)
    noise = np.random.default_rng(0).normal(0, np.std(y - fit.predict(x), ddof=1), (20_000, 80))
    expected = np.quantile(
        fit_many(x, fit.predict(x) + noise, 1e-3).predict(x), [0.025, 0.975], axis=0
    )
    band = fit.confidence_band(
        x, n_boot=20_000, resample="parametric", interval="percentile", random_state=1
    )
    assert band.jaccard(Band(x, band.fit, *expected, 0.95)) > 0.98


def test_the_pairs_band_is_that_of_refitting_drawn_rows(cubic):
    x, y = cubic
    fit, rng = MonotoneSpline(1e-3, 6).fit(x, y), np.random.default_rng(0)
    refits = [
        oracle(x[rows], y[rows], fit.knots_, 1e-3) for rows in rng.integers(80, size=(800, 80))
    ]
    expected = np.quantile(refits @ scipy_basis(fit.knots_, x).T, [0.025, 0.975], axis=0)
    band = fit.confidence_band(x, resample="pairs", interval="percentile", random_state=1)
    assert band.jaccard(Band(x, band.fit, *expected, 0.95)) > 0.93


@pytest.fixture
def line():
    """An unconstrained cubic spline, and the band that least squares theory gives it."""
    x, y, _ = simulate("cubic", 300, 0.3, 1)
    fit = MonotoneSpline(0, 3, None).fit(x, y)
    basis, at = scipy_basis(fit.knots_, x), np.linspace(-0.8, 0.8, 9)
    rows = scipy_basis(fit.knots_, at)
    error = np.sqrt(
        np.linalg.lstsq(basis, y)[1] / 295 * np.diag(rows @ np.linalg.inv(basis.T @ basis) @ rows.T)
    )
    return fit, Band(
        at, fit.predict(at), *(fit.predict(at) + norm.ppf([[0.025], [0.975]]) * error), 0.95
    )


def test_the_closed_form_is_that_of_least_squares(line):
    fit, expected = line
    assert_allclose(
        limits(fit.confidence_band(expected.x, interval="normal")), limits(expected), atol=1e-8
    )


@pytest.mark.parametrize("interval", ["percentile", "basic", "bca", "studentized", "double"])
@pytest.mark.parametrize("resample", SCHEMES)
def test_every_interval_nears_the_closed_form_for_a_linear_fit(line, interval, resample):
    fit, expected = line
    n_boot = (
        2000 if interval in ("percentile", "basic", "bca") else 60 if resample == "pairs" else 300
    )
    band = fit.confidence_band(expected.x, 0.95, n_boot, resample, interval, random_state=0)
    assert band.jaccard(expected) > {2000: 0.88, 300: 0.8, 60: 0.7}[n_boot]


def test_the_basic_interval_mirrors_the_percentile_one(cubic):
    fit = MonotoneSpline().fit(*cubic)
    percentile, basic = (
        fit.confidence_band(interval=name, random_state=0) for name in ("percentile", "basic")
    )
    assert_allclose(basic.lower, 2 * basic.fit - percentile.upper, atol=1e-12)


@pytest.mark.parametrize("simultaneous", [False, True])
@pytest.mark.parametrize("resample", SCHEMES)
@pytest.mark.parametrize("sign", [1, -1])
def test_default_limits_are_monotone_and_hold_the_fit(cubic, sign, resample, simultaneous):
    fit = MonotoneSpline().fit(cubic[0], sign * cubic[1])
    band = fit.confidence_band(
        n_boot=200, resample=resample, simultaneous=simultaneous, random_state=0
    )
    assert (sign * np.diff(limits(band))).min() > -1e-12
    assert held(band, band.fit).all()


def test_bands_and_intervals_cover():
    found, rng = [], np.random.default_rng(0)
    for seed in range(80):
        x, y, truth = simulate("logistic", 100, 0.1, [5, seed])
        fit, options = MonotoneSpline().fit(x, y), {"n_boot": 400, "random_state": seed}
        lower, upper = fit.inverse_interval(0.5, **options)
        found.append([
            held(fit.confidence_band(x, **options), truth(x)).mean(),
            held(fit.prediction_band(x, **options), truth(x) + rng.normal(0, 0.1, 100)).mean(),
            held(fit.confidence_band(x, simultaneous=True, **options), truth(x)).all(),
            lower <= 0 <= upper,
        ])  # fmt: skip
    pointwise, prediction, whole, inverse = np.mean(found, axis=0)
    assert 0.93 < pointwise < 0.99
    assert 0.93 < prediction < 0.97
    assert min(whole, inverse) > 0.88


def test_wild_bands_follow_noise_that_grows():
    x = np.linspace(0, 1, 400)
    fit = MonotoneSpline(noise="constant").fit(
        x, 5 * x + (0.05 + 0.45 * x) * np.random.default_rng(0).standard_normal(400)
    )
    for band in (fit.confidence_band, fit.prediction_band):
        wild, plain = (
            np.ptp(limits(band([0.1, 0.9], resample=r, random_state=0)), axis=0)
            for r in ("wild", "auto")
        )
        assert wild[1] / wild[0] > 2.5 > 1.3 > plain[1] / plain[0]


@pytest.mark.parametrize("resample", SCHEMES)
def test_a_seed_gives_one_band_on_any_number_of_threads(cubic, monkeypatch, resample):
    monkeypatch.setattr("mcsgen.solvers.active_set.THREADED_FROM", 0)
    monkeypatch.setattr(replicates, "RANKED", 100_000)
    fit, bands = MonotoneSpline().fit(*cubic), []
    for threads, seed in (("1", 3), ("3", 3), ("3", 4)):
        monkeypatch.setenv("MCSGEN_NUM_THREADS", threads)
        bands.append(limits(fit.confidence_band(n_boot=1200, resample=resample, random_state=seed)))
    assert_array_equal(bands[0], bands[1])
    assert (bands[1] != bands[2]).any()


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_a_limit_does_not_depend_on_the_other_points(cubic):
    fit, x = MonotoneSpline().fit(*cubic), np.linspace(-1.2, 1.2, 101)
    whole = limits(fit.confidence_band(x, random_state=0))
    assert_allclose(
        limits(fit.confidence_band(x[[70, 3]], random_state=0)), whole[:, [70, 3]], atol=1e-12
    )
    assert fit.confidence_band([], random_state=0).to_frame().shape == (0, 4)


def test_replicates_drawn_again_in_windows_give_the_same_band(cubic, monkeypatch):
    fit = MonotoneSpline().fit(*cubic)
    whole = limits(fit.confidence_band(n_boot=600, random_state=0))
    monkeypatch.setattr(replicates, "STORED", 6000)
    assert_array_equal(limits(fit.confidence_band(n_boot=600, random_state=0)), whole)


@pytest.mark.parametrize("resample", SCHEMES)
def test_no_scheme_allocates_rows_times_replicates(resample):
    fit = MonotoneSpline(knots=8).fit(*simulate("cubic", 40_000)[:2])
    tracemalloc.start()
    fit.confidence_band(n_boot=500, resample=resample)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40_000 * 500 * 8 / 2


@pytest.mark.parametrize(
    "options",
    [
        {"level": 95},
        {"n_boot": 10**9},
        {"resample": "x"},
        {"interval": "normal"},
        {"random_state": -1},
    ],
)
def test_a_bad_argument_is_named(cubic, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        MonotoneSpline().fit(*cubic).confidence_band(**options)
