"""Whether a point or a comma marks a column's decimals."""

import re
from collections import Counter
from itertools import islice

from mcsgen.tables.cells.kinds import CENSORED, WorkbookValue, decimal_marks, tidy
from mcsgen.tables.values.column import WrittenColumn

_VOTES = 25
# Only a mark that cannot be the one of 1,234 tells.
_may_tell = re.compile(r"(?!-?[1-9]\d{0,2}[.,]\d{3}$)[^.,]*[.,]").match
_is_grouped = re.compile(r"\D*[1-9]\d{0,2}\.\d{3}\D*").fullmatch
_ADVICE = "Name the decimal mark with --decimal . or --decimal ,"


def _typed(cells: WrittenColumn) -> list[str]:
    """The cells that someone typed, with "" for those that a workbook stores as numbers."""
    if WorkbookValue not in set(map(type, cells.texts)):
        return cells.texts
    return ["" if isinstance(cell, WorkbookValue) else cell for cell in cells.texts]


def _marks(cell: str) -> list[str]:
    censored = CENSORED.fullmatch(tidy(cell))
    return decimal_marks(censored["limit"] or "" if censored else cell)


def evidence(cells: WrittenColumn) -> str | None:
    """The decimal mark that most of the first telling cells use."""
    typed = _typed(cells)
    text = "".join(typed)
    if "." not in text and "," not in text:
        return None
    marks = map(_marks, filter(_may_tell, typed))
    votes = Counter(found[0] for found in islice((m for m in marks if len(m) == 1), _VOTES))
    return max(".,", key=votes.__getitem__) if votes else None


def _check_points(
    cells: WrittenColumn, typed: list[str], shown_elsewhere: bool, in_csv: bool
) -> None:
    """Beside 930, a 1.050 is more likely a thousand than one and a bit."""
    first = next((at for at, cell in enumerate(typed) if _is_grouped(cell)), None)
    if first is None:
        return
    whole = (re.fullmatch(r"\D*(\d+)\D*", cell) for cell in islice(cells.texts, 10_000))
    largest = max((int(found[1]) for found in whole if found), default=0)
    if 100 <= largest < 1000 and not shown_elsewhere:
        raise cells.error(
            first,
            f"is ambiguous beside {largest}: its '.' may mark decimals or thousands. {_ADVICE}",
        )
    if 10 <= largest < 1000 or not (shown_elsewhere or in_csv):
        cells.account.note(
            f"In {cells.name!r}, the point of {cells.texts[first].strip()} was read as a decimal "
            "mark. If it marks thousands, set --decimal ,"
        )


def presumed(cells: WrittenColumn, elsewhere: str | None, separator: str | None) -> str:
    """The decimal mark of a column that shows none: that of the others, or the plausible one."""
    typed = _typed(cells)
    text = "".join(typed)
    mark = elsewhere or ("," if separator == ";" else ".")
    doubtful = "," if mark == "." else "."
    if not elsewhere and doubtful in text:
        for index, cell in enumerate(typed):
            if doubtful in cell and decimal_marks(cell):
                raise cells.error(
                    index,
                    f"is ambiguous: its {doubtful!r} may mark decimals or thousands. {_ADVICE}",
                )
    if mark == "." and "." in text:
        _check_points(cells, typed, bool(elsewhere), separator == ",")
    return mark
