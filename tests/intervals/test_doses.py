import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcsgen import FitWarning, MonotoneSpline
from mcsgen.simulation.designs import dilution_series, experiment
from mcsgen.simulation.paper import simulate
from tests.helpers import holds, rngs

FEW = {"n_boot": 300, "random_state": 0}


def test_a_steep_series_follows_its_means():
    wells = np.array([[99, 101, 100], [100, 98, 101], [89, 91, 90], [9, 7, 8], [1, 0, -1]])
    doses = 10.0 ** np.arange(5)
    fit = MonotoneSpline(log_x=True).fit(np.repeat(doses, 3), wells.ravel())
    assert_allclose(fit.predict(doses), wells.mean(axis=1), atol=0.1)
    assert fit.sigma_ == pytest.approx(1.1, abs=0.05)
    assert (
        len(MonotoneSpline(fit.lam_, log_x=True).fit(np.repeat(doses, 3), wells.ravel()).knots_)
        == 5
    )


@pytest.mark.parametrize(
    ("series", "widest"), [((7, 10, 2, 3), 0.7), ((8, 3, 4, 3), 0.7), ((8, 2, 1, 2), 0.5)]
)
def test_ic50_intervals_cover_and_stay_narrow(series, widest):
    found = []
    for rng in rngs(40):
        data, ic50 = dilution_series(rng, *series)
        lower, upper = MonotoneSpline(log_x=True).fit(data.x, data.y).inverse_interval(50, **FEW)
        found.append([lower <= ic50 <= upper, np.log(upper / lower) / np.log(series[1])])
    assert np.mean(found, axis=0)[0] >= 0.9 and np.median(found, axis=0)[1] <= widest


@pytest.mark.parametrize("sign", [1, -1])
def test_below_the_least_dose_the_band_spans_the_values_at_zero_and_at_that_dose(sign):
    x = np.repeat([0, 1, 3, 10, 30, 100, 300], 3)
    y = sign * (100 * x / (x + 3) + np.random.default_rng(0).standard_normal(21))
    fit, at = MonotoneSpline(log_x=True).fit(x, y), np.array([0, 1e-6, 0.1, 0.9, 1])
    band = fit.confidence_band(at, **FEW)
    assert holds(band, sign * 100 * at / (at + 3)).all()
    assert_allclose(band.upper - band.lower, [2, 27, 27, 27, 2], atol=1)
    assert fit.effective_dose_interval(5, **FEW) == pytest.approx((0, 1))
    with pytest.warns(UserWarning, match="zero dose"):
        assert np.isnan(fit.inverse_interval(-20 * sign, **FEW)).all()


def test_an_inverse_past_the_data_is_one_sided():
    x = np.repeat(10 / 3.0 ** np.arange(7), 3)
    y = 100 / (1 + x / 12) + np.random.default_rng(0).standard_normal(21)
    lower, upper = MonotoneSpline(log_x=True).fit(x, y).inverse_interval([50, 54.5, 120], **FEW)
    assert_allclose(
        [lower[0], upper[0], upper[1], lower[2], upper[2]], [10, np.inf, np.inf, 0, x[-1]]
    )
    assert 8 < lower[1] < 10


def test_beyond_the_data_the_band_lets_the_curve_level_off_and_warns():
    x = np.linspace(1, 13, 20)
    fit = MonotoneSpline().fit(x, x / (x + 12) + np.random.default_rng(0).normal(0, 0.002, 20))
    with pytest.warns(FitWarning, match="such as 26, lie beyond the data"):
        band = fit.confidence_band([13, 26, 50], **FEW)
    assert holds(band, band.x / (band.x + 12))[1:].all()
    assert_allclose(band.lower, band.lower[0])


@pytest.mark.parametrize("readings", [1, 4])
@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_the_inverse_of_noisy_readings_covers(readings):
    held, true = [], np.geomspace(2, 80, 12)
    for rng in rngs(40):
        x, y, truth, sd, _ = experiment(rng, "standards, log x", 24)
        new = truth(true) + sd(true) * rng.standard_normal(12) / np.sqrt(readings)
        lower, upper = (
            MonotoneSpline(log_x=True).fit(x, y).inverse_interval(new, readings=readings, **FEW)
        )
        held.append((lower <= true) & (true <= upper))
    assert 0.91 < np.mean(held) < 0.985


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_the_effective_dose_is_relative_to_the_curves_own_ends():
    held = []
    for rng in rngs(100):
        (x, y, truth, *_), _ = dilution_series(rng, 9, 2, 1, 3)
        fit = MonotoneSpline(log_x=True).fit(x, 7 + 0.3 * y)
        first, last = fit.predict([1, 256])
        assert fit.predict(fit.effective_dose(20)) == pytest.approx(0.8 * first + 0.2 * last)
        lower, upper = fit.effective_dose_interval(20, **FEW)
        held.append(truth(upper) <= 0.8 * truth(1) + 0.2 * truth(256) <= truth(lower))
    assert np.mean(held) >= 0.9
    with pytest.raises(ValueError, match="between 0 and 100"):
        fit.effective_dose(100)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_derivative_band_covers_the_slope_and_keeps_its_sign(sign):
    at, held, widths = np.linspace(-0.8, 0.8, 17), [], []
    for x, y, _ in (simulate("exp", 100, 0.1, seed) for seed in range(20)):
        band = MonotoneSpline().fit(10 * x, sign * 3 * y).derivative_band(10 * at, **FEW)
        held.append(holds(band, sign * 0.3 * np.exp(at)))
        widths.append(band.upper - band.lower)
        assert (sign * np.array([band.lower, band.upper]) >= 0).all()
    assert np.mean(held) > 0.9 and np.mean(widths) < 0.35


def test_an_effective_dose_warns_if_the_curve_has_not_levelled_off():
    x = np.repeat(10 / 3.0 ** np.arange(7), 3)
    fit = MonotoneSpline(log_x=True).fit(x, np.random.default_rng(0).normal(100 / (1 + x / 12), 1))
    with pytest.warns(FitWarning, match="not levelled off at its last x"):
        fit.effective_dose(50)


@pytest.mark.filterwarnings("ignore")
def test_rounding_at_a_bound_loses_no_plateau():
    x, widths = np.linspace(0, 1, 24), []
    for rng in rngs(12):
        y, ends = np.clip(2.5 * x - 0.75, 0, 1) + rng.normal(0, 0.1, 24), []
        for condition in ("sufficient", "exact"):  # only the first solver lands on a bound
            fit = MonotoneSpline(bounds=(0, 1), condition=condition).fit(x, y)
            ends.append(fit.inverse_interval([0, 1], **FEW))
            band = fit.confidence_band([0, 0.1, 0.9, 1], interval="bca", **FEW)
            widths.extend(band.upper - band.lower)
        assert_allclose(*ends, atol=0.03)
    assert np.mean(np.array(widths) < 1e-6) < 0.15
