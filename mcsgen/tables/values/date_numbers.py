"""Dates that are written as plain numbers: 20240131, or a spreadsheet's 45322."""

import re

import numpy as np

from mcsgen.arrays import Array
from mcsgen.tables.values.column import WrittenColumn
from mcsgen.tables.values.dates import parsed

_SURE = ("%Y%m%d", "%Y%m%d%H%M", "%Y%m%d%H%M%S")
_POSSIBLE = ("%Y%m", "%y%m%d", "%d%m%y", "%m%d%y", "%d%m%Y", "%m%d%Y")
_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")


def from_serials(days: Array) -> Array:
    """A spreadsheet's serial numbers as dates, to the second."""
    seconds = np.rint(np.nan_to_num(days) * 86_400).astype("timedelta64[s]")
    return np.where(np.isnan(days), np.datetime64("NaT", "us"), _EXCEL_EPOCH + seconds)


def _spelt(known: Array, form: str) -> Array | None:
    """The dates that whole numbers spell in a format, if all of them do."""
    length = len(form) + 2 * form.count("%Y")
    if known.max() >= 10**length or known.min() < 10 ** (length - 2):
        return None
    for part in (known[:20], known):
        dates = parsed(np.char.zfill(part.astype(np.int64).astype(str), length), form)
        if not ((dates >= np.datetime64("1900")) & (dates < np.datetime64("2100"))).all():
            return None
    return dates


def dates_if_they_are(numbers: Array, cells: WrittenColumn) -> Array:
    """Dates where every number spells one; else the numbers, with a note if they may be dates."""
    present = ~np.isnan(numbers)
    known = numbers[present]
    if not len(known) or known.min() < 10_000:
        return numbers
    named = bool(re.search(r"(?<![a-z])(date|datum|day|month|period)", cells.name, re.IGNORECASE))
    possible = ["excel"] if named and known.max() < 80_000 else []
    for form in (*_SURE, *_POSSIBLE) if (known == np.rint(known)).all() else ():
        if (spelt := _spelt(known, form)) is None:
            continue
        if form in _SURE or (form == "%Y%m" and named):
            cells.account.note(
                f"{cells.name!r} was read as dates, written {form}. If it holds plain numbers, "
                "set --date-format none."
            )
            dates = np.full(len(numbers), np.datetime64("NaT"), dtype="datetime64[us]")
            dates[present] = spelt
            return dates
        possible.append(form)
    if possible:
        cells.account.note(
            f"{cells.name!r} was read as plain numbers. If it holds dates, set --date-format "
            f"{' or '.join(possible)}."
        )
    return numbers
