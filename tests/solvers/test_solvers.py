import multiprocessing
import runpy
import signal
import sys

import cvxpy as cp
import mpmath
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mcsgen import MonotoneSpline, fit_many
from mcsgen.solvers import compile_notice, compiled, general_qp, shaped
from mcsgen.solvers.cone import paper_programme
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import ExactSolver
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.shape import Shape, SolverError
from mcsgen.splines.basis import SplineBasis
from tests.helpers import oracle, python, scipy_basis, scipy_roughness_root

problems = st.tuples(
    st.integers(0, 10**6), st.integers(2, 25), st.floats(-9, 1), st.sampled_from([1, -1, 0])
)


def posed(seed, count, log_lam, sign):
    rng, knots = np.random.default_rng(seed), np.linspace(0, 1, count)
    x = rng.random(60)
    y = (sign or 1) * rng.uniform(0, 3) * x ** rng.uniform(0.3, 5) + rng.standard_normal(60)
    equations = NormalEquations(SplineBasis(knots), x, y, rng.uniform(0.2, 3, 60))
    return equations, Hessian(equations.basis, equations.gram, 10**log_lam), Shape(sign)


@pytest.mark.parametrize("solver", ["auto", "ecos"])
def test_fits_agree_with_r(r_fit, solver):
    x, y, cubic = r_fit["x"], r_fit["y"], r_fit["monotone_cubic"]
    cases = [(case["lam"], "auto", case["fitted"]) for case in r_fit["monotone_smoothing"]]
    for lam, knots, fitted in [*cases, (0, cubic["n_basis"] - 2, cubic["fitted"])]:
        fit = MonotoneSpline(lam, knots, r_fit["direction"], solver=solver).fit(x, y)
        assert_allclose(
            fit.predict(x), fitted, rtol=0, atol={"auto": 1e-7, "ecos": 3e-4}[solver] * y.std()
        )


@given(problems)
def test_every_solver_agrees_with_bounded_least_squares(problem):
    equations, hessian, shape = posed(*problem)
    expected = equations.values(
        oracle(
            equations.x,
            equations.y,
            equations.basis.knots,
            hessian.lam,
            shape.sign,
            equations.weights,
        )
    )
    for solver, tolerance in (("auto", 1e-7), ("ecos", 2e-3)):
        found = ExactSolver(hessian, shape, solver).fit(equations).coefficients
        assert_allclose(equations.values(found), expected, atol=tolerance)
    if shape.sign:
        assert_allclose(
            equations.values(general_qp.solve(hessian, shape, equations.rhs[None])[0]),
            expected,
            atol=1e-6,
        )


@given(problems)
def test_solutions_meet_the_optimality_conditions(problem):
    equations, hessian, _ = posed(*problem)
    coef, knots = ExactSolver(hessian, Shape(1)).fit(equations).coefficients, equations.basis.knots
    basis, root = scipy_basis(knots, equations.x), scipy_roughness_root(knots)
    gradient = basis.T @ (
        equations.weights * (basis @ coef - equations.y)
    ) + hessian.lam * root.T @ (root @ coef)
    multipliers = -np.cumsum(gradient)
    assert np.diff(coef).min() >= 0
    assert multipliers.min() > -1e-6
    assert_allclose(multipliers * np.append(np.diff(coef), 1), 0, atol=1e-6)


def test_the_papers_own_cone_programme_gives_the_same_fit(cubic):
    equations = NormalEquations(SplineBasis(np.linspace(-1, 1, 12)), *cubic, np.ones(80))
    expected = oracle(*cubic, equations.basis.knots, 1e-3)
    assert_allclose(paper_programme(equations, 1e-3).solve(equations.y), expected, atol=3e-4)


@pytest.mark.parametrize("lam", [1e-12, 0.135, 1e8])
def test_nearly_equal_knots_lose_no_accuracy(lam):
    rng = np.random.default_rng(0)
    x = np.cumsum(np.append(0, 10 ** rng.uniform(-7, 0, 15)))
    y = rng.standard_normal(16)
    fit = MonotoneSpline(lam, x, None).fit(x, y)
    with mpmath.workdps(60):  # Reinsch's form of the natural smoothing spline
        gaps = np.diff([mpmath.mpf(value) for value in x]) / x[-1]
        q, r = mpmath.zeros(16, 14), mpmath.zeros(14)
        for j in range(14):
            q[j, j], q[j + 2, j] = 1 / gaps[j], 1 / gaps[j + 1]
            q[j + 1, j], r[j, j] = -q[j, j] - q[j + 2, j], (gaps[j] + gaps[j + 1]) / 3
            if j:
                r[j, j - 1] = r[j - 1, j] = gaps[j] / 6
        exact = mpmath.lu_solve(mpmath.eye(16) + lam * q * r**-1 * q.T, mpmath.matrix(y))
    assert_allclose(fit.predict(x), np.array(exact.tolist(), dtype=float)[:, 0], atol=1e-6)


