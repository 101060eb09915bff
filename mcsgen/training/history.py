"""The callback that keeps a stage's losses and measures, and sends them to the loggers."""

import math
from typing import Any

import torch
from lightning import Callback, Trainer

from mcsgen.training.records import HistoryRow


class DivergedError(ValueError):
    """Training produced numbers that are not finite."""


class History(Callback):
    """Makes a row of each validation, or of an epoch without one. Stops a run that turns NaN."""

    def __init__(self, first_step: int = 0) -> None:
        self.first_step = first_step  # loggers need steps that go on rising in the second stage
        self.rows: list[HistoryRow] = []
        self._loss: float | None = None  # the mean of the steps that have no row yet

    def _take_losses(self, trainer: Trainer, module: Any) -> None:
        if not module.losses:
            return
        losses, module.losses = module.losses, []
        self._loss = float(trainer.strategy.reduce(torch.stack(losses).mean()))
        if not (math.isfinite(self._loss) and all(p.isfinite().all() for p in module.parameters())):
            raise DivergedError(
                f"The {module.stage} stage's loss turned NaN by step {trainer.global_step}, so "
                "nothing was exported. Lower lr (model.optimizer.lr in a config)."
            )

    def _add_row(self, trainer: Trainer, module: Any) -> None:
        measures, module.validated = module.validated, {}
        loss, self._loss = self._loss, None
        if loss is None:
            return
        self.rows.append({"step": trainer.global_step, "loss": loss, **measures})
        named = {f"{module.stage}/loss": loss} | {f"val/{k}": v for k, v in measures.items()}
        for logger in trainer.loggers:
            logger.log_metrics(named, step=self.first_step + trainer.global_step)

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        module.losses = []

    def on_validation_start(self, trainer: Trainer, module: Any) -> None:
        self._take_losses(trainer, module)

    def on_validation_end(self, trainer: Trainer, module: Any) -> None:
        self._add_row(trainer, module)

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        self._take_losses(trainer, module)
        self._add_row(trainer, module)
        if self.rows and not trainer.barebones:  # for callbacks that monitor it
            module.log(f"{module.stage}/loss", self.rows[-1]["loss"], logger=False, sync_dist=True)

    def state_dict(self) -> dict[str, list[HistoryRow]]:
        return {"rows": self.rows}

    def load_state_dict(self, state_dict: dict[str, list[HistoryRow]]) -> None:
        self.rows = state_dict["rows"]
