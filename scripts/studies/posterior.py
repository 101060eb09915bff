"""`PosteriorSpline` beside the default fit and the paper's method, MSS. Time it with --jobs 1."""

import os
import time
import warnings
from collections.abc import Callable, Iterable

import held_out
import numpy as np
from designs import N_BOOT, SERIES
from numpy.random import Generator
from scipy.stats import gmean
from scoring import Study, holds, interval_score, markdown, rmse, streams, table
from sklearn import datasets
from sklearn.model_selection import RepeatedKFold

from mcsgen import MonotoneSpline, PosteriorSpline
from mcsgen.arrays import Array
from mcsgen.simulation.designs import DESIGNS, Experiment, dilution_series, experiment
from mcsgen.simulation.paper import SETTINGS, simulate

GENERATOR = os.environ.get("MCSGEN_POSTERIOR", "posterior")  # or a run of your own
SCORES = "RMSE over MSS's;over the default's;covers;on a grid;default covers;width;interval score"
PLAIN = {
    "flat": lambda u: 0 * u,
    "line": lambda u: u,
    "square root": np.sqrt,
    "hinge": lambda u: np.maximum(2 * u - 1, 0),
    "wave": lambda u: u + 0.04 * np.sin(20 * u),
}
REAL = {  # tables that scikit-learn ships, and two columns of each
    "diabetes, BMI": (datasets.load_diabetes, "bmi", "target"),
    "diabetes, triglycerides": (datasets.load_diabetes, "s5", "target"),
    "iris, petals": (datasets.load_iris, "petal length (cm)", "petal width (cm)"),
    "iris, sepal": (datasets.load_iris, "sepal length (cm)", "petal length (cm)"),
    "wine, flavanoids": (datasets.load_wine, "total_phenols", "flavanoids"),
    "wine, hue": (datasets.load_wine, "color_intensity", "hue"),
    "wine, proline": (datasets.load_wine, "alcohol", "proline"),
    "tumours, area": (datasets.load_breast_cancer, "mean radius", "mean area"),
    "tumours, concavity": (datasets.load_breast_cancer, "mean concave points", "worst concavity"),
    "athletes, waist": (datasets.load_linnerud, "Weight", "Waist"),
    "athletes, sit-ups": (datasets.load_linnerud, "Chins", "Situps"),
}


def _methods(log_x: bool = False) -> list:
    paper = MonotoneSpline("gcv", noise="constant", log_x=log_x)
    return [PosteriorSpline(GENERATOR, log_x=log_x), paper, MonotoneSpline(log_x=log_x)]