def test_a_row_does_not_depend_on_its_lane():
    equations, hessian, shape = posed(1, 20, -6, 1)
    rhs = equations.project(np.random.default_rng(0).standard_normal((100, 60)))
    together = ExactSolver(hessian, shape).solve(rhs)
    assert_allclose(
        together, [ExactSolver(hessian, shape).solve(row[None])[0] for row in rhs], atol=1e-11
    )


def test_an_unsolvable_row_raises_and_does_not_loop():
    _, hessian, shape = posed(1, 10, -3, 1)
    with pytest.raises(SolverError, match="optimality"):
        ExactSolver(hessian, shape).solve(np.full((1, 12), np.nan))


def test_ecos_takes_over_the_rows_that_daqp_gives_up(monkeypatch):
    equations, hessian, _ = posed(1, 10, -3, 1)
    problem, rhs = ExactSolver(hessian, Shape(1, curvature=1)), np.outer([1, 2], equations.rhs)
    expected = problem.solve(rhs)
    monkeypatch.setattr(shaped, "solve", lambda *_: np.full_like(rhs, np.nan))
    monkeypatch.setattr(general_qp, "solve", lambda *_: expected * [[1], [np.nan]])
    assert_allclose(problem.solve(rhs), expected, atol=1e-3)


def _many(seed):
    x = np.linspace(0, 1, 30)
    return fit_many(x, x + np.random.default_rng(seed).standard_normal((1200, 30)), 1e-3).coef


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_worker_solves_after_its_parent_used_threads(monkeypatch):
    monkeypatch.setenv("MCSGEN_NUM_THREADS", "2")
    monkeypatch.setattr("mcsgen.solvers.active_set.THREADED_FROM", 0)
    expected = _many(0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(_many, [0]).get(60), expected)


def test_kernels_run_where_no_cache_can_be_written():
    # A function with no source file leaves numba without a folder, as a read-only install does.
    run = python(
        "-c", "from mcsgen.solvers.compiled import kernel; print(kernel(lambda x: x + 1)(2))"
    )
    assert run.stdout.strip() == "3", run.stderr


def test_a_terminal_is_told_once_of_our_compiling_and_not_of_loading(tmp_path, monkeypatch, capsys):
    def told(compile_with, source):
        assert compile_with(runpy.run_path(source, run_name="builtins")["one"])() == 1
        return capsys.readouterr()

    sources = [tmp_path / f"{name}.py" for name in "abc"]
    for source in sources:
        source.write_text(f"def {source.stem}(): return 1\none = {source.stem}")
    monkeypatch.setattr(compiled._notice, "_said", False)
    assert told(compiled.kernel, sources[0]) == ("", "")  # no terminal
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert told(compiled.kernel, sources[0]) == ("", "")  # from the cache
    assert told(numba.njit, sources[0]) == ("", "")
    assert told(compiled.kernel, sources[1]) == ("", compile_notice.ONCE + "\n")
    assert told(compiled.kernel, sources[2]) == ("", "")


def test_a_ctrl_c_that_ecos_swallowed_is_raised_again(cubic, monkeypatch):
    pytest.importorskip("ecos")
    solve, failures = cp.Problem.solve, [cp.SolverError("interrupted")]

    def interrupted_once(problem, **options):
        if failures:
            raise failures.pop()
        return solve(problem, **options)

    monkeypatch.setattr(cp.Problem, "solve", interrupted_once)
    monkeypatch.setattr(signal, "raise_signal", (raised := []).append)
    MonotoneSpline(1e-3, 6, solver="ecos").fit(*cubic)
    assert raised == [signal.SIGINT]


def test_without_ecos_clarabel_stands_in_and_says_so(cubic, monkeypatch):
    monkeypatch.setitem(sys.modules, "ecos", None)
    with pytest.warns(UserWarning, match="ECOS is not installed, so Clarabel"):
        fit = MonotoneSpline(1e-3, 6, solver="ecos").fit(*cubic)
    assert_allclose(fit.coef_, oracle(*cubic, fit.knots_, 1e-3), atol=1e-3)
