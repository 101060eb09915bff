import json
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from mcsgen import FitWarning, MonotoneGAM, MonotoneSpline
from tests.helpers import SAMPLES, python


@pytest.mark.filterwarnings("ignore")
def test_every_check_of_scikit_learn_passes():
    statuses = [result["status"] for result in check_estimator(MonotoneGAM())]
    assert statuses.count("passed") >= 55


def test_pipelines_and_searches_work(noisy):
    frame, terms, y = noisy
    del terms["site"]
    numbers = frame[list(terms)]
    scaled = make_pipeline(StandardScaler().set_output(transform="pandas"), MonotoneGAM(terms))
    expected = MonotoneGAM(terms).fit(frame, y).predict(frame)
    assert_allclose(scaled.fit(numbers, y).predict(numbers), expected, atol=1e-6)
    grid = {"terms": [dict.fromkeys(terms, "linear"), terms]}
    assert GridSearchCV(MonotoneGAM(), grid, cv=3).fit(frame, y).best_params_ == {"terms": terms}


def test_frames_are_read_by_name_and_arrays_by_position(noisy):
    frame, terms, y = noisy
    gam = MonotoneGAM(terms).fit(frame.assign(note="unused"), y)
    assert_array_equal(gam.predict(frame.iloc[:, ::-1]), expected := gam.predict(frame))
    rows = frame.to_numpy().tolist()
    assert_allclose(MonotoneGAM(list(terms.values())).fit(rows, y).predict(rows), expected)
    numbered = frame.set_axis([4, 3, 2, 1, 0], axis=1)
    labelled = MonotoneGAM(dict(zip(numbered, terms.values(), strict=True))).fit(numbered, y)
    assert_allclose(labelled.predict(numbered.sort_index(axis=1)), expected)
    counted = MonotoneGAM(list(terms.values())).fit(pd.DataFrame(rows), y)
    assert_allclose(counted.predict(pd.DataFrame(rows).iloc[:, ::-1]), expected)


def test_without_terms_each_column_gets_its_direction_or_its_levels(noisy):
    frame, terms, y = noisy
    names = ["dose", "age", "site"]
    assert MonotoneGAM().fit(frame[names], y).terms_ == {name: terms[name] for name in names}


def test_dates_fit_as_time(noisy):
    frame, terms, y = noisy
    dated = frame.assign(age=pd.Timestamp("2024-01-01") + pd.to_timedelta(frame.age, "D"))
    gam = MonotoneGAM(terms).fit(dated, y)
    assert_allclose(gam.predict(dated), MonotoneGAM(terms).fit(frame, y).predict(frame), atol=1e-6)
    assert gam.term_band("age", n_boot=100).x.dtype.kind == "M"


@pytest.mark.parametrize(
    ("change", "more", "message"),
    [
        ({}, {"dos": "linear"}, "no column 'dos'.*Did you mean 'dose'"),
        ({}, {"age": "up"}, "terms\\['age'\\]='up' is not known"),
        ({}, {"site": "smooth"}, "'site' must hold real numbers.*'category'"),
        ({"age": lambda d: d.age.where(d.index > 1)}, {}, "'age' has 2 NaN"),
        ({"site": lambda d: d.site.where(d.index > 0)}, {}, "'site' has 1 missing"),
    ],
)
def test_bad_columns_are_named(noisy, change, more, message):
    frame, terms, y = noisy
    with pytest.raises(ValueError, match=message):
        MonotoneGAM(terms | more).fit(frame.assign(**change), y)


@pytest.mark.parametrize(
    ("change", "more", "name"),
    [
        ({"z": 3.0}, {}, "z"),
        ({"site": "north"}, {}, "site"),
        ({"z": lambda d: 32 - 1.8 * d.age}, {}, "z"),
        ({"z": lambda d: d.site.str.upper()}, {"z": "category"}, "site"),
    ],
)
def test_a_constant_column_or_a_copy_is_left_out_with_a_warning(noisy, change, more, name):
    frame, terms, y = noisy
    frame, terms = frame.assign(**change), terms | more
    with pytest.warns(FitWarning) as caught:
        gam = MonotoneGAM(terms).fit(frame, y)
    assert f"leaves {name!r} out" in str(caught[0].message)
    without = MonotoneGAM({n: shape for n, shape in terms.items() if n != name}).fit(frame, y)
    assert_allclose(gam.predict(frame), without.predict(frame))
    with pytest.warns(UserWarning, match="does not have valid feature names"):
        gam.predict(frame.to_numpy())


@pytest.mark.parametrize(
    ("change", "more", "message"),
    [
        ({"z": lambda d: d.age + d.hour}, {}, "'age', 'hour', 'z' are collinear"),
        ({"z": lambda d: np.log(d.age)}, {}, "'age' and 'z' put the rows in the same order"),
        ({"hour": lambda d: np.exp(d.hour)}, {}, "'hour' lie within 2%.*log"),
        ({}, {"dose": "decreasing"}, "against 'decreasing' in column 'dose'"),
    ],
)
@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_doubtful_columns_are_warned_of(noisy, change, more, message):
    frame, terms, y = noisy
    with pytest.warns(FitWarning, match=message):
        assert "Cautions" in MonotoneGAM(terms | more).fit(frame.assign(**change), y).summary()


