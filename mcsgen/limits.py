"""What a request may use: sizes past which it is refused before any allocation, and cores."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

CGROUP = Path("/sys/fs/cgroup")
MAX_KNOTS = 2_000
MAX_REPLICATES = 10_000_000
MAX_POINTS = 10_000_000
MAX_DRAWN = 500_000_000  # values that `draws` returns
MAX_TABLE_ROWS = 20_000_000
MAX_TABLE_BYTES = 1_000_000_000
MAX_WORKBOOK_BYTES = 500_000_000  # once unzipped


@cache
def _quota() -> float:
    """The cores that a container may use."""
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((CGROUP / n).read_text() for n in names).split())
            return math.ceil(quota / period) if quota > 0 else math.inf
    return math.inf


def thread_count() -> int:
    """MCSGEN_NUM_THREADS, or else the cores this process may use, up to 8."""
    setting = os.environ.get("MCSGEN_NUM_THREADS")
    if not setting:
        usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
        share = os.environ.get("NUMBA_NUM_THREADS", "")  # as joblib gives each of its workers
        most = max(int(share), 1) if share.isdigit() else 8
        return int(min(len(usable) or os.cpu_count() or 1, _quota(), most))
    if not setting.isdigit() or int(setting) < 1:
        raise ValueError(f"MCSGEN_NUM_THREADS={setting!r} must be a whole number from 1 up.")
    return int(setting)
