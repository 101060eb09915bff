"""How often 95% bands and intervals hold the truth, with λ chosen anew for each data set."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from study import SEED, Study, holds, interval_score, markdown

from mcsgen import Band, MonotoneSpline
from mcsgen.arrays import Array
from mcsgen.simulation.paper import SETTINGS, Simulation, simulate

TUNED = [setting for setting in SETTINGS if setting[0] != "step"]
# Curves that the paper's tables lack, on x from −1 to 1.
UNTUNED: dict[str, Callable[[Array], Array]] = {
    "exp": np.exp,
    "sine": lambda x: np.sin(np.pi * x / 2),
    "line": lambda x: x,
    "hinge": lambda x: 2 * np.maximum(x, 0),
    "root": lambda x: np.sqrt(x + 1),
    "flat": np.zeros_like,
    "jump": lambda x: 1.0 * (x > 0),
}


def data_sets(curve: str, sigma: float, n: int, count: int) -> Iterator[Simulation]:
    """`count` data sets, different for each setting."""
    for repetition in range(count):
        seed = [SEED, n, round(100 * sigma), *curve.encode(), repetition]
        if curve in UNTUNED:
            x, y, cubic = simulate("cubic", n, sigma, seed)
            yield Simulation(x, y - cubic(x) + UNTUNED[curve](x), UNTUNED[curve])
        else:
            yield simulate(curve, n, sigma, seed)


def scores(band: Band, truth: Array) -> list[float]:
    """The coverage, the width and the interval score."""
    width = np.mean(band.upper - band.lower)
    return [holds(band, truth).mean(), width, interval_score(band.lower, band.upper, truth)]


def pointwise(curve: str, sigma: float, n: int, count: int) -> list[float]:
    """The coverage of the paper's band and the default one, and their other scores' ratios."""
    found = []
    for seed, (x, y, truth) in enumerate(data_sets(curve, sigma, n, count)):
        at = x[:100]
        paper = MonotoneSpline(lam="gcv", direction="increasing", noise="constant").fit(x, y)
        bands = (
            paper.confidence_band(at, interval="percentile", random_state=seed),
            MonotoneSpline(direction="increasing").fit(x, y).confidence_band(at, random_state=seed),
        )
        found.append([scores(band, truth(at)) for band in bands])
    paper_scores, ours = np.mean(found, axis=0)
    return [paper_scores[0], ours[0], *(ours / paper_scores)[1:]]


def other_bands(curve: str, sigma: float, count: int) -> list[float]:
    """Simultaneous and prediction bands, and the interval for the x at a quarter of the range."""
    found, rng = [], np.random.default_rng(SEED)
    for seed, (x, y, truth) in enumerate(data_sets(curve, sigma, 100, count)):
        fit, quarter = MonotoneSpline(direction="increasing").fit(x, y), x.min() + np.ptp(x) / 4
        whole = fit.confidence_band(simultaneous=True, random_state=seed)
        new = truth(x) + rng.normal(0, sigma, 100)
        lower, upper = fit.inverse_interval(truth(quarter), random_state=seed)
        found.append([
            holds(whole, truth(whole.x)).all(),
            np.mean(whole.upper - whole.lower),
            holds(fit.prediction_band(x, random_state=seed), new).mean(),
            lower <= quarter <= upper,
        ])  # fmt: skip
    return np.mean(found, axis=0).tolist()


def growing_noise(curve: str, resample: str, count: int) -> list[float]:
    """Coverage overall and in the noisiest fifth, when σ grows from 0.05 to 0.5 along x."""
    found = []
    for seed, (x, y, truth) in enumerate(data_sets(curve, 1, 100, count)):
        u = (x - x.min()) / np.ptp(x)
        fit = MonotoneSpline(direction="increasing").fit(
            x, truth(x) + (y - truth(x)) * (0.05 + 0.45 * u)
        )
        held = holds(
            fit.confidence_band(x, n_boot=500, resample=resample, random_state=seed), truth(x)
        )
        found.append([held.mean(), held[u > 0.8].mean()])
    return np.mean(found, axis=0).tolist()


def interval_rule(interval: str, count: int) -> list[float]:
    """Coverage and mean width of one of the supplement's intervals, on the logistic at σ = 0.1."""
    found = []
    for seed, (x, y, truth) in enumerate(data_sets("logistic", 0.1, 100, count)):
        fit = MonotoneSpline(direction="increasing").fit(x, y)
        band = fit.confidence_band(x, n_boot=200, interval=interval, random_state=seed)
        found.append([holds(band, truth(x)).mean(), np.mean(band.upper - band.lower)])
    return np.mean(found, axis=0).tolist()


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)  # noisy data now and then run the wrong way
    study = Study("band_coverage", __doc__)
    full, fewer, fewest = (2, 1, 1) if study.quick else (500, 200, 100)

    def table(name: str, header: str, work: Callable[..., list[float]], keys: list[tuple]) -> None:
        found = study.cells(work, keys[: 2 if study.quick else None])
        rows = [[*key[:-1], *(f"{value:.3f}" for value in values)] for key, values in found.items()]
        study.write(name, markdown(header.split(","), rows))

    header = "curve,σ,n,the paper's band,the default band,its relative width,and score"
    table("pointwise", header, pointwise, [(*setting, 100, full) for setting in TUNED])
    some = [("logistic", 0.1), ("growth", 0.1), ("cubic", 1.0), ("erf", 0.15)]
    table(
        "sizes", header, pointwise, [(*setting, n, fewer) for n in (25, 1000) for setting in some]
    )
    table("untuned", header, pointwise, [(curve, 0.2, 100, fewer) for curve in UNTUNED])
    table("step", header, pointwise, [("step", s, 100, full) for s in (0.1, 0.2, 1.0, 1.5)])
    smooth = [(*setting, full) for setting in TUNED if setting[0] in ("logistic", "cubic")]
    table(
        "others",
        "curve,σ,simultaneous,its width,prediction,inverse",
        other_bands,
        [*smooth, ("erf", 0.15, full), ("erf", 0.3, full)],
    )
    schemes = [
        (curve, name, fewer)
        for curve in ("logistic", "cubic")
        for name in ("parametric", "residual", "pairs", "wild")
    ]
    table("growing_noise", "curve,resample,overall,noisiest fifth", growing_noise, schemes)
    rules = [
        (name, fewest) for name in ("percentile", "basic", "bca", "studentized", "double", "auto")
    ]
    table("intervals", "interval,coverage,width", interval_rule, rules)


if __name__ == "__main__":
    main()
