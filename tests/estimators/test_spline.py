import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from mcsgen import BareSpline, MonotoneSpline, fit_many
from mcsgen.estimators.sklearn_checks import EXPECTED_FAILED_CHECKS
from tests.helpers import ROOT, python


class BestColumn(MonotoneSpline):
    """scikit-learn's checks pass many features; this hands the estimator one of them."""

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = False
        return tags

    def _one(self, x):
        wide = not hasattr(x, "toarray") and np.asarray(x).ndim == 2 and np.asarray(x).shape[1] > 1
        if not wide:
            return x
        x = np.asarray(x)  # of their ten features, the fifth explains y and the first is spoilt
        return x[:, [4 if x.shape[1] == 10 and x.dtype != object else 0]]

    def fit(self, x, y, sample_weight=None):
        return super().fit(self._one(x), y, sample_weight)

    def predict(self, x):
        return super().predict(self._one(x))


NOT_APPLICABLE = {
    "check_n_features_in": "counts several features",
    "check_n_features_in_after_fitting": "counts several features",
    "check_fit1d": "a flat x is valid here",
    "check_fit2d_predict1d": "a flat x is valid here",
    "check_sample_weight_equivalence_on_dense_data": "holds at a fixed λ and knots only",
}


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks_run_and_pass():
    results = check_estimator(BestColumn(), expected_failed_checks=NOT_APPLICABLE)
    assert sum(result["status"] == "passed" for result in results) >= 51


@pytest.mark.filterwarnings("ignore")
def test_only_the_declared_checks_fail_on_the_estimator_itself():
    results = check_estimator(MonotoneSpline(), on_fail=None)
    failed = {result["check_name"] for result in results if result["status"] == "failed"}
    assert failed == EXPECTED_FAILED_CHECKS.keys()


def test_a_frame_is_read_by_the_name_that_was_fitted(cubic):
    x, y = cubic
    fit = MonotoneSpline().fit(pd.DataFrame({"dose": x}), y)
    wider = pd.DataFrame({"age": -x, "dose": x})
    assert_array_equal(fit.predict(wider), fit.predict(x))
    assert_array_equal(fit.confidence_band(wider, n_boot=100).x, x)
    with pytest.warns(UserWarning, match="feature names should match.*'dose'.*'age'"):
        fit.predict(wider[["age"]])


def test_it_works_inside_scikit_learn(cubic):
    x, y = pd.DataFrame({"dose": cubic[0]}), pd.Series(cubic[1], name="effect")
    fit = MonotoneSpline().fit(x, y)
    assert_allclose(
        make_pipeline(StandardScaler(), clone(fit)).fit(x, y).predict(x), fit.predict(x), atol=1e-7
    )
    assert GridSearchCV(MonotoneSpline(), {"lam": [1e-3, 1e3]}).fit(x, y).best_params_ == {
        "lam": 1e-3
    }
    assert cross_val_score(fit, x, y).mean() > 0.4
    assert_array_equal(
        pickle.loads(pickle.dumps(fit)).confidence_band(random_state=0).lower,
        fit.confidence_band(random_state=0).lower,
    )
    assert "effect on dose" in fit.summary()
    ax = fit.plot()
    assert (ax.get_xlabel(), ax.get_ylabel(), len(ax.collections)) == ("dose", "effect", 2)


def test_derivatives_match_finite_differences_and_the_scipy_spline(cubic):
    fit, x = MonotoneSpline(1e-3).fit(50 * cubic[0], cubic[1]), np.linspace(-40, 40, 9)
    assert_allclose(fit.spline_(x), fit.predict(x), atol=1e-12)
    assert_allclose(
        fit.derivative(x), (fit.predict(x + 1e-4) - fit.predict(x - 1e-4)) / 2e-4, atol=1e-8
    )
    assert_allclose(
        fit.derivative(x, 2),
        (fit.derivative(x + 1e-4) - fit.derivative(x - 1e-4)) / 2e-4,
        atol=1e-8,
    )


@pytest.mark.parametrize(
    "options",
    [
        {"lam": -1},
        {"lam": "best"},
        {"knots": 1},
        {"knots": 10**6},
        {"direction": "up"},
        {"bounds": (2, 1)},
        {"pins": [1]},
        {"min_slope": -1},
        {"solver": "x"},
        {"penalty": 1},
        {"extrapolation": None},
    ],
)
def test_a_bad_option_is_named(cubic, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        MonotoneSpline(**options).fit(*cubic)


@pytest.mark.parametrize("lam", [1e-4, "auto"])
@pytest.mark.parametrize("direction", ["auto", None])
@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_fit_many_equals_one_fit_a_row(cubic, lam, direction):
    x, y = cubic
    rows, weights = np.array([y, -y, 1e6 + 1e-2 * y, 0 * y]), np.arange(80) % 3
    curves = fit_many(x, rows, lam, direction=direction, sample_weight=weights)
    for row, found in zip(rows, curves.predict(x), strict=True):
        assert_allclose(
            found,
            MonotoneSpline(lam, "auto", direction, "uniform").fit(x, row, weights).predict(x),
            rtol=0,
            atol=1e-7,
        )


def test_fit_many_refuses_a_wrong_shape_and_counts_nan(cubic):
    with pytest.raises(ValueError, match=r"\(m, 80\)"):
        fit_many(cubic[0], np.ones((80, 3)), 1.0)
    with pytest.raises(ValueError, match="160 NaN"):
        fit_many(cubic[0], np.full((2, 80), np.nan), 1.0)


def test_a_bare_spline_and_its_pickle_give_the_estimators_band(cubic):
    bare = pickle.loads(pickle.dumps(BareSpline(knots=8).fit(*cubic)))
    fits = bare, MonotoneSpline(knots=8).fit(*cubic)
    assert_allclose(*(fit.confidence_band(n_boot=50, random_state=0).upper for fit in fits))


def test_exact_fits_load_no_heavy_library_and_the_command_no_sklearn_or_pandas(tmp_path):
    run = python("-c", """
import sys, mcsgen
from mcsgen.cli import main
for line in (["fit", sys.argv[1], "--log-x", "--save", sys.argv[2]], ["predict", sys.argv[2]],
             ["fit", sys.argv[1], "--log-x", "--generator", "posterior"]):
    try:
        main(line)
    except SystemExit as stop:
        assert not stop.code
print(sorted({"sklearn", "pandas"} & set(sys.modules)))
mcsgen.MonotoneSpline(bounds=(0, 4)).fit(range(6), [0, 2, 1, 3, 5, 4]).confidence_band()
print(sorted({"torch", "lightning", "cvxpy", "matplotlib"} & set(sys.modules)))
""", ROOT / "mcsgen/simulation/doses.csv", tmp_path / "fit.json")  # fmt: skip
    assert run.stdout.splitlines()[-2:] == ["[]", "[]"], run.stderr
