"""The CSV and W&B loggers."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import CSVLogger, Logger, WandbLogger

from mcsgen.generators.exports import EXPORT_NAME
from mcsgen.training.records import Measures
from mcsgen.training.settings import Settings


def _numbers(prefix: str, measures: Measures) -> dict[str, float]:
    return {f"{prefix}/{k}": v for k, v in measures.items() if isinstance(v, float)}


@contextmanager
def loggers_for(settings: Settings, resumed: bool, leads: bool) -> Iterator[list[Logger]]:
    """The loggers that the settings ask for, each given the whole resolved config."""
    folder, loggers = settings.output_dir, list[Logger]()
    with ExitStack() as stack:
        if settings.csv:
            loggers.append(CSVLogger(folder, name="logs"))
        if settings.wandb:
            from mcsgen.training.wandb_session import wandb_run

            run = (
                stack.enter_context(wandb_run(folder, resumed, **settings.wandb.options))
                if leads
                else None
            )
            loggers.append(WandbLogger(experiment=run))
        for logger in loggers:
            logger.log_hyperparams(settings.config)
        yield loggers


def log_results(loggers: list[Logger], figures: Any, folder: Path, step: int) -> None:
    """Send the final figures; to W&B also the table by λ or by family, the plots and the export."""
    final = _numbers("final", figures) | _numbers("best", [*figures["best"].values()][-1])
    for name, baseline in figures["baselines"].items():
        final |= _numbers(name, baseline)
    for logger in loggers:
        logger.log_metrics(final, step=step)
        logger.save()
        if isinstance(logger, WandbLogger):
            import wandb

            (name,) = (key for key in figures if key.startswith("by_"))
            rows = figures[name]
            logger.log_table(name, list(rows[0]), [[*row.values()] for row in rows])
            for plot in sorted(folder.glob("*.png")):
                logger.log_image(f"plots/{plot.stem}", [str(plot)])
            artifact = wandb.Artifact("generator", type="model", metadata=final)
            artifact.add_file(str(folder / EXPORT_NAME))
            logger.experiment.log_artifact(artifact)
