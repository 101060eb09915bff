"""The numbers behind a run's plots."""

from pathlib import Path

import numpy as np

from mcsgen import plots
from mcsgen.generators.generator import Generator
from mcsgen.generators.networks.base import Network
from mcsgen.plots import runs
from mcsgen.splines.basis import subdivided
from mcsgen.training.evaluation import Draw, band_pair, baselines_for, evaluate
from mcsgen.training.records import NAMES, Measures, Metrics, Scores
from mcsgen.training.reference import References, ValidationSet
from mcsgen.training.ticking import TickingData

DPI = 110


def _errors(measures: Measures) -> dict[str, float]:
    """The measures that fall to 0, by the label of their axis."""
    errors = {"relative gap": measures["relative_gap"]} if "relative_gap" in measures else {}
    return errors | ({"1 − Jaccard": 1 - measures["jaccard"]} if "jaccard" in measures else {})


def _draw_history(
    path: Path, metrics: Metrics, network: Network, data: TickingData, draw: Draw | None
) -> None:
    cases = data.cases(final=False)
    levels = {
        NAMES[name]: _errors(evaluate(generator_for, cases, data.references, draw))
        for name, generator_for in baselines_for(network).items()
    }
    stages = {
        stage: [runs.Point(row["step"], {"loss": row["loss"]} | _errors(row)) for row in rows]
        for stage, rows in metrics["history"].items()
    }
    kept = {stage: row["step"] for stage, row in metrics["best"].items()}
    plots.save_figure(runs.history_figure(stages, kept, levels), path, DPI)


def _draw_along_lam(path: Path, metrics: Metrics, cases: list[ValidationSet]) -> None:
    contenders: dict[str, Scores] = {"generator": metrics}
    contenders |= {NAMES[name]: scores for name, scores in metrics["baselines"].items()}
    series = {
        name: [runs.Point(row["lam"], _errors(row)) for row in scores["by_lam"]]
        for name, scores in contenders.items()
    }
    plots.save_figure(runs.lam_figure(series, joined=len(cases) == 1), path, DPI)


def _draw_along_x(folder: Path, network: Network, case: ValidationSet, draw: Draw | None) -> None:
    binding, data, references = case.binding, case.binding.data, References()
    lams = case.lams[np.linspace(0, len(case.lams) - 1, 3).astype(int)]
    drawn = ValidationSet(case.name, binding, lams, grid=subdivided(binding.knots, 200))
    x, grid, (x_label, y_label) = data.x, drawn.x, binding.labels
    if data.axis.kind == "log10":
        x_label = f"log₁₀ {x_label}"
    elif data.axis.kind == "duration":
        x_label = f"{x_label} (seconds)"
    else:
        x, grid = data.axis.decode(x), data.axis.decode(grid)
    generators = {"generator": Generator(network, binding)}
    generators |= {NAMES[name]: make(binding) for name, make in baselines_for(network).items()}
    columns = {}
    for at, lam in enumerate(lams):
        pairs = {
            name: band_pair(generator, drawn, references, at, draw or Draw(40, 0))
            for name, generator in generators.items()
        }
        bands = {"exact": pairs["generator"][0]} | {name: pair[1] for name, pair in pairs.items()}
        columns[f"λ = {lam:.2g}"] = {
            name: np.array([band.fit, band.lower, band.upper]) for name, band in bands.items()
        }
    for name in ("fits", "bands") if draw else ("fits",):
        figure = runs.x_figure((x, data.y), (x_label, y_label), grid, columns, name == "bands")
        plots.save_figure(figure, folder / f"{name}.png", DPI)


def draw_all(
    folder: Path,
    metrics: Metrics,
    network: Network,
    data: TickingData,
    draw: Draw | None,
    validation_draws: int | None,
) -> None:
    """losses.png, errors.png, fits.png and, if there is a `draw`, bands.png."""
    validation = Draw.of(validation_draws, final=False) if draw and validation_draws else None
    cases = data.cases(final=True)
    _draw_history(folder / "losses.png", metrics, network, data, validation)
    _draw_along_lam(folder / "errors.png", metrics, cases)
    _draw_along_x(folder, network, cases[len(cases) // 2], draw)
