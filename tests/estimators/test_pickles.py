import json
import pickle
import pickletools

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcsgen import MonotoneSpline
from tests.helpers import SAMPLES, python

AT = [0.5, 2, 5]


def curve_and_band(fit):
    band = fit.confidence_band(AT, interval="percentile", random_state=0)
    return [band.fit, band.lower, band.upper]


@pytest.mark.parametrize("version", [1])
def test_released_pickles_give_their_curves_and_bands(version):
    name = f"fits-v{version}.pickle"
    stored = pickle.loads((SAMPLES / name).read_bytes())
    expected = json.loads((SAMPLES / "expected.json").read_text())[name]
    for key in ("plain", "shaped"):
        assert_allclose(curve_and_band(stored[key]), expected[key], atol=1e-7)
        assert_allclose(curve_and_band(pickle.loads(pickle.dumps(stored[key]))), expected[key])
        assert (stored[key].confidence_band(AT).lower < expected[key][0]).all()
    assert_allclose(stored["many"].predict(AT), expected["many"])
    assert stored["unfitted"].get_params() == MonotoneSpline(2.0, penalty="uniform").get_params()


def test_the_first_releases_pickle_opens_before_anything_is_imported():
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb'))['plain'].direction_)"
    run = python("-c", code, SAMPLES / "fits-v1.pickle")
    assert run.stdout.strip() == "increasing", run.stderr


def test_a_pickle_names_no_class_of_ours_but_the_estimator(cubic):
    noise = MonotoneSpline(noise="varying").fit(*cubic).noise_
    fit = MonotoneSpline(bounds=(-2, 2), noise=noise).fit(*cubic)
    fit.confidence_band(n_boot=50)
    texts = {text for _, text, _ in pickletools.genops(pickle.dumps(fit)) if isinstance(text, str)}
    assert {text for text in texts if text.startswith("mcsgen.")} == {MonotoneSpline.__module__}


def test_parameters_set_after_the_fit_and_a_users_attributes_survive(cubic, tmp_path):
    fit = MonotoneSpline(extrapolation="clip").fit(*cubic).set_params(extrapolation="nan")
    fit.plate = "A7"
    joblib.dump(fit, tmp_path / "fit")
    loaded = joblib.load(tmp_path / "fit", mmap_mode="r")
    assert (loaded.extrapolation, loaded.plate) == ("nan", "A7")
    assert np.array_equal(loaded.predict(AT), fit.predict(AT))


def test_results_that_were_pickled_by_themselves_open_from_their_former_modules():
    stored = pickle.loads((SAMPLES / "results-v2.pickle").read_bytes())
    expected = json.loads((SAMPLES / "results-v2-expected.json").read_text())
    assert_allclose(stored["band"].to_frame().upper, expected["upper"])
    assert_allclose(stored["many"].predict(AT), expected["many"])
    assert [finding.rows for finding in stored["findings"]] == [(7,)]
    assert stored["selection"].best == expected["lam"]
    again = MonotoneSpline(expected["lam"], noise=stored["noise"]).fit(expected["x"], expected["y"])
    assert_allclose(again.predict(AT), expected["fit"], rtol=1e-6)
