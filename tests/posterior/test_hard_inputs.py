import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcsgen import FitWarning, MonotoneSpline, PosteriorSpline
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
    assert_allclose(fit.predict(x), PosteriorSpline().fit(x, y).predict(x), atol=0.03)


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


def test_noise_that_grows_over_five_decades_gets_the_exact_fit():
    x = np.linspace(0, 12, 150)
    y = np.exp(x) * (1 + 0.05 * np.random.default_rng(0).standard_normal(150))
    with pytest.warns(FitWarning, match="noise grows a hundredfold.*are MonotoneSpline's"):
        fit = PosteriorSpline().fit(x, y)
    assert_allclose(fit.predict(x), MonotoneSpline().fit(x, y).predict(x), rtol=0.02)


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
