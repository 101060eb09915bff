"""Outcomes, counts, outliers and quantiles, beside pyGAM and scikit-learn on the same data.

The speed tables need an idle machine and --jobs 1.
"""

import contextlib
import io
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pygam
from scipy.special import logit
from scoring import Study, fifths, holds, interval_score, rmse, streams, table
from sklearn.isotonic import IsotonicRegression
from sklearn.linear_model import LogisticRegression

from mcsgen import MonotoneSpline
from mcsgen.arrays import Array
from mcsgen.simulation import responses
from mcsgen.simulation.paper import simulate
from mcsgen.simulation.responses import EVENTS, Events

N_BOOT = 1000
WIDE_GRID = np.logspace(-1.8, 5.4, 13)  # pyGAM's own stops at 1000, where it often would go on
KINDS = ("binomial", "poisson", "robust", "quantile")


def _points(data: Events) -> Array:
    return np.sort(data.x) if len(data.x) > 10 else np.linspace(0, 1, 50)


def _ours(data: Events) -> MonotoneSpline:
    return MonotoneSpline(family=data.family).fit(data.x, data.y, data.weights)


def _pygam_search(data: Events, **options: Any) -> Any:
    x, y, model = data.x, data.y, pygam.PoissonGAM
    if data.family == "binomial":  # it takes single outcomes only
        trials, model = int(data.weights[0]), pygam.LogisticGAM
        x, y = np.repeat(x, trials), (np.arange(trials) < np.rint(y * trials)[:, None]).ravel()
    gam = model(pygam.s(0, constraints="monotonic_inc"))
    with contextlib.redirect_stdout(io.StringIO()):
        return gam.gridsearch(x[:, None], y, progress=False, **options)


def family_bands(design: str, count: int) -> list[float]:
    """The width and the score are in units of y."""
    covered, found = [], []
    for rng in streams(count, design):
        data = responses.events(rng, design)
        fit, x = _ours(data), _points(data)
        band = fit.confidence_band(x, n_boot=N_BOOT, random_state=rng)
        covered.append(fifths(holds(band, data.truth(x))))
        score = interval_score(band.lower, band.upper, data.truth(x))
        found.append([np.mean(band.upper - band.lower), score, fit.noise_.dispersed])
    return [np.mean(covered), np.mean(covered, axis=0).min(), *np.mean(found, axis=0)]


def family_errors(design: str, count: int) -> list[float]:
    """pyGAM has the better, on average, of its own upper end for λ and a much higher one."""
    found = []
    for rng in streams(count, design):
        data = responses.events(rng, design)
        x, scores = _points(data), _pygam_search(data, lam=WIDE_GRID, return_scores=True)
        peers = [
            min((gam for gam in scores if gam.lam[0][0] < most), key=scores.get).predict_mu(x)
            for most in (1001, np.inf)
        ]
        found.append([rmse(values, data.truth(x)) for values in (_ours(data).predict(x), *peers)])
    ours, *theirs = np.mean(found, axis=0)
    return [ours, min(theirs), ours / min(theirs)]


def calibration(distortion: str, count: int) -> list[float]:
    """The RMSE of isotonic regression, and that of the others over it."""
    found = []
    for rng in streams(count, distortion):
        score, y, chance = responses.scores(rng, distortion)
        values = [IsotonicRegression().fit_transform(score, y)]
        for x in (score[:, None], logit(score)[:, None]):
            values.append(MonotoneSpline(family="binomial").fit(x, y).predict(x))
            values.append(LogisticRegression(C=1e6).fit(x, y).predict_proba(x)[:, 1])
        found.append([rmse(each, chance) for each in values])
    isotonic, *others = np.mean(found, axis=0)
    return [isotonic, *(np.array(others) / isotonic)]


def outliers(curve: str, sigma: float, count: int) -> list[float]:
    """RMSE over that of the plain fit to the clean data; then the robust band with outliers."""
    found = []
    for rng in streams(count, curve, sigma):
        x, y, truth = simulate(curve, 100, sigma, int(rng.integers(2**31)))
        spoilt = responses.contaminated(rng, y, sigma)
        fits = [
            MonotoneSpline(loss=loss).fit(x, values)
            for values in (y, spoilt)
            for loss in ("squared", "robust")
        ]
        band = fits[-1].confidence_band(x, n_boot=N_BOOT, random_state=rng)
        errors = [rmse(fit.predict(x), truth(x)) for fit in fits]
        found.append([*errors, holds(band, truth(x)).mean()])
    plain, *errors, coverage = np.mean(found, axis=0)
    return [*(np.array(errors) / plain), coverage]


