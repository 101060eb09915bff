import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator

from mcsgen import (
    FitWarning,
    MonotoneSpline,
    PosteriorSpline,
    check_monotone,
    list_generators,
    load_generator,
)
from mcsgen.estimators.sklearn_checks import EXPECTED_FAILED_CHECKS
from mcsgen.simulation.designs import dilution_series
from mcsgen.simulation.paper import simulate
from mcsgen.simulation.prior.prior import Prior
from tests.helpers import SAMPLES, holds, kinds, rngs

quietly = pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")


def rows(band):
    return np.array([band.fit, band.lower, band.upper])


def from_the_prior(count):
    prior = Prior(rows=(4, 600))
    for rng in rngs(count):
        design = prior.design(rng)
        yield design.u, prior.sample(rng, design, design.u, 1).y[0], design.weights


@quietly
def test_the_zoos_weights_give_their_stored_bands():
    for case in json.loads((SAMPLES / "zoo" / "posterior.json").read_text()):
        fit = PosteriorSpline().fit(case["x"], case["y"], case["weights"])
        stored = np.array(case["band"])
        missed = np.abs(rows(fit.confidence_band(np.linspace(0, 1, 9))) - stored)
        assert (missed <= 2e-3 * (stored[2] - stored[1]) + 2e-7).all()


def test_its_record_beats_the_default_fit_and_the_untrained_network():
    (record,) = (record for record in list_generators() if record.name == "posterior")
    trained, untrained = record.against_truth, record.baselines["untrained"]["against_truth"]
    for name in ("rmse_ratio", "score_ratio"):
        assert trained[name] < min(0.95, untrained[name])
    assert load_generator("posterior").scope.rows == (4, 3000)


@quietly
def test_it_beats_one_lam_on_jumps_and_growth_and_its_band_covers():
    for curve, sigma, most in (("step", 0.1, 0.45), ("growth", 1.0, 0.75), ("logistic", 0.1, 0.95)):
        errors, held = [], []
        for seed in range(20):
            x, y, truth = simulate(curve, 100, sigma, [9, seed])
            fits = PosteriorSpline().fit(x, y), MonotoneSpline(penalty="uniform").fit(x, y)
            errors.append([np.sqrt(np.mean((fit.predict(x) - truth(x)) ** 2)) for fit in fits])
            band = fits[0].confidence_band()
            held.append(holds(band, truth(band.x)).mean())
        assert np.divide(*np.mean(errors, axis=0)) < most and np.mean(held) > 0.91


@quietly
def test_curve_and_limits_are_monotone_and_nested_at_every_level():
    at = np.linspace(-0.3, 1.3, 1500)
    for sign, (x, y, weights) in zip([1, -1] * 12, from_the_prior(24), strict=True):
        fit = PosteriorSpline().fit(x, sign * y, weights)
        assert check_monotone(fit.knots_, fit.coef_, fit.direction_).sufficient
        assert_allclose(fit.spline_(x), fit.predict(x), atol=1e-9)
        bands = [fit.confidence_band(at, level) for level in (0.5, 0.61, 0.8, 0.93, 0.95, 0.99)]
        stack = np.array([*(b.lower for b in bands[::-1]), bands[0].fit, *(b.upper for b in bands)])
        way = 1 if fit.direction_ == "increasing" else -1
        assert np.diff(stack, axis=0).min() >= -1e-12 and (way * np.diff(stack)).min() >= -1e-12
        assert (bands[-1].upper - bands[-1].lower > bands[0].upper - bands[0].lower).all()


@quietly
def test_units_row_order_and_mirrors_change_nothing():
    at = np.linspace(0, 1, 41)
    for x, y, weights in from_the_prior(12):
        plain = rows(PosteriorSpline().fit(x, y, weights).confidence_band(at))
        order = np.random.default_rng(0).permutation(len(x))
        for a, b, c, d in (
            (1e-9, 0, 1e6, 3e7),
            (-1, 0, 1, 0),
            (1, 0, -1, 0),
            (-86400, 2e9, -1e-8, 0),
        ):
            fit = PosteriorSpline().fit(a * x[order] + b, c * y[order] + d, 7 * weights[order])
            found = (rows(fit.confidence_band(a * at + b)) - d) / c
            found[1:] = np.sort(found[1:], axis=0)
            assert (np.abs(found - plain) < 2e-3 * (plain[2] - plain[1])).all()


def test_a_point_does_not_depend_on_the_others_and_rows_of_weight_zero_are_dropped(cubic):
    x, y = cubic
    fit = PosteriorSpline().fit(x, y)
    assert_array_equal(rows(fit.confidence_band(x))[:, 3], rows(fit.confidence_band(x[3]))[:, 0])
    padded = PosteriorSpline().fit(np.append(x, 9), np.append(y, -50), np.append(np.ones(80), 0))
    assert_allclose(padded.coef_, fit.coef_)
    assert fit.sigma_ == pytest.approx(0.3, rel=0.2) and np.isscalar(fit.predict(0.2))


