"""The century of two-digit years."""

import numpy as np

from mcsgen.arrays import Array

LATEST_YEAR = 2049  # as Windows has it


def _in_hundred(years: Array, first: int) -> Array:
    return np.asarray(first + (years - first) % 100)


def _likeliest_first_year(years: Array) -> int:
    """The start that keeps the rows in order if any does, and else keeps them closest."""
    changes = years[np.append(True, np.diff(years) != 0)][:1000]

    def merit(first: int) -> tuple[bool, int, bool]:
        placed = _in_hundred(changes, first)
        steps = np.diff(placed)
        in_order = len(steps) > 3 and bool((steps > 0).all() or (steps < 0).all())
        return in_order, -int(np.ptp(placed)), first > LATEST_YEAR - 100

    starts = []
    for first in np.unique(years % 100).tolist():
        last = int(_in_hundred(years, first).max())
        starts.append(first + (LATEST_YEAR - last) // 100 * 100)
    return max(starts, key=merit)


def with_centuries(dates: Array, first_year: int | None) -> Array:
    """Dates moved by whole centuries into the hundred years from `first_year`, or the likeliest."""
    known = ~np.isnat(dates)
    if not known.any():
        return dates
    months = dates[known].astype("datetime64[M]")
    years = months.astype(int) // 12 + 1970
    shift = _in_hundred(years, first_year or _likeliest_first_year(years)) - years
    moved = dates.copy()
    moved[known] = (months + 12 * shift).astype(dates.dtype) + (dates[known] - months)
    return moved
