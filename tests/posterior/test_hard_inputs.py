import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcsgen import MonotoneSpline, PosteriorSpline
from mcsgen.training import PriorData
from tests.helpers import holds, rngs

pytestmark = pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")

STANDARDS = np.repeat(np.geomspace(1, 1000, 10), 3)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_x_may_be_in_any_unit(cubic, unit):
    x, y = cubic
    assert_allclose(
        PosteriorSpline().fit(unit * x, y).coef_, PosteriorSpline().fit(x, y).coef_, atol=1e-4
    )


def test_a_row_of_tiny_weight_has_no_say(cubic):
    x, y = cubic
    fit = PosteriorSpline().fit(np.append(x, x[0]), np.append(y, 1e4), np.append(0 * x + 1, 1e-12))
    assert_allclose(fit.predict(x), PosteriorSpline().fit(x, y).predict(x), atol=0.05)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_response_at_the_last_dose_alone_sets_the_direction(sign):
    x = np.arange(12)
    for rng in rngs(6):
        y = sign * (rng.normal(0, 1, 12) + 60 * (x == 11))
        fit = PosteriorSpline().fit(x, y)
        assert fit.direction_ == ("increasing" if sign > 0 else "decreasing")


@pytest.mark.parametrize("weights", [None, STANDARDS**-2])
def test_standards_with_proportional_noise_are_covered(weights):
    held = []
    for rng in rngs(25):
        y = STANDARDS * (1 + 0.05 * rng.standard_normal(30))
        band = PosteriorSpline().fit(STANDARDS, y, weights).confidence_band(STANDARDS)
        held.append(holds(band, STANDARDS))
    assert np.mean(held) > 0.88 < np.mean(held, axis=0)[:9].mean()


@pytest.mark.parametrize(("n", "decades"), [(19, 6), (12, 5), (150, 8)])
def test_growth_over_many_decades_is_no_worse_than_by_the_default(n, decades):
    x = np.linspace(0, decades, n)
    y = 10**x * np.random.default_rng(0).normal(1, 0.02, n)
    ours, default = (
        np.std(kind().fit(x, y).predict(x) / 10**x) for kind in (PosteriorSpline, MonotoneSpline)
    )
    assert ours < 1.05 * default


def test_a_seasonal_series_gets_a_narrow_band_around_its_trend():
    years = np.arange(420) / 12
    trend = 315 + 0.8 * years + 0.012 * years**2
    y = trend + 2.8 * np.sin(2 * np.pi * years) + np.random.default_rng(0).normal(0, 0.4, 420)
    band = PosteriorSpline().fit(years, y).confidence_band(years)
    assert np.mean(band.upper - band.lower) < 3 and holds(band, trend).mean() > 0.9


def test_limits_have_no_teeth_across_a_gap_and_no_pinch_at_few_points():
    rng = np.random.default_rng(1)
    x = np.append(rng.uniform(0, 1, 20), rng.uniform(9, 10, 20))
    fit = PosteriorSpline().fit(x, np.sqrt(x) + rng.normal(0, 0.2, 40))
    band = fit.confidence_band(np.linspace(1.6, 8.4, 700))
    assert np.abs(np.diff([band.lower, band.upper], 2)).max() < 2e-3
    few = PosteriorSpline().fit(range(6), np.arange(6) + rng.normal(0, 0.1, 6))
    band = few.confidence_band([1.5, 2, 2.5])
    widths = band.upper - band.lower
    assert widths[1] > 0.85 * widths[[0, 2]].mean()


@pytest.mark.parametrize("known", [False, True])
def test_a_jump_between_two_dates_may_lie_anywhere_between_them(known):
    held = []
    for rng in rngs(60):
        depth, sd = 10 * np.arange(12) + rng.uniform(-3, 3, 12), rng.uniform(30, 120, 12)
        jump, gap = rng.uniform(*depth[5:7]), np.linspace(*depth[5:7], 22)[1:-1]
        age = rng.normal(30 * depth + 2000 * (depth > jump), sd)
        band = PosteriorSpline().fit(depth, age, sd=sd if known else None).confidence_band(gap)
        held.append(holds(band, 30 * gap + 2000 * (gap > jump)))
    assert np.mean(held) >= 0.8


def test_two_rows_are_refused_with_a_remedy():
    with pytest.raises(ValueError, match="Add rows, or use MonotoneSpline"):
        PosteriorSpline().fit([0, 1], [0, 1])


def test_a_saved_fit_whose_limits_cross_is_refused(tmp_path, cubic):
    PosteriorSpline().fit(*cubic).save(path := tmp_path / "fit.json")
    stored = json.loads(path.read_text())
    path.write_text(json.dumps(stored | {"spreads": np.flip(stored["spreads"], -1).tolist()}))
    with pytest.raises(ValueError, match="not nested"):
        PosteriorSpline.load(path)


def test_a_generator_states_the_rows_that_its_designs_give():
    assert PriorData().scope().rows == (4, 3000)
    assert PriorData({"designs": {"dilution": 1}}).scope().rows == (4, 84)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_jump_at_the_last_x_does_not_steer_the_curve_beyond_it(tmp_path, monkeypatch, sign):
    monkeypatch.setattr("mcsgen.generators.posterior.generator.loses_to", lambda *_: False)
    x = np.append(np.linspace(0, 1, 40), 1.001 + 1e-4 * np.arange(4))
    y = x + (x > 1.0011) + np.random.default_rng(0).normal(0, 0.01, 44)
    PosteriorSpline().fit(sign * x, y).save(tmp_path / "fit.json")
    for fit in (PosteriorSpline().fit(sign * x, y), PosteriorSpline.load(tmp_path / "fit.json")):
        band = fit.confidence_band(sign * np.array([-0.1, 1.1]))
        assert_allclose(band.fit[0], -0.1, atol=0.05)
        assert 1 < band.lower[1] < band.fit[1] < 3.5 and band.fit[1] < band.upper[1] < 5


def test_near_copies_that_scatter_more_and_more_get_no_wild_band():
    for rng in rngs(6):
        x = np.sort(rng.uniform(0, 9, 64))
        y = np.repeat(np.exp(x + 0.8 * rng.standard_normal(64)), 4) * rng.normal(1, 0.003, 256)
        x = np.repeat(x, 4) + rng.normal(0, 2e-4, 256)
        band = PosteriorSpline().fit(x, y).confidence_band()
        assert (band.upper - band.lower).max() < 3 * np.ptp(y)
