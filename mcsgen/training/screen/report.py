"""A screen generator's figures, and what its run leaves in the folder."""

import warnings
from pathlib import Path
from typing import TypedDict, cast

import numpy as np

from mcsgen import plots
from mcsgen.files import write_json
from mcsgen.generators.posterior.estimator import PosteriorSpline
from mcsgen.generators.posterior.screen import Screen
from mcsgen.plots import screen_runs
from mcsgen.plots.figures import panels
from mcsgen.training.folder import METRICS_NAME, RunFolder
from mcsgen.training.outcome import StageResult, course, exported
from mcsgen.training.pictures import DPI
from mcsgen.training.records import Course, Measures
from mcsgen.training.screen.data import ScreenData
from mcsgen.training.screen.scores import HeldOut

FORMAT, FORMAT_VERSION = "mcsgen-screen-metrics", 1
NAMES = {
    "default": "the default fit",
    "posterior": "the zoo's posterior",
    "isotonic": "isotonic regression",
    "logistic": "a 4-parameter logistic",
}
EXAMPLES, ENOUGH_CURVES = 6, 300


class BaselineRow(TypedDict):
    """One baseline's RMSE, and the generator's over it."""

    baseline: str
    rmse: float
    ratio: float
    ratio_error: float


class ScreenMetrics(Measures, Course):
    """The metrics.json of a run on a screen, `mcsgen-screen-metrics`.

    It has the measures of `ScreenCheck` on the test curves, its `task` in words, and the counts
    `training_curves` and `test_curves`. `by_baseline` has each one's `rmse`, and the generator's
    `ratio` to it with its `ratio_error`.
    """

    format: str
    format_version: int
    task: str
    training_curves: int
    test_curves: int
    by_baseline: list[BaselineRow]
    baselines: dict[str, Measures]
    lost_to: list[str]  # the baselines that it did not beat by two standard errors


def measure(generator: Screen, data: ScreenData) -> ScreenMetrics:
    """Beside the baselines."""
    test = data.held_out(True)
    found, ours = test.measures(generator), test.squares(generator)
    rows = [
        BaselineRow(
            baseline=name,
            rmse=test.rmse(theirs),
            ratio=found["rmse"] / test.rmse(theirs),
            ratio_error=test.ratio_error(ours, theirs),
        )
        for name, theirs in test.baselines.items()
    ]
    task = (
        "one replicate predicts the others" if test.by_replicates else "hidden wells are predicted"
    )
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        **found,
        "task": task,
        "training_curves": len(data.parts[-1]),
        "test_curves": len(test.wells),
        "by_baseline": rows,
        "baselines": {row["baseline"]: {"rmse": row["rmse"]} for row in rows},
        "lost_to": [row["baseline"] for row in rows if row["ratio"] + 2 * row["ratio_error"] >= 1],
    }


def describe(metrics: ScreenMetrics) -> str:
    """The figures as a small table."""
    lines = [
        f"On {metrics['test_curves']:,} curves that it never saw, {metrics['task']}:",
        f"  {'':24}{'RMSE':>9}  the generator's over it",
        f"  {'the generator':24}{metrics['rmse']:9.4g}",
        *(
            f"  {NAMES[row['baseline']]:24}{row['rmse']:9.4g}  "
            f"{row['ratio']:.3f} ± {row['ratio_error']:.3f}"
            for row in metrics["by_baseline"]
        ),
        f"Its 95% band covers {metrics['coverage']:.3f} on curves simulated from its prior.",
    ]
    return "\n".join(lines)


def loss_warning(metrics: ScreenMetrics) -> str | None:
    """A sentence if it did not beat every baseline by more than chance; None if it did."""
    if not metrics["lost_to"]:
        return None
    best = max(metrics["by_baseline"], key=lambda row: row["ratio"])
    how = "did not beat" if best["ratio"] >= 1 else "did not clearly beat"
    cause = "Prefer --generator posterior or the default fit."
    if (curves := metrics["training_curves"]) < ENOUGH_CURVES:
        cause = f"It had {curves} curves to learn from, and a gain takes a few hundred. {cause}"
    return (
        f"The generator {how} {' or '.join(NAMES[name] for name in metrics['lost_to'])}: its RMSE "
        f"is {best['ratio']:.2f} ± {best['ratio_error']:.2f} times the best of theirs. {cause}"
    )


def _draw_examples(path: Path, generator: Screen, test: HeldOut, labels: tuple[str, str]) -> None:
    design, (figure, axes) = generator.design, panels(min(EXAMPLES, len(test.wells)))
    order = np.argsort(np.nanmean(test.wells, axis=(1, 2)))[:: -design.sign]
    shares = np.linspace(0.1, 0.9, len(axes)) ** 2  # most curves of a screen are dull
    for ax, at in zip(axes, order[(shares * len(order)).astype(int)], strict=True):
        wells = test.wells[at]
        x = np.broadcast_to(design.doses, wells.shape)[np.isfinite(wells)]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fit = PosteriorSpline(generator, log_x=design.log_x).fit(x, wells[np.isfinite(wells)])
        fit.set_labels(*labels).plot(ax).set_title(test.names[at], parse_math=False)
    screen_runs.share_scale(axes)
    plots.save_figure(figure, path, DPI)


def finish(folder: RunFolder, outcomes: dict[str, StageResult], data: ScreenData) -> ScreenMetrics:
    """Export the best and last generators, measure the best, and draw the plots."""
    best = cast(Screen, exported(folder, outcomes).best)
    metrics = measure(best, data)
    metrics.update(course(folder, outcomes))
    write_json(folder.path / METRICS_NAME, metrics)
    (history,), (kept,) = metrics["history"].values(), metrics["best"].values()
    rows = {NAMES[r["baseline"]]: (r["ratio"], r["ratio_error"]) for r in metrics["by_baseline"]}
    plots.save_figure(
        screen_runs.history_figure(history, kept["step"]), folder.path / "losses.png", DPI
    )
    plots.save_figure(screen_runs.baseline_figure(rows), folder.path / "errors.png", DPI)
    _draw_examples(folder.path / "bands.png", best, data.held_out(True), data.labels)
    return metrics
