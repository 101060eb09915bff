"""Ordinary data on which a simpler default went wrong without a word."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

from mcsgen import FitWarning, MonotoneSpline, PosteriorSpline
from tests.helpers import holds, kinds, rngs

pytestmark = pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
FEW = {"n_boot": 400, "random_state": 0}
DOSES = np.repeat(np.geomspace(0.01, 100, 8), 3)


@pytest.mark.parametrize("way", [1, -1])
def test_growth_over_decades_is_followed_to_its_last_rows(way):
    shares, held = [], []
    for rng in rngs(100):
        x = np.sort(rng.normal(0, 1.3, 60))
        truth = 10 ** (0.75 * x)
        fit = MonotoneSpline().fit(way * x, truth * rng.lognormal(-0.125, 0.5, 60))
        band = fit.confidence_band(way * x[-1], random_state=rng)
        shares.append(band.fit / truth[-1])
        held.append(holds(band, truth[-1]))
    assert 0.65 < np.median(shares) < 1.2 and np.mean(held) >= 0.8


@pytest.mark.parametrize("values", [(0, 100), (-1, 1), (2.5, 7)])
def test_any_two_values_give_the_curve_of_their_means_and_a_finding(values):
    x = np.linspace(0, 1, 200)
    chance = expit(10 * (x - 0.5))
    for rng in rngs(10):
        fit = MonotoneSpline().fit(x, np.where(rng.random(200) < chance, values[1], values[0]))
        assert np.std((fit.predict(x) - values[0]) / np.ptp(values) - chance) < 0.09
        assert kinds(fit) == ["counts"] and f"y == {values[1]:g}" in fit.diagnostics_[0].message


@pytest.mark.parametrize("quantile", [None, 0.1, 0.5])
def test_a_curve_that_is_steep_and_then_slow_is_no_staircase(quantile):
    rng = np.random.default_rng(0)
    age = 20 * rng.beta(0.5, 1, 3000)
    head = 50 - 14 * np.exp(-1.5 * age) + 0.35 * age + rng.normal(0, 1.6, 3000)
    slopes = MonotoneSpline(quantile=quantile).fit(age, head).derivative(np.linspace(3, 19, 100))
    assert slopes.min() > 0.1


def test_the_noise_follows_replicates_that_fan_out():
    day = np.repeat(np.arange(0, 22, 2), 50)
    sd = 1.1 + 0.16 * day**2
    fit = MonotoneSpline().fit(day, np.random.default_rng(0).normal(41 + 8 * day, sd))
    assert fit.noise_.kind == "varying"
    assert_allclose(fit.noise_sd(day), sd, rtol=0.35)


@pytest.mark.parametrize("way", [1, -1])
def test_a_median_that_starts_at_zero_takes_the_direction_of_lower_loss(way):
    for rng in rngs(8):
        x = rng.random(600)
        y = rng.exponential(10, 600) * (rng.random(600) > 0.9 - 0.8 * x)
        fit = MonotoneSpline(quantile=0.5).fit(way * x, y)
        assert fit.direction_ == ("increasing" if way > 0 else "decreasing")
        assert 3 < fit.predict(way * 0.95) < 8.5  # the truth is 5.4


def test_floored_readings_are_named_and_their_ec50_is_covered():
    dose, held = np.repeat(np.geomspace(0.01, 100, 12), 4), []
    for rng in rngs(25):
        y = np.maximum(rng.normal(2 / (1 + dose**1.5) - 1, 0.05), 0)
        fit = MonotoneSpline(log_x=True).fit(dose, y)
        lower, upper = fit.inverse_interval(0.5, **FEW)
        held.append(lower < 3 ** (-2 / 3) < upper)
        assert "floored" in kinds(fit)
    assert np.mean(held) > 0.9


@pytest.mark.parametrize("known", [False, True])
def test_a_jump_between_two_dates_may_lie_anywhere_between_them(known):
    held = []
    for rng in rngs(150):
        depth, sd = 10 * np.arange(12) + rng.uniform(-3, 3, 12), rng.uniform(30, 120, 12)
        jump, gap = rng.uniform(*depth[5:7]), np.linspace(*depth[5:7], 22)[1:-1]
        age = rng.normal(30 * depth + 2000 * (depth > jump), sd)
        band = (
            MonotoneSpline().fit(depth, age, sd=sd if known else None).confidence_band(gap, **FEW)
        )
        held.append(holds(band, 30 * gap + 2000 * (gap > jump)))
    assert np.mean(held) >= 0.8


@pytest.mark.parametrize(("family", "name"), [("poisson", "exposure"), ("binomial", "trials")])
def test_events_with_their_exposure_or_trials_give_the_rate(family, name):
    age, people = np.arange(40.0, 90), np.linspace(3000, 0, 50).round()
    deaths = np.random.default_rng(0).binomial(people.astype(int), risk := np.exp(age / 12 - 9))
    fit = MonotoneSpline(family=family).fit(age, deaths, **{name: people})
    rates = MonotoneSpline(family=family).fit(age[:-1], deaths[:-1] / people[:-1], people[:-1])
    assert_array_equal(fit.coef_, rates.coef_)
    assert_allclose(fit.predict(age), risk, rtol=0.25)
    assert kinds(fit) == []


@pytest.mark.parametrize(
    ("family", "y", "given", "cause"),
    [
        ("gaussian", [1, 2, 3], {"exposure": 5}, "needs family='poisson'"),
        ("poisson", [1, 2, 3], {"trials": 5}, "needs family='binomial'"),
        ("binomial", [1, 2, 6], {"trials": 5}, r"more events than trials allows.* 2\."),
        ("poisson", [1, 2, 3], {"exposure": [1, 0, 1]}, r"more events.* 1\."),
        ("poisson", [1, 2, 3], {"exposure": [1, 2]}, "shape"),
        ("poisson", [1, 2, 3], {"exposure": [1, -2, 1]}, "negative"),
        ("binomial", [0.1, 0.5, 0.9], {"trials": 10}, "proportions"),
    ],
)
def test_bad_events_name_their_cause(family, y, given, cause):
    with pytest.raises(ValueError, match=cause):
        MonotoneSpline(family=family).fit([1, 2, 3], y, **given)


def test_weights_that_are_no_exposures_or_trials_are_pointed_out():
    rng = np.random.default_rng(0)
    age = np.arange(40.0, 90)
    with pytest.warns(FitWarning, match="exposure="):
        MonotoneSpline(family="poisson").fit(age, rng.poisson(np.exp(age / 15)), np.full(50, 2000))
    score = rng.normal(size=30_000)
    event = rng.random(30_000) < expit(2 * score - 6)
    kept = event | (rng.random(30_000) < 0.01)
    with pytest.warns(FitWarning, match=r"sampling weights.*by 0\.01"):
        MonotoneSpline(family="binomial").fit(score[kept], event[kept], 100 - 99 * event[kept])


def test_a_zero_dose_is_drawn_apart_from_the_curve():
    dose = np.append([0, 0, 0], DOSES)
    y = np.random.default_rng(0).normal(dose / (1 + dose), 0.03)
    fit = MonotoneSpline(log_x=True).fit(dose, y)
    ax = fit.plot()
    curve, control = ax.get_lines()[:2]
    assert curve.get_xdata().min() == pytest.approx(0.01) and len(control.get_xdata()) == 1
    band, interval = ax.collections[1:]
    assert band.get_paths()[0].vertices[:, 0].min() == pytest.approx(0.01)
    limits = fit.confidence_band(0, random_state=0)
    assert_allclose(interval.get_segments()[0][:, 1], [*limits.lower, *limits.upper])


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("noise", [lambda mean: 0.1 * mean, lambda mean: 0.12 - 0.1 * mean])
def test_prediction_limits_stay_monotone_on_the_way_from_a_zero_dose(way, noise):
    dose = np.repeat([0, 1, 3, 10, 30, 100], 8)
    mean = 0.1 + dose / (dose + 1.0)
    for rng in rngs(4):
        fit = MonotoneSpline(log_x=True).fit(dose, way * rng.normal(mean, noise(mean)))
        band = fit.prediction_band([0, 1e-6, 0.01, 0.2, 0.5, 0.99, 1], **FEW)
        assert (way * np.diff([band.lower, band.upper])).min() >= 0


def test_zero_on_a_log_axis_that_had_none_follows_the_extrapolation():
    def at_zero(mode):
        fit = MonotoneSpline(log_x=True, extrapolation=mode).fit(DOSES, np.log10(DOSES))
        return fit.predict([0, 1])

    for mode, expected in (("linear", -3), ("clip", -2), ("nan", np.nan)):
        with pytest.warns(FitWarning, match="no logarithm"):
            assert_allclose(at_zero(mode), [expected, 0], atol=1e-6)
    with pytest.raises(ValueError, match="outside the fitted range"):
        at_zero("raise")


def test_a_measure_in_whole_units_is_no_count():
    for rng in rngs(10):
        speed = np.sort(rng.integers(4, 26, 50))
        feet = np.rint(0.16 * speed**2 * rng.lognormal(0, 0.35, 50)) + 1
        assert "counts" not in kinds(MonotoneSpline().fit(speed, feet))


@pytest.mark.parametrize("estimator", [MonotoneSpline, PosteriorSpline])
def test_an_inactive_compound_has_no_response_and_no_dose(estimator):
    with pytest.warns(FitWarning, match="no response"):
        fit = estimator(log_x=True).fit(DOSES, np.random.default_rng(1).normal(100, 4, 24))
    assert fit.p_value_ > 0.05 and kinds(fit) == ["no_response"]
    doses = fit.effective_dose(), *fit.effective_dose_interval(), *fit.inverse_interval(50)
    assert np.isnan(doses).all()


@pytest.mark.parametrize("options", [{}, {"direction": "increasing"}, {"family": "poisson"}])
@pytest.mark.filterwarnings("ignore:The data run against")
def test_the_p_value_is_seldom_small_on_flat_data_and_small_for_a_weak_response(options):
    def rejected(rise, count):
        mean = 30 + rise * DOSES / (1 + DOSES)
        sets = (rng.poisson(mean) for rng in rngs(count))
        fits = (MonotoneSpline(log_x=True, **options).fit(DOSES, y) for y in sets)
        return np.mean([fit.p_value_ < 0.05 for fit in fits])

    assert 0.015 < rejected(0, 300) < 0.07 and rejected(15, 30) > 0.85
