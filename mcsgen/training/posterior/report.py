"""A posterior generator's figures, and what its run leaves in the folder."""

from pathlib import Path
from typing import cast

import numpy as np

from mcsgen import plots
from mcsgen.files import write_json
from mcsgen.generators.posterior.generator import Posterior
from mcsgen.plots import posterior_runs
from mcsgen.training.folder import METRICS_NAME, RunFolder
from mcsgen.training.outcome import StageResult, course, exported
from mcsgen.training.pictures import DPI
from mcsgen.training.posterior.data import PriorData
from mcsgen.training.posterior.scores import Trial, summarised
from mcsgen.training.records import Course, Measures

FORMAT, FORMAT_VERSION = "mcsgen-posterior-metrics", 1
COLUMNS = {
    "rmse_ratio": "RMSE", "score_ratio": "score", "width_ratio": "width", "coverage": "covers",
    "exact_coverage": "default covers",
}  # fmt: skip
EXAMPLES = 6


class FamilyRow(Measures):
    """The measures on the curves of one family."""

    family: str
    sets: int


class PosteriorMetrics(Measures, Course):
    """A posterior run's metrics.json, `mcsgen-posterior-metrics`.

    It has the measures of `PosteriorCheck` on the test sets, the same `by_family` of curves, and
    the one baseline "untrained".
    """

    format: str
    format_version: int
    by_family: list[FamilyRow]
    baselines: dict[str, Measures]


def measure(generator: Posterior, trials: list[Trial]) -> PosteriorMetrics:
    """Against the exact default fit."""
    untrained = Posterior(generator.network.untrained())
    found = np.array([trial.compared(generator) for trial in trials])
    families = np.array([trial.family for trial in trials])
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        **summarised(found),
        "by_family": [
            {"family": str(name), "sets": int(sets), **summarised(found[families == name])}
            for name, sets in zip(*np.unique(families, return_counts=True), strict=True)
        ],
        "baselines": {"untrained": summarised([trial.compared(untrained) for trial in trials])},
    }


def describe(metrics: PosteriorMetrics) -> str:
    """The figures as a small table."""
    rows: dict[str, Measures] = {"generator": metrics, **metrics["baselines"]}
    rows |= {f"  {row['family']} ({row['sets']})": row for row in metrics["by_family"]}
    lines = [
        f"{'over the default fit':24}" + "".join(f"  {label:>6}" for label in COLUMNS.values())
    ]
    for name, row in rows.items():
        cells = (f"  {row.get(key):{max(len(label), 6)}.3f}" for key, label in COLUMNS.items())
        lines.append(f"{name:24}{''.join(cells)}")
    return "\n".join(lines)


def loss_warning(metrics: PosteriorMetrics) -> str | None:
    """A sentence if the exact default fit did better; None if it did not."""
    lost = [
        f"its {name} is {ratio:.2f} times as large"
        for name, ratio in (
            ("RMSE", metrics["rmse_ratio"]),
            ("interval score", metrics["score_ratio"]),
        )
        if ratio > 1
    ]
    if not lost:
        return None
    return f"The generator lost to MonotoneSpline: {' and '.join(lost)}. It may need more steps."


def _draw(
    folder: Path, metrics: PosteriorMetrics, generator: Posterior, trials: list[Trial]
) -> None:
    (history,), (best,) = metrics["history"].values(), metrics["best"].values()
    figure = posterior_runs.history_figure(history, best["step"])
    plots.save_figure(figure, folder / "losses.png", DPI)
    plots.save_figure(
        posterior_runs.family_figure(metrics["by_family"]), folder / "errors.png", DPI
    )
    grid = np.linspace(0, 1, 300)
    examples = [
        posterior_runs.Example(
            one.family,
            one.x,
            one.y,
            one.truth,
            grid,
            one.band(generator, grid),
            one.default_band(grid),
        )
        for one in trials[:EXAMPLES]
    ]
    plots.save_figure(posterior_runs.example_figure(examples), folder / "bands.png", DPI)


def finish(
    folder: RunFolder, outcomes: dict[str, StageResult], data: PriorData
) -> PosteriorMetrics:
    """Export the best and last generators, measure the best, and draw the plots."""
    best = cast(Posterior, exported(folder, outcomes).best)
    trials = data.trials(True, folder.settings.n_boot)
    metrics = measure(best, trials)
    metrics.update(course(folder, outcomes))
    write_json(folder.path / METRICS_NAME, metrics)
    _draw(folder.path, metrics, best, trials)
    return metrics
