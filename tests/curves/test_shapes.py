from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcsgen import MonotoneSpline, check_monotone
from mcsgen.simulation.paper import simulate
from tests.helpers import scipy_basis, scipy_roughness_root

OPTIONS = {"curvature": "convex", "bounds": (0.5, 2.4), "pins": {0: 1.1}, "min_slope": 0.5}
COMBINATIONS = [
    dict(chosen) for size in range(1, 5) for chosen in combinations(OPTIONS.items(), size)
]


def by_cvxpy(x, y, knots, lam, exact, curvature=None, bounds=None, pins=None, min_slope=0):
    coef, grid = cp.Variable(len(knots) + 2), np.linspace(knots[0], knots[-1], 3000)
    vector = np.pad(knots, 3, mode="edge")
    steps = (vector[4:-1] - vector[1:-4]) / 3
    rules = [
        scipy_basis(knots, grid, 1) @ coef >= min_slope
        if exact
        else cp.diff(coef) >= min_slope * steps
    ]
    rules += [scipy_basis(knots, knots, 2) @ coef >= 0] if curvature else []
    rules += [coef[0] >= bounds[0], coef[-1] <= bounds[1]] if bounds else []
    rules += [scipy_basis(knots, at) @ coef == value for at, value in (pins or {}).items()]
    loss = cp.sum_squares(y - scipy_basis(knots, x) @ coef) + lam * cp.sum_squares(
        scipy_roughness_root(knots) @ coef
    )
    cp.Problem(cp.Minimize(loss), rules).solve(cp.CLARABEL)
    return coef.value


@pytest.mark.parametrize("condition", ["sufficient", "exact"])
@pytest.mark.parametrize("options", COMBINATIONS, ids="+".join)
def test_every_combination_is_optimal_and_holds_in_its_band(options, condition):
    x, y, _ = simulate("exp", 60, 0.4, 3)
    fit = MonotoneSpline(1e-5, 9, condition=condition, **options).fit(x, y)
    assert_allclose(
        fit.coef_, by_cvxpy(x, y, fit.knots_, 1e-5, condition == "exact", **options), atol=5e-4
    )
    band = fit.confidence_band([-0.9, 0, 0.9], n_boot=40, random_state=0)
    assert (band.upper - band.lower)[[0, 2]].min() > 0
    if "bounds" in options:
        assert 0.5 <= band.lower.min() <= band.upper.max() <= 2.4
    if "pins" in options:
        assert_allclose([band.lower[1], band.upper[1]], 1.1, atol=1e-6)


def test_a_decreasing_concave_fit_mirrors_an_increasing_convex_one(cubic):
    x, y = cubic
    rising = MonotoneSpline(curvature="convex", min_slope=0.2, bounds=(None, 0.7)).fit(x, y)
    falling = MonotoneSpline(curvature="concave", min_slope=0.2, bounds=(-0.7, None)).fit(x, -y)
    assert_allclose(falling.coef_, -rising.coef_, atol=1e-8)


def test_the_exact_condition_recovers_a_cubic_that_ordered_coefficients_cannot():
    x = np.linspace(-1, 1, 50)
    exact, ordered = (
        MonotoneSpline(0, 2, condition=c).fit(x, x**3) for c in ("exact", "sufficient")
    )
    assert_allclose(exact.predict(x), x**3, atol=1e-7)
    assert np.abs(ordered.predict(x) - x**3).max() > 0.05
    assert check_monotone(exact.knots_, exact.coef_) == (False, True, True)


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": (0, 1), "pins": {0: 2}},
        {"bounds": (0, 1), "min_slope": 5},
        {"pins": {0: 1, 0.5: 0}, "direction": "increasing"},
        {"pins": {-0.5: 0, 0: 1, 0.5: 1.1}, "curvature": "convex"},
    ],
)
def test_contradictions_are_named(cubic, options):
    with pytest.raises(ValueError, match="contradict") as error:
        MonotoneSpline(**options).fit(*cubic)
    assert all(name in str(error.value) for name in options)
