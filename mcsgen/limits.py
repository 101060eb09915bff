"""What a request may use: sizes past which it is refused before any allocation, and cores."""

import os

MAX_KNOTS = 2_000
MAX_REPLICATES = 10_000_000
MAX_POINTS = 10_000_000
MAX_DRAWN = 500_000_000  # values that `draws` returns
MAX_TABLE_ROWS = 20_000_000
MAX_TABLE_BYTES = 1_000_000_000
MAX_WORKBOOK_BYTES = 500_000_000  # once unzipped


def thread_count() -> int:
    """MCSGEN_NUM_THREADS, or else the cores this process may use, up to 8."""
    setting = os.environ.get("MCSGEN_NUM_THREADS")
    if not setting:
        usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
        return min(len(usable) or os.cpu_count() or 1, 8)
    if not setting.isdigit() or int(setting) < 1:
        raise ValueError(f"MCSGEN_NUM_THREADS={setting!r} must be a whole number from 1 up.")
    return int(setting)
