import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcsgen import MonotoneSpline
from mcsgen.simulation.designs import dilution_series, experiment
from mcsgen.simulation.paper import simulate
from mcsgen.simulation.responses import contaminated
from tests.helpers import kinds, oracle


def test_the_curve_is_the_plain_one_of_the_rows_that_remain_and_the_others_are_listed():
    x, y, _ = simulate("logistic", 100, 0.1, 3)
    spoilt = contaminated(np.random.default_rng(0), y, 0.1)
    weights = np.arange(100) != 0  # positions count a row of weight 0 too
    fit = MonotoneSpline(loss="robust", noise="constant").fit(x, spoilt, weights)
    assert fit.diagnostics_[0].rows == tuple(np.flatnonzero((spoilt != y) & weights))
    kept = (spoilt == y) & weights
    plain = oracle(x[kept], y[kept], fit.knots_, fit.lam_, stiffness=fit.noise_.stiffness)
    assert_allclose(fit.coef_, plain, atol=1e-6)
    marked = np.vstack([each.get_offsets() for each in fit.plot(band=False).collections[1:]])
    assert sorted(marked[:, 0]) == sorted(x[list(fit.diagnostics_[0].rows)])


@pytest.mark.parametrize("factor", [100, 1e12])
@pytest.mark.parametrize(("replicates", "row"), [(3, 22), (2, 14), (1, 5)])
def test_one_mistyped_well_changes_neither_direction_nor_curve(factor, replicates, row):
    (x, y, truth, *_), _ = dilution_series(np.random.default_rng(1), 8, 3, 1, replicates, sd=2)
    y[row] = factor * (abs(y[row]) + 5)
    fit = MonotoneSpline(loss="robust", log_x=True).fit(x, y)
    assert fit.direction_ == "decreasing" and row in fit.diagnostics_[0].rows
    assert_allclose(fit.predict(x), truth(x), atol=6)


@pytest.mark.parametrize("curve", ["logistic", "growth", "erf"])
def test_clean_data_lose_almost_nothing(curve):
    errors = []
    for x, y, truth in (simulate(curve, 100, 0.1, seed) for seed in range(15)):
        fits = (MonotoneSpline(loss=loss).fit(x, y) for loss in ("robust", "squared"))
        errors.append([np.linalg.norm(fit.predict(x) - truth(x)) for fit in fits])
    assert np.divide(*np.mean(errors, axis=0)) < 1.1


def test_an_outlier_is_judged_by_the_noise_where_it_lies():
    x, y, *_ = experiment(np.random.default_rng(0), "rating, geometric", 80)
    assert kinds(MonotoneSpline(loss="robust").fit(x, y)) == []
    y[10] *= 3  # far less than the noise at the top
    assert MonotoneSpline(loss="robust").fit(x, y).diagnostics_[0].rows == (10,)
