"""Additive models beside pyGAM and monotone gradient boosting: error, and coverage of 95% bands."""

import contextlib
import io
import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import pygam
from numpy.random import Generator
from scipy.special import expit
from scoring import Study, interval_score, rmse, streams, table
from sklearn.datasets import load_diabetes
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold

from mcsgen import MonotoneGAM
from mcsgen.arrays import Array
from mcsgen.simulation.additive import SHAPES, covariates, simulate, true_terms

CORRELATIONS = (0.0, 0.7)
NEW_ROWS = 500
# age, sex, body mass, blood pressure, cholesterol, LDL, HDL, their ratio, triglycerides, glucose
DIABETES = ("increasing", "category", "increasing", "increasing", "smooth", "smooth")
DIABETES += ("decreasing", "increasing", "increasing", "increasing")


def pygam_model(shapes: Sequence[str]) -> Any:
    """pyGAM with the same terms."""
    constraints = {"increasing": "monotonic_inc", "decreasing": "monotonic_dec", "smooth": None}
    terms = (
        pygam.f(at) if shape == "category" else pygam.s(at, constraints=constraints[shape])
        for at, shape in enumerate(shapes)
    )
    return pygam.LinearGAM(reduce(operator.add, terms))


def _pygam(columns: Array, y: Array, shapes: Sequence[str], rng: Generator, tries: int) -> Any:
    """Its search over shared λ, and then over a random λ for each term near the best of those."""
    with contextlib.redirect_stdout(io.StringIO()):  # it prints when it does not converge
        grid = np.logspace(-1, 5, min(tries, 7))
        shared = pygam_model(shapes).gridsearch(columns, y, lam=grid, progress=False)
        lams = np.ravel(shared.lam) * 10 ** rng.uniform(-1.5, 1.5, (tries, len(shapes)))
        return shared.gridsearch(columns, y, lam=lams, progress=False)


def _boosting(columns: Array, y: Array, shapes: Sequence[str], quick: bool) -> Any:
    """Monotone, and additive as the truth is, with its size chosen by cross-validation."""
    signs = [{"increasing": 1, "decreasing": -1}.get(shape, 0) for shape in shapes]
    model = HistGradientBoostingRegressor(monotonic_cst=signs, interaction_cst="no_interactions")
    grid = {"max_leaf_nodes": [2, 4], "max_iter": [5] if quick else [40, 100, 250]}
    return GridSearchCV(model, grid, cv=3).fit(columns, y)


def _scores(lower: Array, upper: Array, truth: Array) -> list[float]:
    held = (lower <= truth) & (truth <= upper)
    return [held.mean(), (upper - lower).mean(), interval_score(lower, upper, truth)]


def peers(correlation: float, count: int) -> list[float]:
    """RMSE against the true sum at new rows, and the two bands there."""
    found, quick = [], count <= 2
    for rng in streams(count, "peers", correlation):
        (columns, y), new = simulate(rng, 500, correlation), covariates(rng, NEW_ROWS, correlation)
        truth, ours = true_terms(new).sum(axis=1), MonotoneGAM(SHAPES).fit(columns, y)
        theirs = _pygam(columns, y, SHAPES, rng, 2 if quick else 60)
        models = ours, theirs, _boosting(columns, y, SHAPES, quick)
        errors = [rmse(model.predict(new), truth) for model in models]
        band = ours.confidence_band(new, random_state=rng)
        bands = (band.lower, band.upper), theirs.confidence_intervals(new).T
        scores = [score for lower, upper in bands for score in _scores(lower, upper, truth)]
        found.append([*errors, errors[0] < min(errors[1:]), *scores])
    return np.mean(found, axis=0).tolist()


def _response(family: str, total: Array) -> Array:
    return {"gaussian": total, "binomial": expit(2 * total - 2), "poisson": np.exp(total)}[family]


