"""Tells someone who is waiting that the kernels are being compiled."""

import sys
from typing import Any

from numba.core import event

ONCE = "mcsgen is compiling its kernels, which takes some seconds. Later runs reuse them."
EVERY_TIME = (
    "mcsgen is compiling its kernels, which takes some seconds. It has no folder to keep them in; "
    "set NUMBA_CACHE_DIR to a writable one."
)


def _someone_waits() -> bool:
    """At a terminal or in a notebook. A pipe or a log gets the same text on every run."""
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)


class CompileNotice(event.Listener):
    """Speaks once in a process. numba sends no event for what it loads from its cache."""

    def __init__(self) -> None:
        self._messages: dict[object, str] = {}
        self._said = False

    def watch(self, kernel: object, cached: bool) -> None:
        """Count this among our kernels; the program may compile functions of its own."""
        self._messages[kernel] = ONCE if cached else EVERY_TIME

    def on_start(self, event: Any) -> None:
        message = self._messages.get(event.data["dispatcher"])
        if message and not self._said and _someone_waits():
            self._said = True
            print(message, file=sys.stderr, flush=True)

    def on_end(self, event: Any) -> None:
        pass
