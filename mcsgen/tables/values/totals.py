"""Rows that hold numbers, but are totals, means or the like of the other rows."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import SupportsFloat

import numpy as np

from mcsgen.arrays import Array
from mcsgen.tables.account import Account
from mcsgen.tables.body.asides import SUMMARY
from mcsgen.tables.body.collection import Body
from mcsgen.tables.cells import words

KEEP = "To fit such a row, set --keep-totals."
STATISTICS: dict[str, Callable[[Array], SupportsFloat]] = {
    "sum": np.sum,
    "mean": np.mean,
    "median": np.median,
    "sd": lambda v: np.std(v, ddof=1),
    "sem": lambda v: np.std(v, ddof=1) / np.sqrt(len(v)),
    "cv": lambda v: 100 * np.std(v, ddof=1) / np.mean(v),
    "variance": lambda v: np.var(v, ddof=1),
    "min": np.min,
    "max": np.max,
    "count": len,
}
MOST_CHECKED = 20  # rows with one label, of which the rest go the same way
MOST_UNLABELLED = 4  # rows of statistics at the foot
LEAST_SUMMED = 5  # fewer rows add up to the next by chance, as 1, 2, 3 do


def _last_digit(values: Array) -> float:
    """The size of the last decimal that the values need."""
    return next((10.0**-d for d in range(12) if (np.round(values, d) == values).all()), 0.0)


def _is_statistic(name: str, value: float, rows: Array) -> bool:
    """Whether a value is that statistic of the rows, but for rounding."""
    rows = rows[~np.isnan(rows)]
    if len(rows) < 2 or name not in STATISTICS:
        return False
    with np.errstate(all="ignore"):
        digit = _last_digit(np.append(rows[:100], value))
        # A spreadsheet adds up the decimals that it does not show.
        slack = digit * (np.sqrt(min(len(rows), 100)) if name == "sum" and digit < 1 else 1) / 2
        return bool(abs(float(STATISTICS[name](rows)) - value) <= slack + 1e-9 * abs(value))


def _labelled(body: Body) -> dict[int, tuple[str, str]]:
    """The statistic that each labelled row names, and its label, by index."""
    found: dict[int, tuple[str, str]] = {}
    for cells in body.labels.values():
        if named := words.statistics_among(cells):
            hits = {at: (named[cell], cell) for at, cell in enumerate(cells) if cell in named}
            # A label on neighbouring rows is a unit or a group, such as "min" or "Total protein".
            common = {cells[a] for a, b in pairwise(hits) if b == a + 1 and cells[a] == cells[b]}
            found |= {at: hit for at, hit in hits.items() if hit[1] not in common}
    return dict(sorted(found.items()))


def _summarises(at: int, name: str, y: Array, plain: Array) -> bool:
    """Whether a labelled row sums up the rows just above or below, or all the unlabelled ones."""
    rows = np.flatnonzero(plain)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    before = sum(run[0] < at for run in runs)
    return any(
        _is_statistic(name, y[at], y[run]) for run in (*runs[max(before - 1, 0) : before + 1], rows)
    )


def _labelled_summaries(body: Body, y: Array, account: Account) -> list[int]:
    labelled = _labelled(body)
    plain = np.ones(len(y), dtype=bool)
    plain[list(labelled)] = False
    if not plain.any():
        return []
    foot = int(np.flatnonzero(plain)[-1]) + 1
    set_apart = foot < len(y) and body.numbers[foot] > body.numbers[foot - 1] + 1
    by_name = defaultdict(list)
    for at, (name, _) in labelled.items():
        by_name[name].append(at)
    found: set[int] = set()
    for name, rows in by_name.items():
        checks = [_summarises(at, name, y, plain) for at in rows[:MOST_CHECKED]]
        spelt_out = words.is_unmistakable(labelled[rows[0]][1])
        at_foot = rows[0] >= foot and (set_apart or spelt_out)
        # One row called Max or N may match by chance.
        verified = 2 * sum(checks) > len(checks) and (
            spelt_out or rows[0] >= foot or all(checks[1:] or [False])
        )
        if at_foot or verified or all(at - 1 in found for at in rows):
            found.update(rows)
        elif spelt_out:
            account.note(
                f"The label {labelled[rows[0]][1].strip()!r} is on "
                f"{account.where(*body.numbers[rows].tolist())}, but the numbers are no {name} "
                "of the others, so they were fitted. To leave a row out, use --omit."
            )
    for at in sorted(found):
        account.leave_out(SUMMARY, [int(body.numbers[at])], labelled[at][1].strip(), KEEP)
    return sorted(found)


def _statistic_in(at: int, count: int, columns: list[Array], names: Iterable[str]) -> str | None:
    """The statistic of the first `count` rows that each value in a row is."""
    present = [column for column in columns if not np.isnan(column[at])]
    for name in names if present else ():
        if all(_is_statistic(name, column[at], column[:count]) for column in present):
            return name
    return None


def _chance(at: int, columns: list[Array]) -> float:
    """About how often a measured row would match by luck, as among scores of 1 to 5 it does."""
    chance = 1.0
    for column in (column for column in columns if not np.isnan(column[at])):
        low, high = np.nanmin(column[:at]), np.nanmax(column[:at])
        digit = _last_digit(np.append(column[:at][:100], column[at]))
        within = min(1.0, 3 * digit / (high - low)) if high > low else 1.0
        chance *= within if low <= column[at] <= high else min(within, 0.01)
    return chance


def _unlabelled_summaries(numbers: Array, columns: list[Array], account: Account) -> range:
    """The rows at the foot, from one that holds the sums or the means of those above."""
    count = len(numbers)
    for first in range(max(count - MOST_UNLABELLED, 3), count):
        name = _statistic_in(first, first, columns, ("sum", "mean"))
        later = range(first + 1, count)
        if not name or not all(_statistic_in(at, first, columns, STATISTICS) for at in later):
            continue
        chance = _chance(first, columns)
        set_apart = numbers[first] - numbers[first - 1] > numbers[first - 1] - numbers[first - 2]
        doubling = _statistic_in(first - 1, first - 1, columns, ["sum"])
        long_sum = name == "sum" and first >= LEAST_SUMMED and not doubling
        marked = set_apart or np.isnan(columns[0][first])
        if (marked and chance < 0.02) or ((long_sum or later) and chance < 1e-3):
            account.leave_out(f"the {name}s of the rows above", numbers[first:].tolist(), "", KEEP)
            return range(first, count)
        if (set_apart or chance < 0.05) and not later and not np.isnan(columns[1][first]):
            account.note(
                f"{account.where(int(numbers[first])).capitalize()} holds the {name}s of the rows "
                f"above, and was kept. If it is no measurement, set --omit {numbers[first]}."
            )
    return range(0)


def find_totals(body: Body, x: Array, ys: list[Array], account: Account) -> Array:
    """Which rows are statistics of the others."""
    found = np.zeros(len(x), dtype=bool)
    if x.dtype.kind != "f":
        x = np.where(np.isnat(x), np.nan, x.astype(np.int64))
    found[_labelled_summaries(body, ys[0] if ys else x, account)] = True
    if ys:  # a list of x alone adds up by chance too often
        rest = np.flatnonzero(~found)
        columns = [column[rest] for column in (x, *ys)]
        found[rest[_unlabelled_summaries(body.numbers[rest], columns, account)]] = True
    return found
