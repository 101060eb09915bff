import json

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor

from mcsgen import MonotoneGAM, MonotoneSpline
from mcsgen.additive import procedure
from mcsgen.simulation.additive import SHAPES, simulate
from tests.helpers import rngs, scipy_basis, scipy_roughness_root

pytestmark = pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
SIGNS = {"increasing": 1, "decreasing": -1}


def saved(gam, folder):
    gam.save(folder / "model.json")
    return json.loads((folder / "model.json").read_text())


def response(rng, family, total, weights):
    if family == "binomial":
        return rng.binomial(weights, expit(total)) / weights
    if family == "poisson":
        return rng.poisson(weights * np.exp(total)) / weights
    return total + 0.3 * rng.standard_normal(len(total)) / np.sqrt(weights)


def cvxpy_sum(terms, columns, y, weights, family):
    total, penalty, constraints = cp.Variable(), 0, []
    for term, x in zip(terms, columns.T, strict=True):
        if term["shape"] == "category":
            total += (x[:, None] == term["levels"][1:]) @ cp.Variable(len(term["levels"]) - 1)
        elif term["shape"] == "linear":
            total += x * cp.Variable()
        else:
            knots = np.array(term["knot_vector"][3:-3])
            coefficients = cp.Variable(len(knots) + 2)
            total += scipy_basis(knots, x) @ coefficients
            stiffness, unit = (
                term["lam"] * np.array(term["stiffness"]),
                (knots - knots[0]) / np.ptp(knots),
            )
            changes = np.diff(scipy_basis(unit, unit, 2), axis=0)
            changes *= np.sqrt(term["steady"] * stiffness * np.diff(unit) / 3)[:, None]
            penalty += cp.sum_squares(
                np.vstack((scipy_roughness_root(knots, stiffness), changes)) @ coefficients
            )
            constraints += [coefficients[0] == 0]
            if term["shape"] in SIGNS:
                constraints += [SIGNS[term["shape"]] * cp.diff(coefficients) >= 0]
    cumulant = {"gaussian": cp.square(total) / 2, "binomial": cp.logistic(total)}
    loss = 2 * weights @ (cumulant.get(family, cp.exp(total)) - cp.multiply(y, total))
    cp.Problem(cp.Minimize(loss + penalty), constraints).solve(cp.CLARABEL)
    return {"gaussian": np.asarray, "binomial": expit, "poisson": np.exp}[family](total.value)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
@pytest.mark.parametrize("seed", range(5))
def test_the_fit_is_cvxpys_optimum(family, seed, tmp_path, monkeypatch):
    rng, n = np.random.default_rng(seed), 60 + 20 * seed
    columns = rng.uniform(size=(n, 5)) + 0.3 * rng.uniform(size=(n, 1))
    columns[:, 4] = rng.integers(3, size=n)
    # The waves break the order of any monotone term, so constraints bind.
    total = np.sin(rng.uniform(4, 9, 5) * columns).sum(axis=1) / 2
    monkeypatch.setattr(procedure, "HEED", 0.0)  # the weights stay those that were given
    shapes = [*rng.permutation(["increasing", "decreasing", "smooth", "linear"]), "category"]
    weights = rng.integers(5, 20, n)
    y = response(rng, family, total, weights)
    gam = MonotoneGAM(shapes, family).fit(columns, y, weights)
    terms = saved(gam, tmp_path)["terms"]
    steps = [np.diff(term["coefficients"]) for term in terms if term["shape"] in SIGNS]
    assert np.abs(np.concatenate(steps)).min() < 1e-9
    assert_allclose(gam.predict(columns), cvxpy_sum(terms, columns, y, weights, family), atol=5e-4)


