"""Writing and reading a stage's last and best checkpoints."""

import io
import time
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import torch
from lightning import Trainer
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.plugins.io import TorchCheckpointIO

from mcsgen.files import atomic_path, check_format
from mcsgen.generators import storage
from mcsgen.generators.networks.base import Storable
from mcsgen.generators.restoring import AnyGenerator, generator_of, read_checkpoint
from mcsgen.training.history import History
from mcsgen.training.recipe import Recipe
from mcsgen.training.records import HistoryRow

FORMAT, FORMAT_VERSION = "mcsgen-run", 1


class RunState(TypedDict):
    """What `train(cfg)` adds to a checkpoint."""

    format: str
    format_version: int
    recipe: Recipe
    seconds: float  # of training this stage, over all starts


class Saved(NamedTuple):
    """One checkpoint of a run."""

    path: Path
    stored: storage.Stored
    finished: bool
    history: list[HistoryRow]
    state: RunState | None
    fingerprint: str | None  # what the first checkpoints had in place of `state`

    @classmethod
    def read(cls, path: Path) -> "Saved":
        """The checkpoint at `path`."""
        content = read_checkpoint(path)
        state = content.callbacks.get(LastAndBest.__name__)
        if state is not None:
            check_format(state, FORMAT, FORMAT_VERSION, path)
        return cls(
            path, content.generator, content.finished,
            content.callbacks.get("History", {}).get("rows", []), state,
            content.callbacks.get("StopOnSignal", {}).get("fingerprint"),
        )  # fmt: skip

    def generator(self, network: type[Storable]) -> AnyGenerator:
        """Its generator. A flipped bit fails the checksum here."""
        return generator_of(*storage.unpack(self.stored, self.path, network))


class AtomicCheckpoints(TorchCheckpointIO):
    """A kill or a full disk in the middle of a save leaves the checkpoint before it."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        content = io.BytesIO()  # writing to a file, torch turns a full disk into a RuntimeError
        torch.save(checkpoint, content)
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as scratch:
            scratch.write_bytes(content.getbuffer())


class LastAndBest(Checkpoint):
    """Saves the end of every epoch, and the best validation so far.

    Lightning's `ModelCheckpoint` would forget its best score if the folder were moved.
    """

    def __init__(
        self, paths: tuple[Path, Path], history: History, recipe: Recipe, best: HistoryRow | None
    ) -> None:
        self.last_path, self.best_path = paths
        self.history, self.recipe, self.best = history, recipe, best
        self._began = 0.0

    def setup(self, trainer: Trainer, module: Any, stage: str) -> None:
        self._began = time.perf_counter()

    def on_train_batch_end(self, trainer: Trainer, module: Any, *_: Any) -> None:
        if trainer.global_step >= module.planned_steps:
            # This makes Lightning validate the last weights even mid-epoch, so that they compete.
            trainer.should_stop = True
            trainer.check_val_every_n_epoch = trainer.check_val_every_n_epoch and 1

    def on_validation_end(self, trainer: Trainer, module: Any) -> None:
        if trainer.sanity_checking or not self.history.rows:
            return
        row = self.history.rows[-1]
        shortfall = module.shortfall(row)
        if shortfall is not None and (not self.best or shortfall <= module.shortfall(self.best)):
            self.best = row
            trainer.save_checkpoint(self.best_path, weights_only=False)

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        trainer.save_checkpoint(self.last_path, weights_only=False)

    def state_dict(self) -> Any:
        seconds = time.perf_counter() - self._began
        return RunState(
            format=FORMAT, format_version=FORMAT_VERSION, recipe=self.recipe, seconds=seconds
        )

    def load_state_dict(self, state_dict: Any) -> None:
        self._began -= state_dict["seconds"]
