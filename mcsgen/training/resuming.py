"""Stopping on a signal, at a moment from which the run can go on to the same weights."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lightning import Callback, Trainer

SIGNALS = (signal.SIGINT, signal.SIGTERM)


class StoppedError(Exception):
    """A signal stopped the run, after a checkpoint."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


class StopOnSignal(Callback):
    """On SIGTERM or Ctrl-C, finishes the epoch, whose end is checkpointed. A second one ends it."""

    received = 0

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

    def on_train_epoch_start(self, trainer: Trainer, module: Any) -> None:
        if trainer.strategy.reduce_boolean_decision(bool(self.received), all=False):
            raise StoppedError(self.received or signal.SIGTERM)
