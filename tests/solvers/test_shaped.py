from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls

from mcsgen import MonotoneSpline
from mcsgen.simulation.paper import simulate
from mcsgen.solvers import general_qp, shaped
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import ExactSolver
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.shape import Shape
from mcsgen.splines.basis import SplineBasis
from tests.helpers import scipy_basis, scipy_roughness_root


def messy(seed, exact=False, decades=2):
    """Uneven x and weights, data that may defy the shape, and a shape that some curve has."""
    rng = np.random.default_rng(seed)
    n, sign = rng.choice([5, 12, 60]), int(rng.choice([1, -1]))
    x = np.cumsum(np.append(0, 10 ** rng.uniform(-decades, 0, n - 1)))
    x /= x[-1]
    knots = x[np.unique(np.linspace(0, n - 1, rng.choice([2, 6, 25])).astype(int))]
    curve = 2 * [x**3, np.tanh(20 * x - 10), 0 * x, np.sin(7 * x), np.sqrt(x)][rng.integers(5)]
    pinned = [(), (), (rng.random(),), (0.0, 1.0), (0.3, 0.6)][rng.integers(5)]
    low, high = sorted(sign * np.array([rng.choice([-np.inf, 0]), rng.choice([np.inf, 1.5])]))
    curvature = 0 if exact else int(rng.integers(-1, 2))

    def height(at):
        return 1.5 * at - 0.5 * curvature * at * (1 - at)

    shape = Shape(
        sign, exact, sign * curvature, low, high,
        tuple((at, sign * height(at)) for at in pinned), rng.choice([0, 0.3]),
    )  # fmt: skip
    equations = NormalEquations(SplineBasis(knots), x, curve, 10 ** rng.uniform(-1, 1, n))
    responses = sign * curve + rng.choice([1e-3, 0.05, 0.5]) * rng.standard_normal((19, n))
    hessian = Hessian(equations.basis, equations.gram, 10 ** rng.uniform(-6, 0))
    return equations, hessian, shape, equations.project(responses)


def inequalities(knots, shape):
    """Every constraint in full, as unit rows · γ ≥ limits, from SciPy's basis."""
    identity, vector = np.eye(len(knots) + 2), np.pad(knots, 3, mode="edge")
    steps = (vector[4:-1] - vector[1:-4]) / 3
    parts = [(identity, shape.low), (-identity, -shape.high)]
    if shape.sign:
        parts.append((shape.sign * np.diff(identity, axis=0), shape.min_slope * steps))
    if shape.curvature:
        parts.append((shape.curvature * scipy_basis(knots, knots, 2), 0.0))
    for at, height in shape.pins:
        row = scipy_basis(knots, np.array([at]))
        parts += [(row, height), (-row, -height)]
    rows = np.vstack([rows for rows, _ in parts])
    limits = np.concatenate([np.broadcast_to(limit, len(rows)) for rows, limit in parts])
    lengths = np.linalg.norm(rows, axis=1)
    return rows / lengths[:, None], limits / lengths


def assert_optimal(equations, hessian, shape, rhs, found):
    knots = equations.basis.knots
    basis, root = scipy_basis(knots, equations.x), scipy_roughness_root(knots)
    matrix = basis.T @ (equations.weights[:, None] * basis) + hessian.lam * root.T @ root
    rows, limits = inequalities(knots, shape)
    for side, coef in zip(rhs, found, strict=True):
        margins, gradient = rows @ coef - limits, matrix @ coef - side
        assert margins.min() > -1e-9
        binding = np.vstack((rows[margins < 1e-9], 0 * coef))
        unbalanced = nnls(binding.T, gradient, maxiter=10_000)[1]
        assert unbalanced < 1e-8 * equations.total_weight + 1e-13 * np.abs(matrix).max()


def test_pivoting_meets_the_optimality_conditions_of_any_combination():
    for seed in range(120):
        equations, hessian, shape, rhs = messy(seed)
        if seed % 6 == 0:
            shape = Shape(0, curvature=shape.curvature, pins=shape.pins)
        found = shaped.solve(hessian, shape, rhs)
        assert not np.isnan(found).any(), seed
        assert_optimal(equations, hessian, shape, rhs[::9], found[::9])
        assert (shape.sign * np.diff(found)).min() >= 0
        assert shape.low <= found.min() <= found.max() <= shape.high


def test_pivoting_agrees_with_daqp_on_nearly_equal_knots():
    for seed in range(40):
        _, hessian, shape, rhs = messy(seed, decades=6)
        expected = general_qp.solve(hessian, shape, rhs[:3])
        assert_allclose(shaped.solve(hessian, shape, rhs[:3]), expected, atol=1e-6, equal_nan=False)


def test_the_barrier_agrees_with_cuts_and_keeps_the_slope():
    grid, solved = np.linspace(0, 1, 2000), []
    for seed in range(30):
        equations, hessian, shape, rhs = messy(seed, exact=True)
        found = shaped.solve(hessian, shape, rhs)
        solved.append(certified := ~np.isnan(found[:, 0]))
        expected = general_qp.solve(hessian, shape, rhs[certified][:2])
        assert_allclose(found[certified][:2], expected, atol=shaped.BARRIER_ERROR)
        slopes = shape.sign * scipy_basis(equations.basis.knots, grid, 1) @ found[certified].T
        assert slopes.min() > shape.min_slope - 1e-8
    assert np.mean(solved) > 0.99


