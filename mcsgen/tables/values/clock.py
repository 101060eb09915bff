"""A column to durations: elapsed times, times of day, and lengths of time in words."""

import re

import numpy as np

from mcsgen.arrays import Array
from mcsgen.durations import from_seconds, seconds_in
from mcsgen.tables.cells.kinds import is_missing, tidy
from mcsgen.tables.values.column import WrittenColumn

DAY = 86_400
_has_two_parts = re.compile(r"-?\d+:\d\d").fullmatch
_HINTS = {
    "h:mm": r"\bh+(?:rs?|ours?)?:m|\b(?:h|hrs?|hours?|clock|time of day)\b",
    "mm:ss": r"\bm+(?:in)?:s|\b(?:min|mins|minutes)\b",
}


def _seconds(cells: WrittenColumn, minutes_first: bool) -> Array:
    values = np.full(len(cells.texts), np.nan)
    for index, cell in enumerate(map(tidy, cells.texts)):
        if (seconds := 0.0 if cell == "0" else seconds_in(cell, minutes_first)) is not None:
            values[index] = seconds
        elif not is_missing(cell):
            raise cells.error(
                index, "is not a duration like the others, such as 1:30:00 or 90 min. Correct it."
            )
    return values


def _counts_minutes(cells: WrittenColumn) -> bool:
    """Whether 12:45 is minutes and seconds, by the heading or else by the other cells."""
    present = [tidy(cell) for cell in cells.texts if not is_missing(cell)]
    short = next(filter(_has_two_parts, present), None)
    if short is None:
        return False
    for clock, hint in _HINTS.items():
        if re.search(hint, f"{cells.name} {cells.unit}", re.IGNORECASE):
            return clock == "mm:ss"
    if all(re.fullmatch(r"1:\d+", cell) for cell in present):
        raise cells.error(
            0, "may be a dilution or a time. Write a dilution as a number, or set --clock."
        )
    # A stopwatch adds its hours after 59:59, and a spreadsheet its seconds after 23:59.
    longer = [seconds_in(cell) or 0 for cell in present if not _has_two_parts(cell)]
    minutes = any(0 < seconds < DAY for seconds in longer) and not re.search(
        "[APap]", "".join(present)
    )
    taken, other = ("minutes and seconds", "h:mm") if minutes else ("hours and minutes", "mm:ss")
    cells.account.note(
        f"In {cells.name!r}, times such as {short} were read as {taken}. For {other}, set "
        f"--clock {other}."
    )
    return minutes


def _passes_midnight(known: Array) -> bool:
    """Whether times of day run on in short steps, to one that is earlier than the first."""
    steps = np.diff(known)
    on_clock = known.min() >= 0 and known.max() < DAY
    return bool(
        on_clock
        and known.min() < known[0]
        and (steps % DAY <= DAY / 2).all()
        and (steps < 0).mean() <= 0.34
    )


def read_seconds(cells: WrittenColumn, clock: str | None) -> Array:
    """The column in seconds, NaN where missing."""
    return _seconds(cells, clock == "mm:ss" if clock else _counts_minutes(cells))


def read_times(cells: WrittenColumn, clock: str | None) -> Array:
    """The column as timedelta64, which runs on where a clock passes midnight."""
    seconds = read_seconds(cells, clock)
    rows = np.flatnonzero(~np.isnan(seconds))
    falls = np.diff(seconds[rows], prepend=-np.inf) < 0
    if falls.any() and (clock == "time-of-day" or (not clock and _passes_midnight(seconds[rows]))):
        seconds[rows] += DAY * np.cumsum(falls)
        other = "" if clock else " To read the times as written, set --clock h:mm."
        cells.account.note(
            f"{cells.name!r} passes midnight at {cells.where(rows[falls].tolist())}, where a day "
            f"was added.{other}"
        )
    elif not clock and (np.diff(seconds[rows]) < -0.75 * DAY).any() and np.nanmax(seconds) < DAY:
        cells.account.note(
            f"{cells.name!r} starts again at {cells.where(rows[falls].tolist())}. If it is a "
            "clock that passes midnight, set --clock time-of-day."
        )
    return from_seconds(seconds)
