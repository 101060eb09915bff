import numpy as np
import pytest
from scipy.special import expit

from mcsgen import MonotoneSpline
from tests.helpers import kinds, rngs

pytestmark = pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
WELLS, SCATTERED = np.repeat(np.arange(8.0), 3), np.linspace(0, 1, 100)
READINGS = {  # x, the curve, the noise, and what the instrument makes of their sum
    "clipped at zero": (SCATTERED, 100 * (SCATTERED - 0.6), 4, lambda y: y.clip(0)),
    "whole numbers": (WELLS, 100 * expit(8 - 2 * WELLS), 0.8, np.rint),
    "a detection limit": (WELLS, 100 * expit(2 * WELLS - 10), 2, lambda y: y.clip(5).round(1)),
    "saturated": (SCATTERED, 400 * SCATTERED, 6, lambda y: np.rint(y).clip(0, 255)),
}


@pytest.mark.parametrize("options", [{}, {"loss": "robust"}, {"quantile": 0.5}])
@pytest.mark.parametrize("name", READINGS)
def test_readings_that_tie_do_not_flatten_the_curve_or_close_its_band(name, options):
    x, curve, sd, read = READINGS[name]
    steep, flagged = np.argmin(np.abs(read(curve) - read(curve).max() / 2)), 0
    for rng in rngs(10):
        fit = MonotoneSpline(**options).fit(x, read(rng.normal(curve, sd)))
        assert np.abs(fit.predict(x) - read(curve)).max() < 4 * sd
        band = fit.confidence_band(x[steep], n_boot=100, random_state=0)
        assert sd / 3 < band.upper - band.lower < 8 * sd
        flagged += bool(set(kinds(fit)) - {"floored"})
    assert flagged <= 2