@pytest.mark.parametrize(
    ("family", "peer"),
    [
        ("gaussian", LinearRegression()),
        ("binomial", LogisticRegression(C=np.inf, tol=1e-12, solver="newton-cholesky")),
        ("poisson", PoissonRegressor(alpha=0, tol=1e-12, solver="newton-cholesky")),
    ],
)
def test_lines_and_categories_give_the_glm(family, peer):
    rng = np.random.default_rng(1)
    x, level = rng.normal(size=200), rng.integers(3, size=200)
    y = response(rng, family, 0.6 * x - 0.4 * level, np.ones(200, dtype=int))
    dummies, columns = np.c_[x, level == 1, level == 2], np.c_[x, level]
    peer.fit(dummies, y)
    expected = peer.predict_proba(dummies)[:, 1] if family == "binomial" else peer.predict(dummies)
    gam = MonotoneGAM(["linear", "category"], family).fit(columns, y)
    assert_allclose(gam.predict(columns), expected, atol=1e-5)
    assert gam.df_ == pytest.approx(4)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_one_term_gives_the_curve_and_band_of_monotone_spline(family):
    rng = np.random.default_rng(2)
    x, weights, new = rng.uniform(size=80), rng.integers(5, 9, 80), np.linspace(0.05, 0.95, 9)
    y = response(rng, family, -2 * x**3, weights)
    spline = MonotoneSpline(family=family).fit(x, y, weights)
    gam = MonotoneGAM(family=family).fit(x[:, None], y, weights)
    ours, theirs = (m.confidence_band(new[:, None], random_state=0) for m in (gam, spline))
    assert_allclose(ours.to_frame().iloc[:, 1:], theirs.to_frame().iloc[:, 1:], atol=1e-10)
    assert gam.terms_ == {"x0": "decreasing"} and gam.df_ == pytest.approx(spline.df_)


def test_terms_are_centred_add_up_and_are_monotone_far_beyond_the_data():
    for rng in rngs(15):
        n = rng.integers(12, 120)
        columns = np.c_[rng.lognormal(0, 2, n), rng.integers(5, size=n), rng.normal(size=n)]
        y, weights = rng.normal(size=n) + np.sin(3 * columns).sum(axis=1), rng.uniform(0.2, 3, n)
        gam = MonotoneGAM(["increasing", "decreasing", "auto"]).fit(columns, y, weights)
        terms = [gam.term_band(at, x, n_boot=40).fit for at, x in enumerate(columns.T)]
        assert_allclose(np.average(terms, axis=1, weights=weights), 0, atol=1e-8)
        assert_allclose(gam.intercept_ + sum(terms), gam.predict(columns), atol=1e-10)
        for at, shape in enumerate(gam.terms_.values()):
            path = np.tile(columns[0], (600, 1))
            path[:, at] = np.sinh(np.linspace(-9, 9, 600))
            assert (SIGNS[shape] * np.diff(gam.predict(path))).min() >= -1e-13


def test_units_origins_and_the_order_of_rows_change_nothing():
    columns, y = simulate(rng := np.random.default_rng(5), 150)
    moved, order = columns * [1e-9, 1e4, 1, 3] + [0, 1e10, -5, 0], rng.permutation(150)
    other = MonotoneGAM(SHAPES).fit(moved[order], 1e8 + 50 * y[order], np.full(150, 1e-6))
    expected = MonotoneGAM(SHAPES).fit(columns, y).predict(columns)
    assert_allclose((other.predict(moved) - 1e8) / 50, expected, atol=1e-5)


def test_rows_of_no_weight_are_as_if_dropped(noisy):
    frame, terms, y = noisy
    kept = (frame.site != "east").to_numpy()
    weighted = MonotoneGAM(terms).fit(frame, y, kept)
    dropped = MonotoneGAM(terms).fit(frame[kept], y[kept])
    assert weighted.summary() == dropped.summary()


@pytest.mark.parametrize("slope", [0, 2])
def test_data_without_noise_are_met_exactly(slope):
    columns = np.random.default_rng(0).uniform(size=(30, 2))
    y = 7 + slope * (columns[:, 0] - columns[:, 1])
    band = MonotoneGAM().fit(columns, y).confidence_band(columns, n_boot=100)
    assert_allclose([band.lower, band.fit, band.upper], [y] * 3, atol=1e-5)
