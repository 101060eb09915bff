"""Timedeltas as x are the same problem as their seconds."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mcsgen import MonotoneSpline
from mcsgen.curves.axis import Axis

HOURS = np.arange(0, 60, 3)
ELAPSED, Y = HOURS.astype("timedelta64[h]"), np.sqrt(HOURS) + 0.1 * np.sin(HOURS)


@pytest.mark.parametrize(
    "x",
    [
        ELAPSED,
        pd.to_timedelta(HOURS, unit="h"),
        pd.DataFrame({"t": pd.to_timedelta(HOURS, unit="h")}),
        [datetime.timedelta(hours=int(hours)) for hours in HOURS],
    ],
    ids=["numpy", "index", "frame", "python"],
)
def test_every_kind_of_timedelta_gives_the_curve_of_its_seconds(x):
    expected = MonotoneSpline().fit(3600.0 * HOURS, Y).predict(3600.0 * HOURS)
    assert_allclose(MonotoneSpline().fit(x, Y).predict(x), expected)


def test_answers_are_durations_and_survive_saving(tmp_path):
    MonotoneSpline().fit(ELAPSED, Y).save(tmp_path / "fit.json")
    fit, moment = MonotoneSpline.load(tmp_path / "fit.json"), np.timedelta64(90 * 60 * 20, "s")
    height = fit.predict(moment)
    assert fit.predict("30:00:00") == fit.predict("1d 6h") == height
    assert abs(fit.inverse(height) - moment) < np.timedelta64(1, "s")
    assert_array_equal(fit.confidence_band(ELAPSED, n_boot=400).x, ELAPSED)


def test_pins_and_knots_are_durations(tmp_path):
    day = pd.Timedelta(days=1)
    saved = tmp_path / "fit.json"
    MonotoneSpline(pins={day: 5, 0: 0}, knots=[day / 2, day]).fit(ELAPSED, Y).save(saved)
    fit = MonotoneSpline.load(saved).fit(ELAPSED, Y)
    assert_allclose(fit.predict([0 * day, day]), [0, 5], atol=1e-8)
    assert_array_equal(fit.knots_, np.array([0, 12, 24, 57], dtype="timedelta64[h]"))
    axis = Axis("duration")
    assert axis.encode(axis.stored([day, -day / 7]).tolist()) == pytest.approx([86400, -86400 / 7])


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: MonotoneSpline().fit(ELAPSED, Y).predict(5), "must be durations"),
        (lambda: MonotoneSpline().fit([*ELAPSED[1:], np.timedelta64("NaT", "h")], Y), "1 missing"),
        (lambda: MonotoneSpline(log_x=True).fit(ELAPSED, Y), "divide"),
        (lambda: MonotoneSpline().fit(HOURS.astype("timedelta64[M]"), Y), "no fixed length"),
    ],
)
def test_what_has_no_length_in_seconds_is_refused(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
