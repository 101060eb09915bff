"""Cells to numbers and dates, as people type them and as spreadsheets save them."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcsgen.arrays import Array

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "missing", "#n/a", "<na>"}
    | {"-", "--", "–", "—", ".", "?"}
)
_TYPOGRAPHY = str.maketrans(
    "−–‒﹣－\u00a0\u202f\u2009’．０１２３４５６７８９",
    "-----   '.0123456789",
    "\u200b\u200e\u200f\ufeff",
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"(?:\d{{4}}-\d\d(?!\d)|\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}|(?:\d\d?[- ])?{_MONTH}[- ]\d[\d, ]*)"
    r"(?:-\d\d?)?(?:[ T]\d\d?:[\d:.+\- ]+(?:Z|AM|PM|UTC)?)?",
    re.IGNORECASE,
)
_DAYS = (
    *("%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"),
    *("%d.%m.%y", "%d/%m/%y", "%m/%d/%y", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%d %B %Y"),
    *("%b %d, %Y", "%B %d, %Y", "%b %Y", "%B %Y"),
)
_TIMES = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{thousands} '])(?:\d{{2,3}}\1)*\d{{3}}"
    digits = rf"(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[+-]?{digits}(?:[eE][+-]?\d+)? ?%?", re.ASCII)


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


class CellError(ValueError):
    """A cell that cannot be read. The caller knows its row and column."""

    def __init__(self, index: int, solver: str) -> None:
        super().__init__(solver)
        self.index = index


def tidy(cell: str) -> str:
    """`cell` with plain minus signs and spaces."""
    return (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip()


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    return isinstance(cell, str) and tidy(cell).lower() in MISSING


def is_date(cell: Any) -> bool:
    """Whether a cell looks like a date."""
    if isinstance(cell, str):
        return bool(_DATE.fullmatch(tidy(cell))) and not _marks(cell)
    return isinstance(cell, datetime.date)


def _marks(cell: str) -> list[str]:
    """The decimal marks under which a cell is a number."""
    return [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(tidy(cell))]


def is_value(cell: Any) -> bool:
    """Whether a cell looks like a number or a date."""
    return not isinstance(cell, str) or bool(_marks(cell)) or is_date(cell)


def _text(cells: Sequence[Any]) -> str:
    return "\n".join([cell for cell in cells if isinstance(cell, str)])


def decimal_evidence(cells: Sequence[Any]) -> str | None:
    """The decimal mark that most of the first telling cells use; 1,234 does not tell."""
    text, votes = _text(cells), []
    if "." in text or "," in text:
        for cell in cells:
            if isinstance(cell, str) and len(marks := _marks(cell)) == 1:
                votes += marks
                if len(votes) == 25:
                    break
    return max(".,", key=votes.count) if votes else None


def presumed_decimal(cells: Sequence[Any], separator: str | None) -> str:
    """The decimal mark of a column that shows none, where only one reading is plausible."""
    doubtful = "." if separator == ";" else ","
    if doubtful in _text(cells):
        for index, cell in enumerate(cells):
            if isinstance(cell, str) and doubtful in cell and _marks(cell):
                raise CellError(
                    index,
                    f"is ambiguous: its {doubtful!r} may mark decimals or thousands. "
                    "Name the decimal mark with --decimal . or --decimal ,",
                )
    return "," if separator == ";" else "."


def _number(index: int, cell: Any, decimal: str) -> float:
    if is_missing(cell):
        return np.nan
    if isinstance(cell, str) and _NUMBERS[decimal].fullmatch(tidy(cell)):
        return float(re.sub(rf"[^\deE+\-{decimal}]", "", tidy(cell)).replace(",", "."))
    if isinstance(cell, int | float):
        return float(cell)
    if isinstance(cell, str) and _marks(cell):
        raise CellError(
            index, f"does not use the decimal mark {decimal!r}. Correct it, or set --decimal."
        )
    raise CellError(index, "is not a number. Correct it, or empty the cell to drop its row.")


def numbers(cells: Sequence[Any], decimal: str) -> tuple[Array, bool]:
    """The column as floats, NaN where missing, and whether it is in percent, read as written."""
    text, values = _text(cells), np.empty(len(cells))
    plain = decimal == "." and "_" not in text  # Python reads 1_000, and no spreadsheet does
    for index, cell in enumerate(cells):
        try:
            values[index] = float(cell) if plain else _number(index, cell, decimal)
        except (ValueError, TypeError):
            values[index] = _number(index, cell, decimal)
    if np.isinf(values).any():
        raise CellError(
            int(np.isinf(values).argmax()), "is infinite. Correct it, or empty the cell."
        )
    if "%" in text:
        for index in np.flatnonzero(np.abs(values) > 0).tolist():
            if "%" not in str(cells[index]):
                raise CellError(
                    index, "has no % sign, where other cells have one. Write them all alike."
                )
    return values, "%" in text


def dates(cells: Sequence[Any], date_format: str | None) -> Array:
    """The column as datetime64, NaT where missing, in UTC if it has time zones."""
    import pandas as pd

    typed = np.array([isinstance(cell, datetime.date) for cell in cells])
    written = pd.Series(
        [None if is_missing(cell) else tidy(str(cell)) for cell in cells], dtype=object
    )

    def parsed(texts: pd.Series, form: str) -> Array:
        moments = pd.to_datetime(texts, format=form, errors="coerce", utc=True)
        return np.array(moments.dt.tz_localize(None), dtype="datetime64[us]")

    first = written[~typed].dropna()[:20]
    forms = [date_format] if date_format else ["ISO8601", *(d + t for d in _DAYS for t in _TIMES)]
    readings = {}
    for form in [form for form in forms if not np.isnat(parsed(first, form)).all()] or forms[:1]:
        readings[form] = parsed(written, form)
        readings[form][typed] = parsed(written[typed], "ISO8601")
    failures = {
        form: np.isnat(found) & written.notna().to_numpy() for form, found in readings.items()
    }
    best = min(readings, key=lambda form: failures[form].sum())
    if failures[best].any():
        raise CellError(
            int(failures[best].argmax()),
            "is not a date like the others. Correct it, or give --date-format, such as %d/%m/%Y.",
        )
    for form, found in readings.items():
        differ = (found != readings[best]) & ~np.isnat(found)
        if not failures[form].any() and differ.any():
            raise CellError(
                int(differ.argmax()),
                f"is an ambiguous date. Choose --date-format '{best}' or '{form}'.",
            )
    return readings[best]