def quantiles(share: float, n: int, count: int) -> list[float]:
    """The share of 50,000 new rows below the curve, and the band for the quantile."""
    found, covered, ages = [], [], np.linspace(0.05, 9.95, 100)
    for rng in streams(count, share, n):
        fit = MonotoneSpline(quantile=share).fit(*responses.growth_chart(rng, n))
        age, mass = responses.growth_chart(rng, 50_000)
        below, truth = np.mean(mass < fit.predict(age)), responses.growth_quantile(ages, share)
        band = fit.confidence_band(ages, n_boot=N_BOOT, random_state=rng)
        covered.append(fifths(holds(band, truth)))
        width, score = (
            np.mean(band.upper - band.lower),
            interval_score(band.lower, band.upper, truth),
        )
        found.append([below, abs(below - share), abs(below - share) <= 0.02, width, score])
    means = np.mean(found, axis=0)
    return [*means[:3], np.mean(covered), np.mean(covered, axis=0).min(), *means[3:]]


def _seconds(work: Callable[..., Any], *arguments: Any) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def family_speed(design: str, count: int) -> list[float]:
    """Median milliseconds, against pyGAM's plain `gridsearch`."""
    sets = [responses.events(rng, design) for rng in streams(count, design)]
    ours, theirs = (
        np.median([_seconds(fit, data) for data in sets]) for fit in (_ours, _pygam_search)
    )
    return [1e3 * ours, 1e3 * theirs, theirs / ours]


def fit_of_kind(kind: str, n: int) -> Callable[[], MonotoneSpline]:
    """A fit, yet to be made, to n rows of a sigmoid."""
    rng = next(streams(1, n))
    x, y, truth = simulate("logistic", n, 0.1)
    cases: dict[str, Callable[[], tuple[dict[str, object], Array]]] = {
        "gaussian": lambda: ({}, y),
        "binomial": lambda: ({"family": kind}, rng.random(n) < truth(x)),
        "poisson": lambda: ({"family": kind}, rng.poisson(1 + 10 * truth(x))),
        "robust": lambda: ({"loss": kind}, responses.contaminated(rng, y, 0.1)),
        "quantile": lambda: ({"quantile": 0.9}, y),
    }
    options, values = cases[kind]()
    return lambda: MonotoneSpline(**options).fit(x, values)


def _peak_gigabytes(kind: str, n: int) -> float:
    code = (
        f"import responses; responses.fit_of_kind({kind!r}, {n})(); "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=sys.path[0], capture_output=True, check=True
    )
    return int(run.stdout) * 1024 / 1e9


def cost(kind: str, n: int, count: int) -> list[float | None]:
    """Times over those of a Gaussian fit: a band at n = 300, and a fit to n rows."""
    times = []
    for each in (kind, "gaussian"):
        band, large = fit_of_kind(each, 300)().confidence_band, fit_of_kind(each, n)
        times.append(
            [np.median([_seconds(w) for _ in range(k)]) for w, k in ((band, 9), (large, count))]
        )
    memory = _peak_gigabytes(kind, n) if sys.platform == "linux" and n > 10_000 else None
    return [*np.divide(*times), times[0][1], memory]


def main() -> None:
    study, designs = Study("responses", __doc__), [(name,) for name in EVENTS]
    table(
        study, "design;coverage;worst fifth;width;score;overdispersed", family_bands, designs, 300
    )
    table(study, "design;RMSE;pyGAM's;ratio", family_errors, designs[:5] + designs[6:7], 150)
    header = "scores;isotonic;ours;sigmoid;ours on the logit;sigmoid on the logit"
    table(study, header, calibration, [(name,) for name in responses.DISTORTIONS], 100)
    curves = [
        ("logistic", 0.1), ("logistic", 1.0), ("cubic", 0.1), ("exp", 0.1), ("sine", 0.1),
        ("growth", 1.0), ("growth", 0.1), ("erf", 0.15), ("step", 0.1),
    ]  # fmt: skip
    header = "curve;σ;robust, clean;plain, spoilt;robust, spoilt;its coverage"
    table(study, header, outliers, curves, 200)
    header = "quantile;n;share below;mean miss;within 0.02;coverage;worst fifth;width;score"
    table(study, header, quantiles, [(q, n) for n in (300, 2000) for q in (0.05, 0.5, 0.9)], 150)
    table(study, "design;ms;pyGAM's;ratio", family_speed, designs[:5], 15)
    rows = 2000 if study.quick else 1_000_000
    header = "kind;rows;band at n = 300;fit;its seconds;its peak GB"
    table(study, header, cost, [(kind, rows) for kind in KINDS], 3)


if __name__ == "__main__":
    main()
