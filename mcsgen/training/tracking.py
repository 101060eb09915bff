"""The CSV and W&B loggers. With no login or no network, W&B runs offline and never prompts."""

import logging
import netrc
import os
import socket
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from lightning.pytorch.loggers import CSVLogger, Logger, WandbLogger
from lightning.pytorch.utilities import rank_zero_only

from mcsgen.arrays import check_choice
from mcsgen.generators.storage import EXPORT_NAME

log = logging.getLogger(__name__)


def _logged_in(host: str) -> bool:
    if os.environ.get("WANDB_API_KEY"):
        return True
    try:
        return host in netrc.netrc(os.environ.get("NETRC")).hosts
    except (OSError, netrc.NetrcParseError):
        return False


def _reachable(host: str, port: int) -> bool:
    if os.environ.get("HTTPS_PROXY") or os.environ.get("https_proxy"):
        return True  # a direct connection says nothing about the proxy's
    try:
        socket.create_connection((host, port), timeout=3).close()
    except OSError:
        return False
    return True


def wandb_mode(asked: str) -> str:
    """The mode to run in. "auto" follows WANDB_MODE, and else goes online only if that can work."""
    check_choice("logger.wandb.mode", asked, ("auto", "online", "offline", "disabled"))
    mode = os.environ.get("WANDB_MODE", "auto") if asked == "auto" else asked
    if mode not in ("auto", "online"):
        return mode
    server = urlsplit(os.environ.get("WANDB_BASE_URL", "https://api.wandb.ai"))
    host, port = server.hostname or "", server.port or (443 if server.scheme == "https" else 80)
    if not _logged_in(server.netloc):
        if mode == "online":
            raise ValueError("W&B is set to online, but you are not logged in. Run `wandb login`.")
        return "offline"
    if _reachable(host, port):
        return "online"
    log.warning("W&B cannot be reached, so this run logs offline; upload it with `wandb sync`.")
    return "offline"


def build_loggers(settings: dict[str, Any], folder: Path) -> list[Logger]:
    """The loggers that `settings["logger"]` asks for, each given the whole resolved config."""
    chosen, loggers = settings["logger"], list[Logger]()
    if chosen.get("csv"):
        loggers.append(CSVLogger(folder, name="logs"))
    if chosen.get("wandb"):
        import wandb

        options: dict[str, Any] = dict(chosen["wandb"], mode=wandb_mode(chosen["wandb"]["mode"]))
        quiet = wandb.Settings(silent=options["mode"] != "online", console="off")
        leads = getattr(rank_zero_only, "rank", 0) == 0
        run = wandb.init(dir=folder, settings=quiet, **options) if leads else None
        loggers.append(WandbLogger(experiment=run))
    for logger in loggers:
        logger.log_hyperparams(settings)
    return loggers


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


def close_loggers(loggers: list[Logger], succeeded: bool) -> None:
    """End the W&B run, which the next job of a multirun would otherwise join."""
    if any(isinstance(logger, WandbLogger) for logger in loggers):
        import wandb

        wandb.finish(exit_code=0 if succeeded else 1)
