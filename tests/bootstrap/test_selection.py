import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcsgen import MonotoneSpline, fit_many, mse_threshold, tie_matrix
from mcsgen.simulation.paper import simulate
from tests.helpers import oracle, scipy_basis, scipy_roughness_root


def test_gcv_agrees_with_smooth_spline(r_fit):
    x, y, expected = r_fit["x"], r_fit["y"], r_fit["smooth_spline_gcv"]
    fit = MonotoneSpline("gcv", direction=None).fit(x, y)
    assert (fit.lam_, fit.df_) == pytest.approx((expected["lam"], expected["df"]), rel=5e-3)
    assert_allclose(fit.predict(x), expected["fitted"], atol=3e-4 * y.std())


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_gcv_on_the_polarization_data(ph):
    fit = MonotoneSpline("gcv", direction=None, noise="constant").fit(*ph)
    assert (fit.lam_, fit.df_) == pytest.approx((6.15e-10, 62.96), rel=5e-3)


@pytest.mark.parametrize("criterion", ["gcv", "aic", "bic", "reml", "cv"])
def test_the_choice_minimises_the_criterion_computed_from_its_definition(cubic, criterion):
    x, y = cubic
    fit = MonotoneSpline(criterion, 10, cv_folds=80).fit(x, y)
    basis, root = scipy_basis(fit.knots_, x), scipy_roughness_root(fit.knots_)

    def score(lam):
        system = basis.T @ basis + lam * root.T @ root
        hat = basis @ np.linalg.solve(system, basis.T)
        residuals, df = y - hat @ y, np.trace(hat)
        return {
            "gcv": residuals @ residuals / (1 - df / 80) ** 2,
            "aic": 80 * np.log(residuals @ residuals) + 2 * df,
            "bic": 80 * np.log(residuals @ residuals) + np.log(80) * df,
            "reml": 78 * np.log(y @ residuals) + np.linalg.slogdet(system)[1] - 10 * np.log(lam),
            "cv": np.mean((residuals / (1 - np.diag(hat))) ** 2),
        }[criterion]

    assert fit.lam_ == pytest.approx(min(np.geomspace(1e-6, 1, 500), key=score), rel=0.03)
    assert fit.selection_.plot().get_ylabel() == criterion.upper()


@pytest.mark.parametrize("criterion", ["gcv", "aic", "bic", "cv"])
def test_a_sharper_curve_gets_more_knots(criterion):
    smooth, sharp = (
        MonotoneSpline(0, criterion).fit(*simulate(c, 300, 0.1)[:2]) for c in ("exp", "erf")
    )
    assert len(smooth.knots_) < 9 < 14 < len(sharp.knots_)


@pytest.mark.parametrize("penalty", ["uniform", "adaptive"])
def test_the_chosen_lam_gives_the_same_curve_again(cubic, penalty):
    fit = MonotoneSpline(penalty=penalty).fit(*cubic)
    assert_allclose(
        MonotoneSpline(fit.lam_, penalty=penalty).fit(*cubic).coef_, fit.coef_, atol=1e-12
    )


def test_the_adaptive_penalty_is_closer_to_a_curve_with_one_sharp_bend():
    errors = []
    for seed in range(30):
        x, y, truth = simulate("growth", 100, 0.1, [9, seed])
        errors.append(
            [
                np.std(MonotoneSpline(penalty=p).fit(x, y).predict(x) - truth(x))
                for p in ("adaptive", "uniform")
            ]
        )
    assert np.divide(*np.mean(errors, axis=0)) < 0.95


def test_theorem_3_gives_the_fit_and_its_df_from_its_ties(cubic):
    x, y = cubic
    fit = MonotoneSpline(1e-5, 15).fit(x, y)
    merge = tie_matrix(fit.coef_)
    basis, root = scipy_basis(fit.knots_, x) @ merge.T, scipy_roughness_root(fit.knots_) @ merge.T
    smoother = np.linalg.solve(basis.T @ basis + 1e-5 * root.T @ root, basis.T)
    assert len(merge) < 17
    assert_allclose(merge.T @ smoother @ y, oracle(x, y, fit.knots_, 1e-5), atol=1e-8)
    assert fit.df_ == pytest.approx(np.trace(basis @ smoother))


def test_proposition_2_by_monte_carlo():
    x = np.linspace(-1, 1, 50)
    noise = np.random.default_rng(0).normal(0, 0.3, (20_000, 50))
    curves = fit_many(x, x**3 + noise, 0, 10, "increasing")
    covariance = np.mean(((curves.predict(x) - x**3) * noise).sum(axis=1)) / 0.3**2
    distinct = 1 + (np.diff(curves.coef) > 0).sum(axis=1)
    assert distinct.mean() == pytest.approx(covariance, rel=0.02)
    assert MonotoneSpline(0, 10).fit(x, x**3 + noise[0]).df_ == distinct[0]


def test_theorem_4s_threshold_is_where_the_two_errors_meet(cubic):
    x, y = cubic
    fit = MonotoneSpline(0, 10).fit(x, y)
    variance, basis = mse_threshold(x, x**3, 10, fit.coef_), scipy_basis(fit.knots_, x)
    noisy = x[:, None] ** 3 + np.random.default_rng(0).normal(0, variance**0.5, (80, 20_000))
    tied, free = (
        np.mean((part @ np.linalg.lstsq(part, noisy)[0] - x[:, None] ** 3) ** 2)
        for part in (basis @ tie_matrix(fit.coef_).T, basis)
    )
    assert tied == pytest.approx(free, rel=0.02)