@quietly
def test_weights_are_precisions():
    rng, x = np.random.default_rng(0), np.linspace(0, 1, 60)
    sd = np.resize([0.01, 1.0], 60)
    fit = PosteriorSpline().fit(x, x**2 + sd * rng.standard_normal(60), sd**-2)
    assert np.abs(fit.predict(x) - x**2)[:-1].max() < 0.02
    assert fit.sigma_ == pytest.approx(1, rel=0.25)


@quietly
def test_ic50_intervals_cover_and_agree_with_the_band():
    held = []
    for rng in rngs(40):
        data, true = dilution_series(rng, 7, 10, 2, 3)
        fit = PosteriorSpline(log_x=True).fit(data.x, data.y)
        (lower, upper), dose = fit.inverse_interval(50), fit.effective_dose_interval(50)
        held.append([lower <= true <= upper, dose[0] <= true <= dose[1]])
    band, wider = fit.confidence_band([lower, upper]), fit.inverse_interval(50, readings=1)
    assert_allclose([band.lower[0], band.upper[1]], 50, atol=0.05)
    assert np.mean(held, axis=0).min() >= 0.875 and wider[0] < lower < upper < wider[1]
    assert fit.inverse_interval(-0.5)[1] == np.inf


def test_below_the_least_dose_the_band_spans_the_whole_fall():
    dose = np.repeat([0, 1, 3, 10, 30, 100, 300], 3)
    y = 100 * dose / (dose + 3) + np.random.default_rng(0).normal(0, 1, 21)
    band = PosteriorSpline(log_x=True).fit(dose, y).confidence_band([0.01, 0.1, 0.9])
    assert holds(band, 100 * band.x / (band.x + 3)).all()


def test_large_data_are_pooled():
    x, y, truth = simulate("logistic", 50_000, 0.2, 1)
    fit = PosteriorSpline().fit(x, y)
    band = fit.confidence_band()
    assert np.abs(band.fit - truth(band.x)).max() < 0.015 > np.mean(band.upper - band.lower)
    assert fit.sigma_ == pytest.approx(0.2, rel=0.02) and len(fit.knots_) < 900


@pytest.mark.filterwarnings("error")
def test_constant_y_dates_and_four_points():
    with pytest.warns(FitWarning, match="no response"):
        band = PosteriorSpline().fit(np.arange(9), np.full(9, 2.5)).confidence_band()
    assert_allclose(rows(band), 2.5, rtol=1e-15)
    days = pd.Series(pd.date_range("2024-01-01", periods=4), name="day")
    fit = PosteriorSpline().fit(days, [1, 2.2, 2.9, 4.4])
    assert fit.inverse(2.5).astype("datetime64[D]") == np.datetime64("2024-01-02")
    assert "of y on day" in fit.summary() and fit.plot().get_xlabel() == "day"


@pytest.mark.parametrize(
    ("kind", "spoil"),
    [
        ("outlier", lambda x, y: np.where(np.arange(60) == 3, 100 * y, y)),
        ("not_monotone", lambda x, y: y - 4 * np.maximum(x - 0.6, 0)),
        ("counts", lambda x, y: 1.0 * (y > 1.5)),
    ],
)
def test_its_findings_are_those_of_the_exact_fit(kind, spoil):
    x = np.linspace(0, 1, 60)
    y = spoil(x, 1 + x + np.random.default_rng(0).normal(0, 0.05, 60))
    with pytest.warns(FitWarning):
        ours, exact = PosteriorSpline().fit(x, y), MonotoneSpline().fit(x, y)
    assert ours.diagnostics_ == exact.diagnostics_ and kind in kinds(ours)
    assert kind != "outlier" or ours.direction_ == "increasing" != exact.direction_


