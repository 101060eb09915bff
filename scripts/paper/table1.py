"""Table 1 with the default network, as a Hydra multirun; Jaccard and coverage along λ."""

import json
from itertools import product

import numpy as np
from study import Study, markdown

from mcsgen import MonotoneSpline, plots
from mcsgen.simulation.paper import GENERATOR_CURVES, simulate
from mcsgen.training.records import Scores, column
from mcsgen.training.report import GAP_NOISE

SIGMAS, SEEDS = (0.1, 0.2, 0.5), range(201, 206)  # as in configs/experiment/table1.yaml
# The paper's mean relative gap and fitness ratio, by σ and then by curve.
PUBLISHED = {
    0.1: ((9.77e-5, 1.01), (2.18e-5, 1.01), (5.09e-5, 1.00), (1.73e-4, 1.02)),
    0.2: ((6.39e-5, 1.00), (1.61e-5, 1.00), (1.09e-4, 1.00), (1.42e-4, 1.00)),
    0.5: ((1.37e-4, 1.00), (4.56e-5, 1.00), (9.72e-5, 1.00), (1.84e-4, 1.00)),
}


def along_lam(runs: list[Scores], name: str) -> np.ndarray:
    """A metric at each λ, averaged over the repetitions."""
    return np.mean([column(run["by_lam"], name) for run in runs], axis=0)


def shown_gap(gap: float) -> str:
    """A gap, unless it is no larger than ECOS's own error."""
    return f"{gap:.1e}" if gap >= GAP_NOISE else f"< {GAP_NOISE:.0e}"


def cv_curve(curve: str, sigma: float, seeds: range, lams: np.ndarray) -> np.ndarray:
    """The 10-fold CV error at each λ, relative to its least value."""
    errors = []
    for seed in seeds:
        found = (
            MonotoneSpline(lam="cv", knots=12, noise="constant")
            .fit(*simulate(curve, 100, sigma, seed)[:2])
            .selection_
        )
        errors.append(np.interp(np.log(lams), np.log(found.candidates), found.scores))
    return np.mean(errors, axis=0) / np.mean(errors, axis=0).min()


def main() -> None:
    study = Study("table1", __doc__)
    sigmas, curves, seeds = SIGMAS, GENERATOR_CURVES, SEEDS
    if study.quick:
        sigmas, curves, seeds = (0.2,), ("cubic",), SEEDS[:1]
    one_run = ["data.curve=cubic", "data.sigma=0.2", "seed=201"] if study.quick else []
    study.train("experiment=table1", *one_run)
    runs = {
        (sigma, curve): [
            json.loads((study.folder / f"{curve}_{sigma}_{seed}" / "metrics.json").read_text())
            for seed in seeds
        ]
        for sigma, curve in product(sigmas, curves)
    }
    rows = []
    for (sigma, curve), found in runs.items():
        gaps, ratios = along_lam(found, "relative_gap"), along_lam(found, "fitness_ratio")
        gap, ratio = PUBLISHED[sigma][GENERATOR_CURVES.index(curve)]
        untrained, plain = (
            [run["baselines"][name] for run in found]
            for name in ("untrained", "sorted_unconstrained")
        )
        means = [along_lam(one, "relative_gap").mean() for one in (found, untrained, plain)]
        rows.append([
            sigma, curve, *map(shown_gap, (gaps[0], gaps[-1], *means, gap)),
            f"{ratios.mean():.4f}", f"{ratio:.2f}",
            *(f"{along_lam(one, 'jaccard').mean():.4f}" for one in (found, untrained, plain)),
        ])  # fmt: skip
    header = "σ,curve,gap at e⁻⁸,at e⁻²,mean,untrained,plain sort,paper's,"
    header += "fitness ratio,paper's,Jaccard,untrained,plain sort"
    study.write("table1", markdown(header.split(","), rows))

    figure, axes = plots.panels(3 * len(sigmas))
    lams = along_lam(runs[sigmas[0], curves[0]], "lam")
    for sigma, (overlap, cover, cv) in zip(sigmas, np.reshape(axes, (-1, 3)), strict=True):
        for colour, curve in zip(("C0", "C1", "C2", "C3"), curves, strict=False):
            found = runs[sigma, curve]
            overlap.semilogx(lams, along_lam(found, "jaccard"), ".-", color=colour, label=curve)
            untrained = [run["baselines"]["untrained"] for run in found]
            overlap.semilogx(lams, along_lam(untrained, "jaccard"), ":", color=colour)
            cover.semilogx(lams, along_lam(found, "exact_coverage"), color=colour)
            cover.semilogx(lams, along_lam(found, "coverage"), "o", color=colour, markersize=4)
            cv.semilogx(lams, cv_curve(curve, sigma, seeds, lams), color=colour)
        cover.axhline(0.95, color=plots.GREY, linestyle=":")
        overlap.ticklabel_format(axis="y", useOffset=False)
        plots.tidy(overlap, "λ", "Jaccard with the exact band", f"σ = {sigma}; dotted: untrained")
        plots.tidy(cover, "λ", "coverage", "line: exact; dots: generator")
        plots.tidy(cv, "λ", "10-fold CV error over its least")
    axes[0].legend(frameon=False)
    study.figure("along_lambda", figure)


if __name__ == "__main__":
    main()
