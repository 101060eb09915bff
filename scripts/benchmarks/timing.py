"""Timing, and the rows that the benchmarks report."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Row(NamedTuple):
    """One comparison."""

    work: str
    seconds: float
    peer: str
    peer_seconds: float
    check: str = ""

    def cells(self) -> list[str]:
        """The row as text."""
        ratio = max(self.peer_seconds / self.seconds, self.seconds / self.peer_seconds)
        shown = f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.2f}×"
        shown += " faster" if self.seconds < self.peer_seconds else " the time"
        times = duration(self.seconds), duration(self.peer_seconds)
        return [self.work, times[0], self.peer, times[1], shown, self.check]


def duration(seconds: float) -> str:
    """Three digits, with a unit."""
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


def timed(work: Callable[[], Any], budget: float = 0.5) -> float:
    """The median seconds of repeated runs, after one that warms up unless it is itself long."""
    times: list[float] = []
    while len(times) < 2 or sum(times[1:]) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
        if times[0] > 10:
            return times[0]
    return float(np.median(times[1:]))


def agreement(ours: np.ndarray, theirs: np.ndarray, tolerance: float) -> str:
    """The largest difference, which must be within `tolerance` for a timing to count."""
    worst = float(np.abs(ours - theirs).max())
    if not worst <= tolerance:
        raise RuntimeError(f"The answers differ by {worst:.1e}, more than {tolerance:g}.")
    return f"agree to {worst:.0e}"
