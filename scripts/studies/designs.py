"""Coverage and width of the default intervals on users' designs, and the rates of findings."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter
from scipy.special import expit
from scoring import Study, fifths, holds, interval_score, rmse, streams, table

from mcsgen import MonotoneSpline
from mcsgen.arrays import Array
from mcsgen.simulation.designs import DESIGNS, Experiment, dilution_series, experiment
from mcsgen.simulation.paper import SETTINGS, simulate

N_BOOT = 1000
SERIES = [
    (7, 10, 1, 3), (7, 10, 2, 3), (7, 5, 2, 3), (8, 3, 2, 3), (8, 3, 4, 3), (5, 10, 4, 2),
    (6, 10, 4, 4), (5, 10, 0.7, 2), (12, 2, 0.7, 2), (5, 2, 0.7, 2),
    (12, 10, 4, 3), (9, 4, 3, 2), (6, 5, 1.5, 4), (10, 2, 1, 3), (11, 3, 0.8, 2), (5, 3, 4, 3),
]  # fmt: skip


def _median(values: Array) -> float | None:
    return float(np.median(values)) if len(values) >= 10 else None


def ic50(doses: int, fold: int, hill: float, replicates: int, count: int) -> list[float | None]:
    """Widths and the score are in dilution steps. A dose is on the slope between 10% and 90%."""
    found = []
    for rng in streams(count, doses, fold, hill, replicates):
        data, true = dilution_series(rng, doses, fold, hill, replicates)
        fit = MonotoneSpline(log_x=True).fit(data.x, data.y)
        ends = fit.inverse_interval(50, n_boot=N_BOOT, random_state=rng)
        lower, upper = np.log(np.clip(ends, 1 / fold, fold**doses) / true) / np.log(fold)
        on_slope = (np.abs(data.truth(np.unique(data.x)) - 50) < 40).sum()
        found.append(
            [lower <= 0 <= upper, upper - lower, interval_score(lower, upper, 0), on_slope]
        )
    held, width, score, on_slope = np.transpose(found)
    return [held.mean(), _median(width[on_slope >= 2]), _median(width[on_slope < 2]), score.mean()]


def uneven_noise(design: str, n: int, count: int) -> list[float]:
    """Beside a fit that is given the true weights. The width is a mean of pointwise ratios."""
    found, covered = [], []
    for rng in streams(count, design, n):
        x, y, truth, sd, log_x = experiment(rng, design, n)
        fit, at = MonotoneSpline(log_x=log_x).fit(x, y), np.sort(x)[:: max(n // 100, 1)]
        told = MonotoneSpline(log_x=log_x, noise="constant").fit(x, y, sd(x) ** -2)
        ours, ideal = (f.confidence_band(at, n_boot=N_BOOT, random_state=rng) for f in (fit, told))
        covered.append(fifths(holds(ours, truth(at))))
        found.append([
            fit.noise_.kind == "varying", bool(fit.diagnostics_),
            np.mean((ours.upper - ours.lower) / (ideal.upper - ideal.lower)),
            *(interval_score(band.lower, band.upper, truth(at)) for band in (ours, ideal)),
        ])  # fmt: skip
    varying, flagged, width, score, ideal_score = np.mean(found, axis=0)
    worst = np.mean(covered, axis=0).min()
    return [np.mean(covered), worst, width, score / ideal_score, varying, flagged]


def _data(rng: Generator, design: str, n: int) -> Experiment:
    if design in DESIGNS:
        return experiment(rng, design, n)
    if design == "dilution":
        return dilution_series(rng, n // 3, 3, 1.5, 3)[0]
    x, y, truth = simulate(design, n, 0.1, int(rng.integers(2**31)))
    return Experiment(x, y, truth, lambda at: np.full(np.shape(at), 0.1))


def _scores(lower: Array, upper: Array, truth: Array) -> list[float]:
    held = (lower <= truth) & (truth <= upper)
    return [np.mean(held), np.mean(upper - lower), interval_score(lower, upper, truth)]


def other_intervals(design: str, n: int, count: int) -> list[float]:
    """For a new reading, the slope in the middle 80%, and the ED50: coverage, width and score.

    Those of x are shares of its range on the fitting scale; those of the slope, of its mean.
    """
    found = []
    for rng in streams(count, design, n):
        x, y, truth, sd, log_x = _data(rng, design, n)
        fit, options = (
            MonotoneSpline(log_x=log_x).fit(x, y),
            {"n_boot": N_BOOT, "random_state": rng},
        )
        fine = fit.grid(2001)
        share, curve, inner = np.linspace(0, 1, 2001), truth(fine), np.arange(200, 1801, 50)
        reading = curve[inner] + sd(fine[inner]) * rng.standard_normal(len(inner))
        unknowns = np.interp(fit.inverse_interval(reading, readings=1, **options), fine, share)
        dose = np.interp(fit.effective_dose_interval(50, **options), fine, share)
        middle = np.interp(0.5, (curve - curve[0]) / (curve[-1] - curve[0]), share)
        slope = np.gradient(curve, np.log10(fine) if log_x else fine)[inner]
        band, unit = fit.derivative_band(fine[inner], **options), np.abs(slope).mean()
        slopes = np.array([band.lower, band.upper]) / unit
        pairs = (unknowns, share[inner]), (slopes, slope / unit), (dose, middle)
        found.append([_scores(*limits, true) for limits, true in pairs])
    return np.mean(found, axis=0).ravel().tolist()


def constant_noise(n: int, count: int) -> list[float]:
    """Over the paper's 14 settings: each figure's mean, and its worst."""
    found = np.empty((len(SETTINGS), count, 4))
    for row, (curve, sigma) in zip(found, SETTINGS, strict=True):
        for entry, rng in zip(row, streams(count, curve, sigma, n), strict=True):
            x, y, truth = simulate(curve, n, sigma, int(rng.integers(2**31)))
            fits = [MonotoneSpline(noise=noise).fit(x, y) for noise in ("auto", "constant")]
            entry[:2] = fits[0].noise_.kind == "varying", bool(fits[0].diagnostics_)
            entry[2:] = [rmse(fit.predict(x), truth(x)) for fit in fits]
    varying, flagged, auto, constant = found.mean(axis=1).T
    return [f(part) for part in (varying, auto / constant, flagged) for f in (np.mean, np.max)]


def _spoilt(rng: Generator, x: Array, change: Callable[[float], float]) -> Array:
    y, row = 1 + x + 0.05 * rng.standard_normal(len(x)), rng.integers(len(x))
    y[row] = change(y[row])
    return y


# For x evenly spaced on [0, 1]: the finding that should appear, and x and y.
FAULTS: dict[str, tuple[str, Callable[[Generator, Array], tuple[Array, Array]]]] = {
    "a value 100 times too large": ("outlier", lambda g, x: (x, _spoilt(g, x, lambda y: 100 * y))),
    "a value 10 sd out": ("outlier", lambda g, x: (x, _spoilt(g, x, lambda y: y + 0.5))),
    "a fall of 6 sd at the end": (
        "not_monotone",
        lambda g, x: (x, g.normal(np.sin(2.4 * x), 0.05)),
    ),
    "a cut-out": ("not_monotone", lambda g, x: (x, g.normal(expit(12 * x - 5) * (x < 0.9), 0.03))),
    "running totals": ("dependent_errors", lambda g, x: (x, g.exponential(size=len(x)).cumsum())),
    "a distribution function": (
        "dependent_errors",
        lambda g, x: (np.sort(g.normal(size=len(x))), x),
    ),
    "errors that correlate by 0.8": (
        "dependent_errors",
        lambda g, x: (x, 3 * x + lfilter([0.1], [1, -0.8], g.normal(size=len(x)))),
    ),
    "counts of 2 to 20": ("counts", lambda g, x: (x, g.poisson(2 + 18 * x))),
    "doses over four decades": (
        "crowded_x",
        lambda g, x: (1e4**x, g.normal(100 * expit(9 * x - 4.5), 3)),
    ),
}


def findings(fault: str, count: int) -> list[float]:
    """The share of data sets of each size in which the fault is named."""
    kind, make = FAULTS[fault]

    def named(rng: Generator, n: int) -> bool:
        fit = MonotoneSpline().fit(*make(rng, np.linspace(0, 1, n)))
        return any(finding.kind == kind for finding in fit.diagnostics_)

    return [np.mean([named(rng, n) for rng in streams(count, fault, n)]) for n in (25, 60, 200)]


def main() -> None:
    study = Study("designs", __doc__)
    header = "doses;fold;Hill;replicates;coverage;width, two on the slope;width otherwise;score"
    table(study, header, ic50, SERIES, 300)
    sizes = [
        (name, n)
        for name in DESIGNS
        for n in (
            (15, 24) if name.startswith(("standards", "competitive")) else (15, 40, 100, 2000)
        )
    ]
    header = "design;n;coverage;worst fifth;width;score;found to vary;any finding"
    table(study, header, uneven_noise, sizes, 200)
    some = [
        ("dilution", 24), ("standards, log x", 24), ("competitive assay", 16),
        ("rating, gauged", 60), ("fans out", 100), ("logistic", 100), ("cubic", 30),
        ("body mass", 500),
    ]  # fmt: skip
    header = "design;n;reading;width;score;slope;width;score;ED50;width;score"
    table(study, header, other_intervals, some, 200)
    header = "n;found to vary;worst;RMSE over constant;worst;any finding;worst"
    table(study, header, constant_noise, [(15,), (30,), (100,), (500,)], 200)
    table(study, "fault;n = 25;n = 60;n = 200", findings, [(name,) for name in FAULTS], 200)


if __name__ == "__main__":
    main()
