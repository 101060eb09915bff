"""Progress: a bar on a terminal or in a notebook, and a line now and then in a file."""

import math
import sys
import time
from typing import Any

from lightning import Trainer
from lightning.pytorch.callbacks import TQDMProgressBar
from lightning.pytorch.callbacks.progress.tqdm_progress import Tqdm

SECONDS_BETWEEN_LINES = 30


def _title(trainer: Trainer) -> str:
    module: Any = trainer.lightning_module
    title = f"{module.stage} {trainer.current_epoch + 1}"
    per_epoch = math.ceil(trainer.num_training_batches / trainer.accumulate_grad_batches)
    if module.planned_steps == math.inf:
        return title
    return f"{title}/{math.ceil(module.planned_steps / per_epoch)}"


class ProgressBar(TQDMProgressBar):
    """One line that names the stage. Validation is too short for a bar of its own.

    Where output is redirected, it writes a line every 30 s.
    """

    _in_lines = False
    _last_line = -math.inf
    _unwritten = ""

    def setup(self, trainer: Trainer, pl_module: Any, stage: str) -> None:
        super().setup(trainer, pl_module, stage)
        watched = sys.stdout.isatty() or "ipykernel" in sys.modules
        self._in_lines = trainer.is_global_zero and not watched and self.refresh_rate > 0
        if not watched:
            self.disable()

    def init_sanity_tqdm(self) -> Tqdm:
        return Tqdm(disable=True)

    init_validation_tqdm = init_test_tqdm = init_sanity_tqdm

    def on_train_epoch_start(self, trainer: Trainer, *_: Any) -> None:
        super().on_train_epoch_start(trainer)
        self.train_progress_bar.set_description(_title(trainer))

    def _write_line(self) -> None:
        if self._unwritten:
            print(self._unwritten, flush=True)
        self._unwritten, self._last_line = "", time.monotonic()

    def on_train_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        # This reduces over the ranks, so one that asked alone would wait for ever.
        shown = [f"{k} {v}" for k, v in self.get_metrics(trainer, pl_module).items()]
        super().on_train_epoch_end(trainer, pl_module)
        if self._in_lines:
            self._unwritten = ", ".join([_title(trainer), f"step {trainer.global_step}", *shown])
            if time.monotonic() - self._last_line >= SECONDS_BETWEEN_LINES:
                self._write_line()

    def on_train_end(self, *_: Any) -> None:
        super().on_train_end()
        self._write_line()

    def get_metrics(
        self, trainer: Trainer, pl_module: Any
    ) -> dict[str, int | str | float | dict[str, float]]:
        shown = trainer.progress_bar_metrics.items()
        return {name.removeprefix("val/"): f"{value:.5g}" for name, value in shown}
