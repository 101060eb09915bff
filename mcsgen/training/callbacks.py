"""Callbacks that hold a generator to the exact solutions while it trains, and keep its history."""

import math
import warnings
from typing import Any, cast

import torch
from lightning import Callback, Trainer
from lightning.pytorch.callbacks import TQDMProgressBar
from lightning.pytorch.callbacks.progress.tqdm_progress import Tqdm

from mcsgen.generators.generator import Generator
from mcsgen.training import evaluation
from mcsgen.training.evaluation import METRICS, Arguments, Draw
from mcsgen.training.records import HistoryRow, Measures
from mcsgen.training.reference import Case, References


class DivergedError(ValueError):
    """Training produced numbers that are not finite."""


class _Comparison(Callback):
    """Each rank takes its share of the λ; torchmetrics reduces the results."""

    names: tuple[str, ...]

    def __init__(self, cases: list[Case], references: References) -> None:
        self.cases, self.references = cases, references

    def arguments(self, generator: Generator, case: Case, at: int) -> Arguments:
        raise NotImplementedError

    def on_validation_epoch_end(self, trainer: Trainer, module: Any) -> None:
        known = self.cases[0].truth is not None
        metrics = {
            name: METRICS[name]().to(module.device)
            for name in self.names
            if known or "coverage" not in name
        }
        generators = {case: module.generator(case.binding) for case in self.cases}
        pairs = [(case, at) for case in self.cases for at in range(len(case.lams))]
        for case, at in pairs[trainer.global_rank :: trainer.world_size]:
            for name, values in self.arguments(generators[case], case, at).items():
                if name in metrics:
                    metrics[name].update(*(torch.tensor(v, device=module.device) for v in values))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*called before the ``update``")  # more ranks than λ
            found = {name: float(metric.compute()) for name, metric in metrics.items()}
        for name, value in found.items():
            shown = name in ("relative_gap", "jaccard")
            module.log(
                f"val/{name}", value, prog_bar=shown, logger=False, batch_size=1, sync_dist=True
            )
        module.validated.update(found)


class PointCheck(_Comparison):
    """Logs the relative gap and the fitness ratio against ECOS."""

    names = ("relative_gap", "fitness_ratio")

    def arguments(self, generator: Generator, case: Case, at: int) -> Arguments:
        return evaluation.point_arguments(generator, case, self.references, at)


class BandCheck(_Comparison):
    """Logs the Jaccard overlap with the exact band on the same draws, and the coverage."""

    names = ("jaccard", "coverage")

    def __init__(self, cases: list[Case], references: References, draw: Draw) -> None:
        super().__init__(cases, references)
        self.draw = draw

    def arguments(self, generator: Generator, case: Case, at: int) -> Arguments:
        return evaluation.band_arguments(generator, case, self.references, at, self.draw)


class History(Callback):
    """Sends each epoch's figures to the loggers and keeps them. Stops a run that turns NaN."""

    def __init__(self, first_step: int = 0) -> None:
        self.first_step = first_step  # loggers need steps that go on rising in the second stage
        self.rows: list[HistoryRow] = []
        self._loss = math.nan

    def on_train_batch_end(self, trainer: Trainer, module: Any, *_: Any) -> None:
        if not (trainer.is_last_batch or trainer.global_step >= trainer.max_steps):
            return
        self._loss = module.take_mean_loss()
        if not (math.isfinite(self._loss) and all(p.isfinite().all() for p in module.parameters())):
            raise DivergedError(
                f"The {module.stage} stage's loss turned NaN by step {trainer.global_step}, so "
                "nothing was exported. Lower model.optimizer.lr."
            )

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        figures, module.validated = module.validated, {}
        self.rows.append(
            {"step": trainer.global_step, "loss": self._loss, **cast(Measures, figures)}
        )
        named = {f"{module.stage}/loss": self._loss} | {f"val/{k}": v for k, v in figures.items()}
        for logger in trainer.loggers:
            logger.log_metrics(named, step=self.first_step + trainer.global_step)

    def state_dict(self) -> dict[str, list[HistoryRow]]:
        return {"rows": self.rows}

    def load_state_dict(self, state_dict: dict[str, list[HistoryRow]]) -> None:
        self.rows = state_dict["rows"]


class ProgressBar(TQDMProgressBar):
    """One line that names the stage. Validation is too short for a bar of its own."""

    def init_validation_tqdm(self) -> Tqdm:
        return Tqdm(disable=True)

    def on_train_epoch_start(self, trainer: Trainer, *_: Any) -> None:
        super().on_train_epoch_start(trainer)
        epochs = math.ceil(trainer.max_steps / trainer.num_training_batches)
        stage = trainer.lightning_module.stage
        self.train_progress_bar.set_description(f"{stage} {trainer.current_epoch + 1}/{epochs}")

    def get_metrics(
        self, trainer: Trainer, pl_module: Any
    ) -> dict[str, int | str | float | dict[str, float]]:
        shown = trainer.progress_bar_metrics.items()
        return {name.removeprefix("val/"): f"{value:.4g}" for name, value in shown}
