"""What a finished run leaves beside its export: metrics.json and the plots."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mcsgen import plots
from mcsgen.files import write_json
from mcsgen.generators.generator import Generator
from mcsgen.generators.networks.base import Network
from mcsgen.plots.runs import comparison_figure, loss_figure
from mcsgen.splines.basis import subdivided
from mcsgen.training.evaluation import Draw, SortedFit, band_pair, evaluate
from mcsgen.training.records import Metrics
from mcsgen.training.reference import Case, References

FORMAT, FORMAT_VERSION = "mcsgen-metrics", 1


def measure(
    network: Network,
    cases: list[Case],
    references: References,
    draw: Draw | None,
) -> Metrics:
    """The network's figures, with those of the plain sort and of the network before training."""
    untrained = network.untrained()
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        **evaluate(lambda binding: Generator(network, binding), cases, references, draw),
        "baselines": {
            "sorted_unconstrained": evaluate(SortedFit, cases, references, draw),
            "untrained": evaluate(
                lambda binding: Generator(untrained, binding), cases, references, draw
            ),
        },
    }


def describe(figures: Metrics) -> str:
    """The headline figures as a small table."""
    lines = [f"{'':22}{'relative gap':>14}{'Jaccard':>10}{'least':>9}"]
    for name, found in {"generator": figures, **figures["baselines"]}.items():
        line = f"{name.replace('_', ' '):22}{found['relative_gap']:14.1e}"
        if "jaccard" in found:
            line += f"{found['jaccard']:10.4f}{found['least_jaccard']:9.4f}"
        lines.append(line)
    return "\n".join(lines)


def write(folder: Path, figures: Metrics, network: Network, case: Case, draw: Draw | None) -> None:
    """metrics.json, losses.png, fits.png and, if the network gives bands, bands.png."""
    write_json(folder / "metrics.json", figures)
    plots.save_figure(loss_figure(figures["history"]), folder / "losses.png", dpi=120)
    binding, data, references = case.binding, case.binding.data, References()
    lams = case.lams[np.linspace(0, len(case.lams) - 1, 3).astype(int)]
    drawn = Case(case.name, binding, lams, grid=subdivided(binding.knots, 200))
    x, grid, (x_label, y_label) = data.x, drawn.x, binding.labels
    if data.axis.kind == "log10":
        x_label = f"log₁₀ {x_label}"
    else:
        x, grid = data.axis.decode(x), data.axis.decode(grid)
    pairs = {}
    for at, lam in enumerate(lams):
        bands = band_pair(Generator(network, binding), drawn, references, at, draw or Draw(40, 0))
        pairs[f"λ = {lam:.2g}"] = replace(bands[0], x=grid), replace(bands[1], x=grid)
    (folder / "bands.png").unlink(missing_ok=True)
    for name in ("fits", "bands") if draw else ("fits",):
        figure = comparison_figure((x, data.y), (x_label, y_label), pairs, name == "bands")
        plots.save_figure(figure, folder / f"{name}.png", dpi=120)
