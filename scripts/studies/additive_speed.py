"""The time of an additive fit and band beside pyGAM's plain search, and how a fit scales."""

import resource
import sys
import time
from collections.abc import Callable

import numpy as np
from additive import pygam_model
from scoring import Study, streams
from study import markdown

from mcsgen import MonotoneGAM, MonotoneSpline
from mcsgen.simulation.additive import SD, SHAPES, covariates, simulate, true_terms


def _seconds(work: Callable[[], object], repeats: int) -> float:
    """The median CPU time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def _scaling(n: int) -> list[str]:
    rng = next(streams(1, "scaling", n))
    columns = covariates(rng, n, 0.3, 10)
    y = sum(true_terms(columns[:, at : at + 4]).sum(axis=1) for at in (0, 4))
    y += columns[:, 8] - columns[:, 9] ** 2 + SD * rng.standard_normal(n)
    gam = MonotoneGAM([*SHAPES, *SHAPES, "increasing", "decreasing"])
    seconds = _seconds(lambda: gam.fit(columns, y), 3)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    return [f"{n:,}", f"{seconds:.3g} s", f"{peak / 1e9:.2f} GB"]


def _levels(count: int) -> list[str]:
    """Ten rows for each, as a random term and as `cluster`."""
    rng, level = next(streams(1, "levels", count)), np.arange(count).repeat(10)
    columns, y = simulate(rng, len(level))
    columns, y = np.column_stack((columns, level)), y + rng.standard_normal(count)[level]
    fits = (
        lambda: MonotoneGAM([*SHAPES, "random"]).fit(columns, y),
        lambda: MonotoneSpline().fit(columns[:, 0], y, cluster=level),
    )
    return [f"{len(y):,}", f"{count:,}", *(f"{_seconds(fit, 3):.3g} s" for fit in fits)]


def _beside_pygam(n: int, repeats: int) -> list[list[str]]:
    columns, y = simulate(next(streams(1, "speed", n)), n)
    gam = MonotoneGAM(SHAPES)
    ours = {"fit": _seconds(lambda: gam.fit(columns, y), 5)}
    if n <= 500:
        ours["2000-replicate band"] = _seconds(lambda: gam.confidence_band(columns), 5)
    theirs = _seconds(lambda: pygam_model(SHAPES).gridsearch(columns, y, progress=False), repeats)
    return [
        [f"{name}, n = {n:,}", f"{own:.3g} s", f"{theirs:.3g} s", f"{theirs / own:.0f}×"]
        for name, own in ours.items()
    ]


if __name__ == "__main__":
    study = Study("additive_speed", __doc__)
    # These come first, since the peak is that of the whole process.
    rows = [_scaling(n) for n in ((1_000,) if study.quick else (100_000, 1_000_000))]
    study.write("scaling", markdown(["rows, with 10 terms", "fit", "peak memory"], rows))
    rows = [_levels(count) for count in ((20,) if study.quick else (1_000, 10_000))]
    study.write("levels", markdown(["rows", "levels", "a random term", "cluster"], rows))
    sizes = [(100, 1)] if study.quick else [(500, 5), (100_000, 1)]
    rows = [row for size in sizes for row in _beside_pygam(*size)]
    study.write("speed", markdown(["task", "MonotoneGAM", "pyGAM's gridsearch", "ratio"], rows))
