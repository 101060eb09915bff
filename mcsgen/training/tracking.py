"""The CSV and W&B loggers."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import CSVLogger, Logger, WandbLogger
from lightning.pytorch.utilities import rank_zero_only

from mcsgen.generators.storage import EXPORT_NAME


@contextmanager
def loggers_for(settings: dict[str, Any], folder: Path) -> Iterator[list[Logger]]:
    """The loggers that `settings["logger"]` asks for, each given the whole resolved config."""
    chosen, loggers = settings["logger"], list[Logger]()
    with ExitStack() as stack:
        if chosen.get("csv"):
            loggers.append(CSVLogger(folder, name="logs"))
        if chosen.get("wandb"):
            from mcsgen.training.wandb_session import wandb_run

            leads = getattr(rank_zero_only, "rank", 0) == 0
            run = stack.enter_context(wandb_run(folder, **chosen["wandb"])) if leads else None
            loggers.append(WandbLogger(experiment=run))
        for logger in loggers:
            logger.log_hyperparams(settings)
        yield loggers


def log_results(loggers: list[Logger], figures: dict[str, Any], folder: Path, step: int) -> None:
    """Send the final figures; to W&B also the table by λ, the plots and the export."""
    final = {f"final/{name}": value for name, value in figures.items() if isinstance(value, float)}
    for logger in loggers:
        logger.log_metrics(final, step=step)
        logger.save()
        if isinstance(logger, WandbLogger):
            import wandb

            rows = figures["by_lam"]
            logger.log_table("by_lam", list(rows[0]), [list(row.values()) for row in rows])
            for plot in sorted(folder.glob("*.png")):
                logger.log_image(f"plots/{plot.stem}", [str(plot)])
            artifact = wandb.Artifact("generator", type="model", metadata=final)
            artifact.add_file(str(folder / EXPORT_NAME))
            logger.experiment.log_artifact(artifact)
