import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import BSpline

from mcsgen import FitWarning, MonotoneSpline
from mcsgen.files import atomic_path
from mcsgen.simulation.designs import experiment
from tests.helpers import SAMPLES

DAY = np.datetime64("2024-01-01")


@pytest.mark.parametrize(
    ("x_of", "options"),
    [
        (np.asarray, {}),
        (
            np.asarray,
            {
                "penalty": "adaptive",
                "bounds": (None, 0.8),
                "pins": {0: 0},
                "knots": np.linspace(-1, 1, 9),
            },
        ),
        (np.asarray, {"lam": 0, "direction": None, "extrapolation": "clip"}),
        (np.exp, {"log_x": True}),
        (np.asarray, {"noise": "varying"}),
        (np.asarray, {"loss": "robust"}),
        (np.asarray, {"quantile": 0.3}),
        (lambda x: DAY + (400 * x).astype(int), {"pins": {DAY: 0.1}}),
    ],
)
def test_a_loaded_fit_predicts_identically_and_gives_the_same_band(cubic, tmp_path, x_of, options):
    x = x_of(cubic[0])
    fit = MonotoneSpline(**options).fit(x, cubic[1], 2 + cubic[0])
    fit.save(tmp_path / "fit.json")
    loaded = MonotoneSpline.load(tmp_path / "fit.json")
    assert_array_equal(loaded.predict(x), fit.predict(x))
    assert (loaded.lam_, loaded.df_, loaded.direction_) == (fit.lam_, fit.df_, fit.direction_)
    ours, theirs = (each.confidence_band(n_boot=100, random_state=0) for each in (fit, loaded))
    assert_allclose(ours.lower, theirs.lower, atol=1e-9)
    assert_allclose(loaded.fit(x, cubic[1], 2 + cubic[0]).coef_, fit.coef_)


def test_the_file_alone_gives_the_curve(cubic, tmp_path):
    fit = MonotoneSpline().fit(*cubic)
    fit.save(tmp_path / "fit.json", include_data=False)
    stored = json.loads((tmp_path / "fit.json").read_text())
    assert_allclose(
        BSpline(stored["knot_vector"], stored["coefficients"], stored["degree"])(cubic[0]),
        fit.predict(cubic[0]),
    )
    with pytest.raises(ValueError, match="without its data"):
        MonotoneSpline.load(tmp_path / "fit.json").confidence_band()


@pytest.mark.parametrize(("name", "group"), [("fit-v1.json", None), ("fit-groups-v1.json", "b")])
def test_version_1_still_opens(name, group):
    fit = MonotoneSpline.load(SAMPLES / name, group)
    expected = json.loads((SAMPLES / "expected.json").read_text())[name]
    assert_allclose(fit.predict([0.5, 2, 5]), expected)
    assert (fit.confidence_band([0.5, 2, 5]).lower < expected).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:300], "truncated"),
        (lambda text: "[1, 2]", "not an mcsgen-fit"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "newer"),
        (lambda text: text.replace('"coefficients": [', '"coefficients": [1, '), "damaged"),
    ],
)
def test_a_bad_file_says_what_is_wrong(tmp_path, change, cause):
    (tmp_path / "fit.json").write_text(change((SAMPLES / "fit-v1.json").read_text()))
    with pytest.raises(ValueError, match=cause):
        MonotoneSpline.load(tmp_path / "fit.json")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "kept").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(tmp_path / "kept") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_version_1_fit_gains_its_noise_and_findings_and_keeps_its_curve(tmp_path):
    x, y, *_ = experiment(np.random.default_rng(0), "fans out", 150)
    y[5] = 50
    with pytest.warns(FitWarning):
        fit = MonotoneSpline(lam=1e-2).fit(x, y)
    fit.save(tmp_path / "fit.json")
    old = json.loads((SAMPLES / "fit-v1.json").read_text())
    new = json.loads((tmp_path / "fit.json").read_text())
    nested = {key: {name: new[key][name] for name in old[key]} for key in ("options", "data")}
    (tmp_path / "fit.json").write_text(
        json.dumps({key: new[key] for key in old} | nested | {"format_version": 1})
    )
    loaded = MonotoneSpline.load(tmp_path / "fit.json")
    assert_array_equal(loaded.coef_, fit.coef_)
    assert_allclose(loaded.noise_sd(x), fit.noise_sd(x))
    assert loaded.diagnostics_ == fit.diagnostics_


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("name", ["fit-groups-v{}.json", "fits-v{}.pickle"])
def test_later_versions_open_whole_for_every_kind_of_noise(name, version):
    path, at = SAMPLES / name.format(version), [0.5, 2, 5]
    fits = pickle.loads(path.read_bytes()) if "pickle" in name else MonotoneSpline.load_groups(path)
    expected = json.loads((SAMPLES / f"fits-v{version}-expected.json").read_text())
    assert list(fits) == list(expected)
    for kind, fit in fits.items():
        interval = "auto" if fit.interpolate else "percentile"
        band = fit.confidence_band(at, n_boot=50, interval=interval, random_state=0)
        assert_allclose([band.fit, band.upper, fit.noise_sd(at)], expected[kind]["values"], 1e-5)
        assert [list(each.rows) for each in fit.diagnostics_] == expected[kind]["rows"]
        assert version == 2 or fit.p_value_ == expected[kind]["p_value"]
        assert fit.confidence_band(at, n_boot=50).upper[1] > band.fit[1]