def test_three_distinct_x_get_that_very_default_fit_and_say_so(tmp_path):
    x, y = np.repeat([1, 2, 10], 3), [9, 8.6, 9.3, 5, 5.5, 4.9, 1, 1.2, 0.4]
    with pytest.warns(FitWarning, match="3 distinct values.*are MonotoneSpline's"):
        fit = PosteriorSpline().fit(x, y)
    default = MonotoneSpline().fit(x, y)
    band = rows(default.confidence_band(random_state=0))
    fit.save(tmp_path / "fit.json")
    for same in (fit, PosteriorSpline.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert_allclose(rows(same.confidence_band()), band, atol=1e-6)
        assert_allclose(same.inverse_interval(4), default.inverse_interval(4, random_state=0), 1e-5)
        assert "generator  not used" in same.summary() and "trained for" not in same.summary()
    fit.save(tmp_path / "fit.json", include_data=False)
    bare = PosteriorSpline.load(tmp_path / "fit.json")
    assert_allclose(rows(bare.confidence_band()), band, atol=0.3)
    assert bare.fallback_ == fit.fallback_


@quietly
def test_known_errors_set_the_band_whatever_the_scatter(tmp_path):
    x = np.linspace(0, 1, 8)
    y = x**2 + np.random.default_rng(0).normal(0, 0.01, 8)
    fits = [PosteriorSpline().fit(x, y, sd=sd) for sd in (0.01, 0.1)]
    narrow, wide = (np.ptp(rows(fit.confidence_band(x)), axis=0).mean() for fit in fits)
    assert 0.015 < narrow < 0.05 and 0.15 < wide < 0.4 and fits[1].fallback_ is None
    fits[1].save(tmp_path / "fit.json")
    loaded = PosteriorSpline.load(tmp_path / "fit.json")
    assert loaded.inverse_interval(0.5, readings=1) == fits[1].inverse_interval(0.5, readings=1)
    assert loaded.noise_sd(0.5) == pytest.approx(0.1)


def test_a_generator_that_the_last_release_trained_keeps_its_answers():
    for case in json.loads((SAMPLES / "posterior-generator-v1-expected.json").read_text()):
        fit = PosteriorSpline(SAMPLES / "posterior-generator-v1.safetensors").fit(
            case["x"], case["y"]
        )
        assert_allclose(rows(fit.confidence_band(case["at"])), case["band"], atol=1e-4)
        assert fit.sigma_ == pytest.approx(case["sigma"], rel=1e-4)


def test_data_that_run_against_the_direction_give_a_flat_fit_and_a_warning(cubic):
    with pytest.warns(UserWarning, match="run against"):
        fit = PosteriorSpline(direction="decreasing").fit(*cubic)
    assert np.ptp(fit.coef_) < 0.1 and fit.coef_.mean() == pytest.approx(cubic[1].mean(), abs=0.1)


def test_noise_free_data_are_met_with_a_warning_and_clean_data_get_none():
    x = np.linspace(0, 1, 40)
    with pytest.warns(FitWarning, match="unlike the generator's prior"):
        assert_allclose(
            rows(PosteriorSpline().fit(x, 2 * x).confidence_band(x)), [2 * x] * 3, atol=1e-4
        )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for rng in rngs(5):
            PosteriorSpline().fit(x, expit(9 * x - 4) + rng.normal(0, 0.05, 40))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x, y: PosteriorSpline().fit(0 * x, y), "x is constant"),
        (lambda x, y: PosteriorSpline().fit(x, y).confidence_band(level=0.999), "from 0.5 to 0.99"),
        (lambda x, y: PosteriorSpline().fit(x, y).inverse_interval(0, "a", 1), "from 0.5 to 0.99"),
        (lambda x, y: PosteriorSpline("universal").fit(x, y), "not a posterior generator"),
        (lambda x, y: PosteriorSpline("postrior").fit(x, y), "zoo, which has: .*posterior"),
        (lambda x, y: PosteriorSpline(direction=None).fit(x, y), "choose from 'auto'"),
        (lambda x, y: PosteriorSpline().predict(x), "PosteriorSpline is not fitted"),
    ],
)
def test_a_mistake_is_named(cubic, call, message):
    with pytest.raises(ValueError, match=message):
        call(*cubic)


@pytest.mark.filterwarnings("ignore")
def test_it_fails_no_check_of_scikit_learns_that_the_exact_fit_passes():
    results = check_estimator(PosteriorSpline(), on_fail=None)
    failed = {result["check_name"] for result in results if result["status"] == "failed"}
    assert failed <= EXPECTED_FAILED_CHECKS.keys() and len(results) - len(failed) > 35


def test_a_saved_or_pickled_fit_gives_the_same_band(tmp_path, cubic):
    fit = PosteriorSpline(load_generator("posterior")).fit(*cubic)
    fit.save(tmp_path / "fit.json", include_data=False)
    saved, pickled = PosteriorSpline.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))
    for other in (saved, pickled, clone(pickled).fit(*cubic)):
        assert_array_equal(
            rows(other.confidence_band(level=0.7)), rows(fit.confidence_band(level=0.7))
        )
        assert other.summary() == fit.summary()
    with pytest.raises(ValueError, match="without its data"):
        saved.plot()
    with pytest.raises(ValueError, match="made with a generator object"):
        saved.fit(*cubic)
    with pytest.raises(ValueError, match=r"read it with PosteriorSpline\.load"):
        MonotoneSpline.load(tmp_path / "fit.json")
    stored = json.loads((tmp_path / "fit.json").read_text())
    for change, message in (({"spreads": [1.0]}, "damaged"), ({"format_version": 3}, "Upgrade")):
        (tmp_path / "fit.json").write_text(json.dumps(stored | change))
        with pytest.raises(ValueError, match=message):
            PosteriorSpline.load(tmp_path / "fit.json")


@pytest.mark.parametrize("stem", ["posterior-fit-v1", "posterior-fit-v2"])
def test_each_version_of_a_saved_and_a_pickled_fit_opens(stem):
    expected = json.loads((SAMPLES / f"{stem}-expected.json").read_text())
    pickled = pickle.loads((SAMPLES / f"{stem}.pickle").read_bytes())
    for fit in (PosteriorSpline.load(SAMPLES / f"{stem}.json"), pickled):
        assert_allclose(rows(fit.confidence_band(expected["x"], 0.85)), expected["band"])
