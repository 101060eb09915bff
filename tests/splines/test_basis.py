import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline

from mcsgen import check_monotone
from mcsgen.splines.basis import SplineBasis
from mcsgen.splines.knots import automatic_count, distinct_values, place_knots
from tests.helpers import scipy_basis, scipy_roughness_root

gaps = st.lists(st.floats(0.01, 10), min_size=1, max_size=15)


@given(gaps)
def test_basis_and_penalty_match_scipy(widths):
    knots = np.cumsum([-3, *widths])
    basis, x = SplineBasis(knots), np.linspace(knots[0], knots[-1], 37)
    assert_allclose(basis.matrix(x).toarray(), scipy_basis(knots, x), atol=1e-11)
    ours, theirs = basis.roughness_root(), scipy_roughness_root(knots)
    assert_allclose(ours.T @ ours, theirs.T @ theirs, atol=1e-9 * np.abs(theirs).max() ** 2)


def test_knots_are_those_of_r(r_fit):
    cubic = r_fit["monotone_cubic"]
    assert_allclose(place_knots(r_fit["x"], "auto"), r_fit["smoothing_knots"], atol=1e-12)
    assert_allclose(place_knots(r_fit["x"], cubic["n_basis"] - 2), cubic["knots"], atol=1e-12)


@pytest.mark.parametrize(("distinct", "count"), [(49, 49), (100, 62), (200, 100), (5000, 204)])
def test_automatic_count(distinct, count):
    assert automatic_count(distinct) == count


def test_nearly_equal_x_count_as_one(ph):
    assert (len(distinct_values(ph[0])), len(place_knots(ph[0], "auto"))) == (253, 103)


@pytest.mark.parametrize("second", [3.5, 4.0, 5.5])
def test_exact_condition_ends_at_the_boundary_of_figure_1(second):
    edge = second - (second - 3) ** 2 / (6 - 3)
    assert check_monotone([0, 1], [edge - 1e-4, second, 3, 6]) == (False, True, True)
    assert check_monotone([0, 1], [edge + 1e-4, second, 3, 6]) == (False, False, True)


@given(gaps, st.integers(0, 10**6))
def test_conditions_agree_with_the_slope_on_a_fine_grid(widths, seed):
    knots = np.cumsum([0, *widths])
    coef = np.cumsum(np.random.default_rng(seed).normal(1, 0.8, len(knots) + 2))
    slope = BSpline(np.pad(knots, 3, mode="edge"), coef, 3).derivative()
    grid = np.linspace(knots[:-1], knots[1:], 2000).ravel()
    expected = np.diff(coef).min() >= 0, slope(grid).min() >= 0, slope(knots).min() >= 0
    assert check_monotone(knots, coef) == expected == check_monotone(knots, -coef, "decreasing")