def _compared(sets: Iterable[Experiment]) -> list[float]:
    """The figures that `SCORES` names, at the rows. Width and score are over the default's."""
    found = []
    for x, y, truth, _, log_x in sets:
        ours, _, default = fits = [method.fit(x, y) for method in _methods(log_x)]
        at = np.sort(x)[:: max(len(x) // 1000, 1)]
        bands = ours.confidence_band(at), default.confidence_band(at, 0.95, N_BOOT, random_state=0)
        row, grid, true = [], ours.confidence_band(), truth(at)
        for band in bands:
            width = np.mean(band.upper - band.lower)
            row += [holds(band, true).mean(), width, interval_score(band.lower, band.upper, true)]
        errors = [rmse(fit.predict(x), truth(x)) for fit in fits]
        found.append([*errors, holds(grid, truth(grid.x)).mean(), *row])
    error, mss, usual, on_grid, held, width, score, *theirs = np.mean(found, axis=0)
    return [
        error / mss,
        error / usual,
        held,
        on_grid,
        theirs[0],
        width / theirs[1],
        score / theirs[2],
    ]


def _scattered(rng: Generator, truth: Callable[[Array], Array], n: int, sd: float) -> Experiment:
    x = rng.random(n)
    return Experiment(x, truth(x) + sd * rng.standard_normal(n), truth, lambda _: np.array(sd))


def _papers(rng: Generator, curve: str, n: int, sigma: float) -> Experiment:
    x, y, truth = simulate(curve, n, sigma, int(rng.integers(2**31)))
    return Experiment(x, y, truth, lambda _: np.array(sigma))


def papers_curves(curve: str, sigma: float, count: int) -> list[float]:
    """At n = 100."""
    return _compared(_papers(rng, curve, 100, sigma) for rng in streams(count, curve, sigma))


def plain_curves(curve: str, n: int, sd: float, count: int) -> list[float]:
    """Those on which one λ does best."""
    return _compared(_scattered(rng, PLAIN[curve], n, sd) for rng in streams(count, curve, n, sd))


def held_out_curve(curve: str, n: int, sd: float, count: int) -> list[float]:
    """One that nothing was tuned on."""

    def truth(u: Array) -> Array:
        return held_out.truth(curve, u)

    return _compared(_scattered(rng, truth, n, sd) for rng in streams(count, curve, n, sd))


def uneven_noise(design: str, n: int, count: int) -> list[float]:
    """Rating and standard curves, and noise that fans out."""
    return _compared(experiment(rng, design, n) for rng in streams(count, design, n))


def large(curve: str, sigma: float, count: int) -> list[float]:
    """At n = 100,000."""
    return _compared(_papers(rng, curve, 100_000, sigma) for rng in streams(count, curve, sigma))


def ic50(doses: int, fold: int, hill: float, replicates: int, count: int) -> list[float]:
    """Coverage of the dose at 50 and of the ED50; then error and width over the default's."""
    found = []
    for rng in streams(count, doses, fold, hill, replicates):
        data, true = dilution_series(rng, doses, fold, hill, replicates)
        ours, _, default = _methods(log_x=True)
        intervals = (
            ours.fit(data.x, data.y).inverse_interval(50),
            default.fit(data.x, data.y).inverse_interval(50, n_boot=N_BOOT, random_state=0),
        )
        (lower, upper), theirs = np.log(np.clip(intervals, 1 / fold, fold**doses) / true)
        halfway, ends = data.truth(data.x[[0, -1]]).mean(), ours.effective_dose_interval(50)
        ed50 = true * (100 / halfway - 1) ** (1 / hill)
        errors = [np.log(fit.inverse(50) / true) ** 2 for fit in (ours, default)]
        found.append(
            [
                lower <= 0 <= upper,
                ends[0] <= ed50 <= ends[1],
                *errors,
                upper - lower,
                np.ptp(theirs),
            ]
        )
    held, ed50_held, error, usual, width, usual_width = np.nanmean(found, axis=0)
    return [held, ed50_held, np.sqrt(error / usual), width / usual_width]


def real_table(name: str, repeats: int) -> list[float]:
    """The RMSE of tenfold cross-validation, over MSS's and the default's."""
    warnings.simplefilter("ignore", UserWarning)
    if name == "ph.dat":
        x, y = np.loadtxt(os.environ["MCSGEN_PH_DAT"]).T
    else:
        load, *columns = REAL[name]
        x, y = load(as_frame=True).frame[columns].to_numpy().T
    squares = np.zeros(3)
    for train, test in RepeatedKFold(n_splits=10, n_repeats=repeats, random_state=0).split(x):
        fits = [method.fit(x[train], y[train]) for method in _methods()]
        squares += [np.sum((fit.predict(x[test]) - y[test]) ** 2) for fit in fits]
    return [len(x), *np.sqrt(squares[0] / squares[1:])]


def speed(n: int, count: int) -> list[float]:
    """Median milliseconds for a fit and its band, taken in turn on new data, and their ratio."""
    seconds = []
    for rng in streams(count, n):
        x, y, *_ = _papers(rng, "logistic", n, 0.2)
        for method in _methods()[::2]:
            start = time.perf_counter()
            method.fit(x, y).confidence_band()
            seconds.append(time.perf_counter() - start)
    ours, default = 1000 * np.median(np.reshape(seconds, (-1, 2)), axis=0)
    return [ours, default, ours / default]


def _summary(study: Study, groups: dict[str, list[list[float]]]) -> None:
    header = "curves;settings;RMSE over MSS's;over the default's;worst;covers;worst;interval score"
    lines = []
    for name, rows in groups.items():
        mss, usual, held, *_, score = np.transpose(rows)
        figures = gmean(mss), gmean(usual), usual.max(), held.mean(), held.min(), gmean(score)
        lines.append([name, len(rows), *(f"{figure:.3f}" for figure in figures)])
    study.write("summary", markdown(header.split(";"), lines))


def main() -> None:
    study = Study("posterior", __doc__)
    plain = [(name, n, sd) for name in PLAIN for n in (30, 100, 500) for sd in (0.05, 0.3)]
    unseen = [(c, n, sd) for c in held_out.CURVES for n in held_out.SIZES for sd in held_out.NOISE]
    uneven = [(name, 24 if name.startswith(("standards", "comp")) else 60) for name in DESIGNS]
    big = [(curve, sigma) for curve, sigma in SETTINGS if sigma != 1.5]
    groups = {
        "the paper's": table(study, f"curve;σ;{SCORES}", papers_curves, SETTINGS, 300),
        "plain": table(study, f"curve;n;σ;{SCORES}", plain_curves, plain, 200),
        "held out": table(study, f"curve;n;σ;{SCORES}", held_out_curve, unseen, 60),
        "uneven noise": table(study, f"design;n;{SCORES}", uneven_noise, uneven, 100),
        "n = 100,000": table(study, f"curve;σ;{SCORES}", large, big, 12),
    }
    _summary(study, groups)
    header = "doses;fold;Hill;replicates;IC50 covers;ED50 covers;error;width"
    table(study, header, ic50, SERIES, 200)
    names = [(name,) for name in (*REAL, *["ph.dat"] * ("MCSGEN_PH_DAT" in os.environ))]
    table(study, "table;rows;over MSS's;over the default's", real_table, names, 3)
    table(study, "n;ms;the default's;ratio", speed, [(24,), (100,), (1000,), (100_000,)], 60)


if __name__ == "__main__":
    main()
