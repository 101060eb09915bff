"""Running time against n: ECOS, generator and exact solver. Run it on an idle machine."""

import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from hydra import compose, initialize_config_dir
from study import Study, markdown

from mcsgen import MonotoneSpline, fit_many, load_generator, plots
from mcsgen.files import shipped
from mcsgen.solvers.cone import paper_programme
from mcsgen.solvers.cone_choice import cone_solver
from mcsgen.training.run import train

SIZES = (50, 100, 200, 500, 1000, 2000, 5000)
FITS, REPLICATES, ECOS_SOLVES = 2000, 2000, 20


def seconds(work: Callable[[], Any]) -> float:
    """The least of three runs."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def times_at(n: int, steps: int) -> dict[str, float]:
    """Seconds for 2000 fits along λ, and for a band of 2000 replicates, on the cubic at σ = 0.2."""
    with tempfile.TemporaryDirectory() as folder:
        overrides = [f"data.n={n}", f"output_dir={folder}", f"model.steps.bootstrap={steps}"]
        overrides += [f"model.steps.point={min(steps, 100)}", "logger=none", "callbacks=minimal"]
        overrides += [
            "callbacks.progress_bar=null",
            "trainer.enable_progress_bar=false",
            "n_boot=500",
        ]
        with initialize_config_dir(str(shipped("configs")), version_base="1.3"):
            run = train(compose("train", overrides)) or {}
        generator = load_generator(folder)
    x, y, lams = generator.x, generator.y, np.geomspace(*generator.lam_range, FITS)
    fit, lam = MonotoneSpline(lam=lams[FITS // 2]).fit(x, y), lams[FITS // 2]
    ecos = paper_programme(generator.binding.equations, lam)
    responses = np.tile(y, (FITS, 1))
    solve = seconds(lambda: [ecos.solve(generator.binding.equations.y) for _ in range(ECOS_SOLVES)])
    return {
        "J": len(fit.coef_),
        cone_solver(): solve * REPLICATES / ECOS_SOLVES,
        "training": run["training_seconds"],
        "generator fits": seconds(lambda: generator.coefficients(lams)),
        "exact fits": seconds(lambda: fit_many(x, responses, lams, direction="increasing")),
        "generator band": seconds(lambda: generator.confidence_band(lam)),
        "exact band": seconds(lambda: fit.confidence_band(interval="percentile")),
        "Jaccard": run["jaccard"],
        "untrained": run["baselines"]["untrained"]["jaccard"],
    }


def main() -> None:
    study = Study("running_time", __doc__)
    sizes = SIZES[:1] if study.quick else SIZES
    found = list(study.cells(times_at, [(n, 2 if study.quick else 200) for n in sizes]).values())
    rows = [
        [n, *(f"{value:.4g}" for value in row.values())]
        for n, row in zip(sizes, found, strict=True)
    ]
    study.write("running_time", markdown(["n", *found[0]], rows))
    figure, axes = plots.panels(2)
    for ax, kind, title in zip(
        axes, ("fits", "band"), ("2000 fits", "a band of 2000 replicates"), strict=True
    ):
        for name in (cone_solver(), "training", f"generator {kind}", f"exact {kind}"):
            ax.loglog(sizes, [row[name] for row in found], ".-", label=name.split()[0])
        plots.tidy(ax, "n", "seconds", title)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    study.figure("running_time", figure)


if __name__ == "__main__":
    main()