@pytest.mark.parametrize("curvature", [1, -1])
def test_rough_fits_that_stall_block_steps_are_still_solved(curvature):
    x, y, _ = simulate("erf", 100, 0.01)
    equations = NormalEquations(SplineBasis(np.linspace(0, 1, 90)), x, y, np.ones(100))
    hessian, shape = Hessian(equations.basis, equations.gram, 1e-11), Shape(1, False, curvature)
    rhs = equations.project(y - 5 + 0.01 * np.random.default_rng(0).standard_normal((48, 100)))
    assert_allclose(
        shaped.solve(hessian, shape, rhs), general_qp.solve(hessian, shape, rhs), atol=1e-6
    )


@pytest.mark.parametrize("exact", [False, True])
def test_a_row_depends_on_no_other_even_if_that_has_no_solution(exact):
    _, hessian, shape, rhs = messy(4, exact)
    rhs[3] = np.nan
    together = shaped.solve(hessian, shape, rhs)
    assert_array_equal(np.isnan(together).any(axis=1), np.arange(len(rhs)) == 3)
    assert_array_equal(together, [shaped.solve(hessian, shape, row[None])[0] for row in rhs])


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    "shape",
    [
        Shape(1, pins=((0.2, 1.0), (0.7, 0.999))),
        Shape(1, low=0.0, high=1.0, min_slope=1.001),
        Shape(-1, high=0.0, pins=((0.0, 1e-6),)),
        Shape(1, curvature=1, pins=((0.0, 0.0), (0.5, 0.501), (1.0, 1.0))),
    ],
)
def test_a_contradiction_gives_no_curve(shape, exact):
    _, hessian, _, rhs = messy(4)
    assert np.isnan(shaped.solve(hessian, replace(shape, exact=exact), rhs)).all()


def test_constraints_that_leave_only_a_line_give_that_line():
    for seed in range(10):
        equations, hessian, _, rhs = messy(seed)
        shape = Shape(1, curvature=1, low=0.0, high=1.0, pins=((0.3, 0.3), (0.6, 0.6), (1.0, 1.0)))
        for coef in ExactSolver(hessian, shape).solve(rhs[:3]):
            beyond = equations.x >= 0.3
            assert_allclose(equations.values(coef)[beyond], equations.x[beyond], atol=1e-6)


def test_a_wrong_bend_across_tiny_knot_gaps_is_not_certified():
    basis = SplineBasis(np.array([0, 0.3, *(0.5 + 1e-8 * np.arange(6)), 0.7, 1]))
    line = np.append(0, np.cumsum(basis.slope_steps))
    curves = np.array([line + abs(line - 0.5) / 2, line - abs(line - 0.5) / 2])
    for curvature, refused in ((1, [False, True]), (-1, [True, False])):
        certified = Shape(1, curvature=curvature).certified(basis, curves, 1e-6)
        assert np.isnan(certified[:, 0]).tolist() == refused


def test_a_free_curve_that_meets_a_bound_between_its_ends_goes_to_the_general_solver():
    x = np.linspace(0, 1, 40)
    equations = NormalEquations(SplineBasis(x[::3]), x, np.sin(np.pi * x), np.ones(40))
    hessian, shape = Hessian(equations.basis, equations.gram, 1e-4), Shape(0, low=-1.0, high=0.8)
    rhs = np.outer([0.5, 1], equations.rhs)
    assert np.isnan(shaped.solve(hessian, shape, rhs)[:, 0]).tolist() == [False, True]
    assert_optimal(equations, hessian, shape, rhs, ExactSolver(hessian, shape).solve(rhs))


@pytest.mark.parametrize(
    "options",
    [
        {"curvature": "convex", "bounds": (0.5, 9), "family": "poisson"},
        {"condition": "exact", "pins": {0: 3}, "family": "poisson"},
    ],
)
def test_a_band_needs_no_general_solver_and_does_not_depend_on_the_threads(options, monkeypatch):
    x = np.linspace(-1, 1, 40)
    fit = MonotoneSpline(**options).fit(x, np.random.default_rng(0).poisson(3 * np.exp(x)))
    solve, bands = general_qp.solve, []

    def for_fits_only(hessian, shape, rhs, is_fit):
        assert is_fit and shape.needs_cuts
        return solve(hessian, shape, rhs)

    monkeypatch.setattr(general_qp, "solve", for_fits_only)
    for threads in "13":
        monkeypatch.setenv("MCSGEN_NUM_THREADS", threads)
        band = fit.confidence_band(n_boot=1100, random_state=0)
        bands.append([band.lower, band.upper])
    assert_array_equal(*bands)


def test_a_plain_band_compiles_no_kernel_for_shapes(cubic, monkeypatch):
    monkeypatch.delattr(shaped, "solve")
    MonotoneSpline().fit(*cubic).confidence_band(n_boot=40)
    with pytest.raises(AttributeError):
        MonotoneSpline(min_slope=0.1).fit(*cubic)
