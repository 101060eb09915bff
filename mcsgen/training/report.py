"""A generator's figures beside its baselines, and what a finished run leaves in its folder."""

from typing import cast

from mcsgen.files import write_json
from mcsgen.generators.generator import Generator
from mcsgen.generators.networks.base import Network
from mcsgen.solvers.cone_choice import CLARABEL, STAND_IN
from mcsgen.training import pictures
from mcsgen.training.derivatives import derivative_errors
from mcsgen.training.evaluation import Draw, baselines_for, evaluate, scored
from mcsgen.training.folder import METRICS_NAME, RunFolder
from mcsgen.training.outcome import StageResult, course, exported
from mcsgen.training.records import NAMES, Metrics, Scores
from mcsgen.training.reference import References, ValidationSet
from mcsgen.training.ticking import TickingData

FORMAT, FORMAT_VERSION = "mcsgen-metrics", 1
# Smaller differences are ECOS's own error, or do not show in four decimals.
GAP_NOISE, JACCARD_NOISE = 1e-9, 1e-4


def _lost_in(ours: Scores, theirs: Scores) -> str | None:
    """The measure in which `theirs` is better, with both values."""
    if "jaccard" in ours and ours["jaccard"] < theirs["jaccard"] - JACCARD_NOISE:
        return f"Jaccard {ours['jaccard']:.4f} against {theirs['jaccard']:.4f}"
    if ours["relative_gap"] > theirs["relative_gap"] + GAP_NOISE:
        return f"relative gap {ours['relative_gap']:.1e} against {theirs['relative_gap']:.1e}"
    return None


def measure(
    network: Network, cases: list[ValidationSet], references: References, draw: Draw | None
) -> Metrics:
    """The network's figures, with those of the plain sort and of the network before training."""
    scores = scored(network, cases, references, draw)
    baselines = {
        name: evaluate(generator_for, cases, references, draw)
        for name, generator_for in baselines_for(network).items()
    }
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "reference_solver": references.cone_solver,
        **scores,
        "baselines": baselines,
        "lost_to": [name for name, theirs in baselines.items() if _lost_in(scores, theirs)],
    }


def measure_fully(
    generator: Generator, cases: list[ValidationSet], references: References, n_boot: int
) -> Metrics:
    """`measure` on the final draws, with the errors of the derivatives, trained and untrained."""
    network = generator.network
    draw = Draw.of(n_boot, final=True) if generator.gives_bands else None
    metrics = measure(network, cases, references, draw)
    metrics["derivative_errors"] = derivative_errors(network, cases)
    metrics["baselines"]["untrained"]["derivative_errors"] = derivative_errors(
        network.untrained(), cases
    )
    return metrics


def describe(metrics: Metrics) -> str:
    """The headline figures as a small table."""
    rows: dict[str, Scores] = {"generator": metrics}
    if "last" in metrics:
        step = [*metrics["best"].values()][-1]["step"]
        rows = {f"generator, step {step}": metrics, "last checkpoint": metrics["last"]}
    rows |= {NAMES[name]: scores for name, scores in metrics["baselines"].items()}
    lines = [f"{'':22}{'relative gap':>14}"]
    if "jaccard" in metrics:
        lines[0] += f"{'Jaccard':>10}{'least':>9}"
    if "derivative_errors" in metrics:
        lines[0] += f"{'d/dλ error':>13}{'worst':>9}{'d/dy error':>13}{'worst':>9}"
    for name, scores in rows.items():
        line = f"{name:22}{scores['relative_gap']:14.1e}"
        if "jaccard" in scores:
            line += f"{scores['jaccard']:10.4f}{scores['least_jaccard']:9.4f}"
        if errors := scores.get("derivative_errors"):
            line += f"{errors['lam_median']:13.2%}{errors['lam_worst']:9.1%}"
            line += f"{errors['y_median']:13.2%}{errors['y_worst']:9.1%}"
        lines.append(line)
    if metrics.get("reference_solver") == CLARABEL:
        lines.append(f"Reference fits: {STAND_IN}")
    return "\n".join(lines)


def loss_warning(metrics: Metrics) -> str | None:
    """A sentence on each baseline that beat the generator; None if none did."""
    called = {"untrained": "its untrained self", "sorted_unconstrained": "the plain sort"}
    losses = [
        f"{called[name]} ({_lost_in(metrics, metrics['baselines'][name])})"
        for name in metrics["lost_to"]
    ]
    if not losses:
        return None
    return (
        f"The generator lost to {' and to '.join(losses)}. It may need more steps, another "
        "learning rate or another network."
    )


def finish(folder: RunFolder, outcomes: dict[str, StageResult], data: TickingData) -> Metrics:
    """Export the last stage's best and last generators, measure them, and draw the plots."""
    settings, outcome = folder.settings, exported(folder, outcomes)
    best, last = cast(Generator, outcome.best), cast(Generator, outcome.last)
    cases = data.cases(final=True)
    draw = Draw.of(settings.n_boot, final=True) if best.gives_bands else None
    metrics = measure(best.network, cases, data.references, draw)
    if outcome.best_row["step"] != outcome.history[-1]["step"]:
        metrics["last"] = scored(last.network, cases, data.references, draw)
    metrics.update(course(folder, outcomes))
    write_json(folder.path / METRICS_NAME, metrics)
    pictures.draw_all(folder.path, metrics, best.network, data, draw, settings.band_check_draws)
    return metrics
