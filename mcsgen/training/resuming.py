"""What lets a run stop at any moment and go on to the same weights."""

import hashlib
import json
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, Trainer
from lightning.pytorch.plugins.io import TorchCheckpointIO

from mcsgen.files import atomic_path
from mcsgen.generators.binding import Binding
from mcsgen.generators.loading import Checkpoint, read_checkpoint
from mcsgen.training.settings import Settings

SIGNALS = (signal.SIGINT, signal.SIGTERM)


class StoppedError(Exception):
    """A signal stopped the run, after a checkpoint."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


class AtomicCheckpoints(TorchCheckpointIO):
    """A kill in the middle of a save leaves the checkpoint before it."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as scratch, scratch.open("wb") as file:
            torch.save(checkpoint, file)


class StopOnSignal(Callback):
    """On SIGTERM or Ctrl-C, finishes the epoch, whose end is checkpointed. A second one ends it."""

    def __init__(self, fingerprint: str) -> None:
        self.fingerprint, self.received = fingerprint, 0

    def _note(self, number: int, _: Any) -> None:
        if self.received == number == signal.SIGINT:
            raise KeyboardInterrupt
        self.received = number

    def _listen(self) -> None:
        if threading.current_thread() is threading.main_thread():
            for number in SIGNALS:
                signal.signal(number, self._note)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Catch the signals within the block, and raise `StoppedError` after it if one came."""
        before = {number: signal.getsignal(number) for number in SIGNALS}
        self._listen()
        try:
            yield
        finally:
            if threading.current_thread() is threading.main_thread():
                for number, handler in before.items():
                    signal.signal(number, handler)
        if self.received:
            raise StoppedError(self.received)

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        self._listen()  # Lightning's own handler would leave mid-epoch, with status 0

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        if trainer.strategy.reduce_boolean_decision(bool(self.received), all=False):
            self.received = self.received or signal.SIGTERM
            trainer.should_stop = True

    def state_dict(self) -> dict[str, str]:
        return {"fingerprint": self.fingerprint}


def fingerprint(settings: Settings, binding: Binding | None) -> str:
    """A digest of all that decides the weights. The data count by content, not by path."""
    config = settings.config
    data = {key: value for key, value in config["data"].items() if key != "path"}
    deciding = [data, config["model"], config["seed"], config["trainer"]["max_steps"]]
    digest = hashlib.sha256(json.dumps(deciding, sort_keys=True).encode())
    for part in (binding.data.x, binding.data.y, binding.data.weights) if binding else ():
        digest.update(part.tobytes())
    return digest.hexdigest()


def earlier_checkpoint(path: Path, expected: str) -> Checkpoint | None:
    """The checkpoint that an earlier start of this same run left at `path`, if any."""
    if not path.exists():
        return None
    try:
        content = read_checkpoint(path)
    except ValueError as error:
        raise ValueError(f"{error} To start afresh, pass resume=false.") from None
    if content.callbacks.get("StopOnSignal", {}).get("fingerprint") != expected:
        raise ValueError(
            f"{path.parent.parent} holds a run with other data or settings. Choose another "
            "output_dir, or pass resume=false to replace it."
        )
    return content