def coverage(family: str, n: int, correlation: float, count: int) -> list[float]:
    """Coverage, width and interval score at new rows, of the sum and each term; any finding."""
    found, gain = [], 2 if family == "binomial" else 1
    for rng in streams(count, "coverage", family, n, correlation):
        (columns, y), new = simulate(rng, n, correlation), covariates(rng, 200, correlation)
        if family != "gaussian":
            mean = _response(family, true_terms(columns).sum(axis=1))
            y = rng.binomial(1, mean) if family == "binomial" else rng.poisson(mean)
        gam = MonotoneGAM(SHAPES, family).fit(columns, y)
        centred = gain * (true_terms(new) - true_terms(columns).mean(axis=0))
        truths = [_response(family, true_terms(new).sum(axis=1)), *centred.T]
        bands = [gam.confidence_band(new, n_boot=1000, random_state=rng)]
        bands += [gam.term_band(at, x, n_boot=1000, random_state=rng) for at, x in enumerate(new.T)]
        scores = (_scores(b.lower, b.upper, t) for b, t in zip(bands, truths, strict=True))
        found.append([*np.ravel([*scores]), bool(gam.diagnostics_)])
    return np.mean(found, axis=0).tolist()


def steep(others: str, count: int) -> list[float]:
    """A rise within a twentieth of a column, beside others: coverage there, and any finding."""
    found, near = [], np.linspace(0.46, 0.54, 30)
    for rng in streams(count, "steep", others):
        columns, new = covariates(rng, 500, 0.5), covariates(rng, len(near), 0.5)
        new[:, 0], shapes, rest = near, SHAPES, np.array([0, 1, 1, 1]) * (others == "three curves")
        truth, expected = (
            expit(120 * (x[:, 0] - 0.5)) + true_terms(x) @ rest for x in (columns, new)
        )
        if others == "a category":
            columns, new = (np.column_stack((x[:, 0], x[:, 1] > 0.5)) for x in (columns, new))
            shapes = ("increasing", "category")
        gam = MonotoneGAM(shapes).fit(columns, truth + 0.05 * rng.standard_normal(500))
        band = gam.confidence_band(new, n_boot=1000, random_state=rng)
        found.append([_scores(band.lower, band.upper, expected)[0], bool(gam.diagnostics_)])
    return np.mean(found, axis=0).tolist()


def diabetes(name: str, folds: int) -> list[float]:
    """Cross-validated RMSE, and the standard error of its difference from MonotoneGAM's."""
    columns, y = load_diabetes(return_X_y=True, scaled=False)
    rng, quick = next(streams(1, "diabetes")), folds <= 2
    fits = {
        "MonotoneGAM": MonotoneGAM(DIABETES).fit,
        "MonotoneGAM, terms=None": MonotoneGAM().fit,
        "pyGAM": lambda rows, y: _pygam(rows, y, DIABETES, rng, 20),
        "boosting": lambda rows, y: _boosting(rows, y, DIABETES, quick),
        "least squares": LinearRegression().fit,
    }
    squares = np.empty((2, len(y)))
    for train, test in KFold(folds, shuffle=True, random_state=0).split(y):
        for row, fit in zip(squares, (fits[name], fits["MonotoneGAM"]), strict=True):
            row[test] = (fit(columns[train], y[train]).predict(columns[test]) - y[test]) ** 2
    errors = np.sqrt(squares.mean(axis=1))
    spread = np.diff(squares, axis=0).std() / np.sqrt(len(y)) / errors.sum()
    return [errors[0], errors[0] - errors[1], spread]


def _scored(*names: str) -> str:
    return ";".join(f"{name} covers;width;score" for name in names)


if __name__ == "__main__":
    study = Study("additive", __doc__)
    header = f"correlation;MonotoneGAM;pyGAM;boosting;share won;{_scored('MonotoneGAM', 'pyGAM')}"
    table(study, header, peers, [(each,) for each in CORRELATIONS], 20)
    names = ("MonotoneGAM", "MonotoneGAM, terms=None", "pyGAM", "boosting", "least squares")
    table(study, "model;RMSE;over MonotoneGAM;se", diabetes, [(name,) for name in names], 10)
    table(study, "beside;covers;any finding", steep, [("a category",), ("three curves",)], 100)
    keys = [("gaussian", 500, each) for each in CORRELATIONS] + [("gaussian", 60, 0.7)]
    keys += [("binomial", 500, 0.0), ("poisson", 500, 0.0)]
    header = f"family;n;correlation;{_scored('sum', 'x1', 'x2', 'x3', 'x4')};any finding"
    table(study, header, coverage, keys, 60)