def test_new_rows_that_the_model_cannot_answer_are_refused(noisy):
    frame, terms, y = noisy
    gam = MonotoneGAM(terms).fit(frame, y)
    with pytest.raises(ValueError, match=r"'site'.*not seen: 'west'.*'east', 'north', 'south'"):
        gam.predict(frame.assign(site="west"))
    with pytest.raises(ValueError, match="no column 'hour'"):
        gam.predict(frame.drop(columns="hour"))
    with pytest.raises(ValueError, match=r"no term 'weight'.*'dose'"):
        gam.term_band("weight")


def test_the_summary_and_the_plot_show_each_term(noisy):
    frame, terms, y = noisy
    gam = MonotoneGAM(terms).fit(frame, pd.Series(y, name="gain"))
    rows = [line.split()[:3] for line in gam.summary().splitlines()[-8:-3]]
    assert rows == [[name, shape, f"{gam.term_df_[name]:.2f}"] for name, shape in terms.items()]
    figure = gam.plot(n_boot=100)
    assert [ax.get_xlabel() for ax in figure.axes] == list(terms)
    partial = gam.term_band("age", frame.age, n_boot=100).fit + y - gam.predict(frame)
    assert_allclose(figure.axes[1].collections[0].get_offsets(), np.c_[frame.age, partial])
    pyplot.close(figure)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.parametrize("count", [1, 5])
def test_files_and_pickles_give_the_model_back(noisy, tmp_path, family, count):
    frame, terms, y = noisy
    gam = MonotoneGAM(dict([*terms.items()][:count]), family)
    gam.fit(frame, y if family == "gaussian" else np.rint(np.exp(y)))
    gam.save(tmp_path / "gam.json")
    assert gam.__getstate__().keys() - {"_sklearn_version"} == {
        "terms",
        "family",
        "special",
        "_document",
    }
    band = gam.confidence_band(frame, n_boot=100, random_state=0).to_frame()
    for other in (MonotoneGAM.load(tmp_path / "gam.json"), pickle.loads(pickle.dumps(gam))):
        assert (other.get_params(), other.summary()) == (gam.get_params(), gam.summary())
        assert_allclose(other.confidence_band(frame, n_boot=100, random_state=0).to_frame(), band)
    gam.save(tmp_path / "gam.json", include_data=False)
    assert_array_equal((bare := MonotoneGAM.load(tmp_path / "gam.json")).predict(frame), band.fit)
    with pytest.raises(ValueError, match="include_data=True"):
        bare.term_band("dose")


@pytest.mark.parametrize("name", ["additive-v1", "additive-v2"])
def test_each_version_of_the_file_and_the_pickle_still_opens(name):
    expected = json.loads((SAMPLES / f"{name}-expected.json").read_text())
    pickled = pickle.loads((SAMPLES / f"{name}.pickle").read_bytes())
    for gam in (MonotoneGAM.load(SAMPLES / f"{name}.json"), pickled):
        band = gam.confidence_band(pd.DataFrame(expected["rows"]), n_boot=100)
        assert_allclose(band.fit, expected["fit"], rtol=1e-12)
        assert (band.lower < band.fit).all()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:500], "truncated"),
        (lambda text: text.replace('version": 1', 'version": 9'), "newer format"),
        (lambda text: text.replace('"coefficients": [', '"coefficients": [1, '), "damaged"),
        (lambda text: text.replace('"intercept"', '"other"'), "lacks 'intercept'"),
        (lambda _: (SAMPLES / "fit-v1.json").read_text(), "MonotoneSpline.load"),
    ],
)
def test_a_bad_file_says_what_is_wrong(tmp_path, spoil, message):
    (tmp_path / "bad.json").write_text(spoil((SAMPLES / "additive-v1.json").read_text()))
    with pytest.raises(ValueError, match=message):
        MonotoneGAM.load(tmp_path / "bad.json")


def test_the_loader_of_curves_points_to_this_one():
    with pytest.raises(ValueError, match=r"MonotoneGAM\.load"):
        MonotoneSpline.load(SAMPLES / "additive-v1.json")


def test_a_fit_and_its_band_load_nothing_heavy():
    code = """
import sys, numpy, mcsgen
X = numpy.random.default_rng(0).uniform(size=(40, 3))
mcsgen.MonotoneGAM().fit(X[:, :2], X.sum(axis=1)).confidence_band(X[:, :2])
print({"torch", "cvxpy", "matplotlib"} & sys.modules.keys())
"""
    assert python("-c", code).stdout == "set()\n"
