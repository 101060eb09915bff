"""Plates, subjects and series: 95% intervals with `cluster` or `noise="serial"`, and without."""

import numpy as np
from scipy import optimize, stats
from scipy.special import expit
from scoring import Study, holds, rmse, streams, table

from mcsgen import BareSpline
from mcsgen.simulation import dependent
from mcsgen.simulation.dependent import PLATES, TRENDS


def _width(band: object) -> float:
    return float(np.mean(vars(band)["upper"] - vars(band)["lower"]))


def plates(kind: str, number: int, hill: float, count: int) -> list[float]:
    """The IC50's coverage: plain, by a t interval and with `cluster`; and width over the t's."""
    found = []
    for rng in streams(count, "plates", kind, number, hill):
        x, y, plate, truth = dependent.plates(rng, number, kind, hill)
        true = optimize.brentq(lambda at, truth=truth: truth([at])[0] - 50, -2, 2)
        own = [BareSpline().fit(x[plate == k], y[plate == k]).inverse(50) for k in range(number)]
        fits = BareSpline().fit(x, y), BareSpline().fit(x, y, cluster=plate)
        plain, ours = (fit.inverse_interval(50, random_state=rng) for fit in fits)
        student = stats.t.interval(0.95, number - 1, np.mean(own), stats.sem(own))
        ends = np.clip([plain, student, ours], x.min(), x.max())
        found.append([*((ends[:, 0] <= true) & (true <= ends[:, 1])), *np.ptp(ends, axis=1)])
    means = np.mean(found, axis=0)
    return [*means[:3], means[5] / means[4]]


def mean_curves(design: str, number: int, count: int) -> list[float]:
    """The band's coverage, plain and with `cluster`; width and RMSE over the plain ones."""
    found = []
    for rng in streams(count, "mean curves", design, number):
        x, y, cluster, truth = (
            dependent.plates(rng, number, "equal")
            if design == "equal plates"
            else dependent.subjects(rng, number, design)
        )
        at = np.linspace(x.min(), x.max(), 29)
        fits = BareSpline().fit(x, y), BareSpline().fit(x, y, cluster=cluster)
        bands, true = [fit.confidence_band(at, random_state=rng) for fit in fits], truth(at)
        found.append([[holds(b, true).mean(), _width(b), rmse(b.fit, true)] for b in bands])
    plain, ours = np.mean(found, axis=0)
    return [plain[0], ours[0], *(ours[1:] / plain[1:])]


def families(family: str, number: int, count: int) -> list[float]:
    """Eight visits of subjects whose offsets on the link have sd 0.7: coverage of their mean."""
    found, at = [], np.linspace(0, 1, 8)
    inverse = expit if family == "binomial" else np.exp
    true = inverse(3 * at[:, None] ** 2 - 1 + 0.7 * stats.norm.ppf(np.arange(1, 400, 2) / 400))
    for rng in streams(count, "families", family, number):
        x, cluster = np.tile(at, number), np.arange(number).repeat(8)
        mean = inverse(3 * x**2 - 1 + 0.7 * rng.standard_normal(number)[cluster])
        y, trials = (
            (rng.binomial(10, mean), 10) if family == "binomial" else (rng.poisson(mean), None)
        )
        fits = (
            BareSpline(family=family).fit(x, y, trials=trials, cluster=c) for c in (None, cluster)
        )
        bands = (fit.confidence_band(at, random_state=rng) for fit in fits)
        found.append([holds(band, true.mean(axis=1)).mean() for band in bands])
    return np.mean(found, axis=0).tolist()


def series(spacing: str, n: int, correlation: float, count: int) -> list[float]:
    """As `mean_curves`, with the trends in turn."""
    found = []
    for index, rng in enumerate(streams(count, "series", spacing, n, correlation)):
        trend = list(TRENDS)[index % len(TRENDS)]
        x, y = dependent.series(rng, n, correlation, trend, spacing)
        fits, true = (BareSpline(noise=n).fit(x, y) for n in ("auto", "serial")), TRENDS[trend](x)
        bands = [fit.confidence_band(x, random_state=rng) for fit in fits]
        found.append([[holds(b, true).mean(), _width(b), rmse(b.fit, true)] for b in bands])
    plain, ours = np.mean(found, axis=0)
    return [plain[0], ours[0], *(ours[1:] / plain[1:])]


if __name__ == "__main__":
    study, both = Study("dependent", __doc__), "plain covers;ours covers"
    keys: list[tuple] = [(k, n, 1.0) for k in list(PLATES)[1:] for n in (3, 5, 8)]
    keys += [("shift", 3, 2.0), ("wide shift", 4, 2.0)]
    header = "plates differ by;plates;Hill;plain covers;t covers;ours covers;width over t's"
    table(study, header, plates, keys, 200)
    keys = [(design, n) for design in ("planned", "any", "drop out") for n in (5, 20, 200)]
    keys += [("equal plates", n) for n in (6, 12, 40)]
    table(study, f"design;clusters;{both};width;RMSE", mean_curves, keys, 150)
    keys = [(family, n) for family in ("binomial", "poisson") for n in (6, 40)]
    table(study, f"family;clusters;{both}", families, keys, 100)
    keys = [("even", n, each) for n in (100, 400) for each in (0.5, 0.7, 0.9)] + [("even", 100, 0)]
    keys += [(spacing, 200, 0.8) for spacing in ("uneven", "by row", "white")]
    table(study, f"spacing;n;correlation;{both};width;RMSE", series, keys, 120)
