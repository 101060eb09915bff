"""Where a table's header and columns are, and which column a name means."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mcsgen.tables.cells import is_missing, is_value
from mcsgen.tables.sources import Row, Source

INDEX_NAMES = ("", "unnamed: 0", "...1")  # what pandas and R leave above their row labels
_CENSORED = re.compile(r"\s*[<>≤≥~]=?\s*[-+.,\d]")


def _plain(name: Any) -> str:
    text = str(name).encode(errors="surrogateescape").decode(errors="replace")  # an ASCII locale
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def is_comment(row: Row) -> bool:
    """Whether a row starts with #, other than as a spreadsheet's error code does."""
    first = row.cells[0]
    return isinstance(first, str) and bool(re.match(r"\s*#(?![A-Z/0]+[!?]|N/A)", first))


@dataclass(frozen=True)
class Layout:
    """The columns that a user can ask for."""

    names: list[str]
    places: list[int]  # of each column among a row's cells
    holds_values: list[bool]
    width: int  # no row of data may have more cells
    after: int  # the last line above the data
    has_header: bool
    skipped: int  # lines of text above the header

    def listed(self) -> str:
        """The columns, for a message."""
        if not self.has_header:
            return f"It has no header; its columns are the positions 0 to {len(self.names) - 1}."
        shown = ", ".join(f"{name!r} ({at})" for at, name in enumerate(self.names[:40]))
        return f"Its columns are: {shown}{', ...' * (len(self.names) > 40)}."

    def find(self, column: str | int, option: str) -> int:
        """A column by its name, by its name in any case and spacing, or by its position."""
        for form in (str, _plain) if isinstance(column, str) else ():
            matches = [at for at, name in enumerate(self.names) if form(name) == form(column)]
            if len(matches) > 1:
                raise ValueError(
                    f"{len(matches)} columns are named {column!r}; give {option} a position. "
                    + self.listed()
                )
            if matches:
                return matches[0]
        if str(column).strip().isdecimal() and int(column) < len(self.names):
            return int(column)
        raise ValueError(f"it has no column {column!r} for {option}. {self.listed()}")


def _cell(row: Row, place: int) -> Any:
    return row.cells[place] if place < len(row.cells) else ""


def _value_places(rows: list[Row]) -> list[int]:
    """The cells that mostly hold values, judged from the later rows, below any preamble."""
    later = [row for row in rows if not is_comment(row) and any(map(is_value, row.cells))]
    later = later[len(later) // 3 :]
    places = []
    for place in range(max((len(row.cells) for row in later), default=0)):
        filled = [_cell(row, place) for row in later if not is_missing(_cell(row, place))]
        if filled and 2 * sum(map(is_value, filled)) >= len(filled):
            places.append(place)
    return places


def _first_data_row(rows: list[Row], places: list[int]) -> int:
    """The index of the first row of data, be it a faulty one."""

    def cells(row: Row) -> list[Any]:
        return [] if is_comment(row) else [_cell(row, place) for place in places]

    def clean(row: Row) -> bool:
        present = [cell for cell in cells(row) if not is_missing(cell)]
        return len(present) >= min(2, len(places)) and all(map(is_value, present))

    def data_like(row: Row) -> bool:
        if any(is_value(cell) or _CENSORED.match(cell) for cell in cells(row)):
            return True
        said = {cell.strip() for cell in cells(row)}
        repeats = len(said) == 1 < len(places)  # such as ND, ND
        return (all(map(is_missing, said)) and bool(said - {""})) or (repeats and said != {""})

    runs = (
        at for at, row in enumerate(rows) if clean(row) and all(map(data_like, rows[at : at + 3]))
    )
    first = next(runs, None)
    if first is None:
        first = next((at for at, row in enumerate(rows) if data_like(row)), len(rows))
    for at in range(first - 1, -1, -1):
        if data_like(rows[at]):
            first = at
        elif not is_comment(rows[at]) and any(cells(rows[at])):
            break
    return first


def _uncommented(row: Row, separator: str | None) -> Row:
    cells = [str(row.cells[0]).lstrip(" #"), *row.cells[1:]] if is_comment(row) else row.cells
    return Row(row.number, cells[1:] if separator == " " and cells[0] == "" else cells)


def _header(source: Source, above: list[Row], width: int, wanted: Sequence[Any]) -> Row | None:
    """The row that has the wanted names; else the last one that is as wide as the data."""
    names = {_plain(name) for name in wanted if not str(name).strip().isdecimal()}
    plain = [row for row in above if not is_comment(row)]
    commented = [_uncommented(row, source.separator) for row in above if is_comment(row)]
    for row in reversed(commented + plain):
        if names and names <= set(map(_plain, row.cells)):
            return row
    for row in reversed(plain):
        if (
            sum(bool(str(cell).strip()) for cell in row.cells) >= min(2, width)
            or row.cells[0] == ""
        ):
            # Words that outnumber columns split by spaces are a title.
            return None if source.separator == " " and len(row.cells) > width else row
    last = commented[-1] if commented and is_comment(above[-1]) else None
    return last if last and len(last.cells) == width else None


def _is_row_labels(cells: list[Any], counting: bool) -> bool:
    """Whether a first column holds whole numbers or text; with `counting`, 1, 2, 3 or 0, 1, 2."""
    labels = [str(cell).strip() for cell in cells]
    if counting:
        return any(labels == [str(i + start) for i in range(len(labels))] for start in (0, 1))
    return all(label.isdecimal() or not is_value(label) for label in labels)


def find_layout(source: Source, header: bool | None, wanted: Sequence[Any]) -> Layout:
    """Find the header, unless `header` says that the first row is one, or that there is none."""
    rows, places = source.equations, _value_places(source.equations)
    if not rows:
        raise ValueError("it is empty.")
    if not places:
        raise ValueError("it has no column of numbers. Check the file, --sep and --skip.")
    first = _first_data_row(rows, places) if header is None else int(header)
    start = rows[min(first, len(rows) - 1)].cells
    if header is None and list(map(str, start)) == ["", *map(str, range(len(start) - 1))]:
        first += 1  # pandas names its columns 0, 1, ... when they have no names
    body = [row for row in rows[first:] if not is_comment(row)]
    if not body:
        raise ValueError("it has no rows of data below its header.")
    lengths = [len(row.cells) for row in body]
    width = max(set(lengths), key=lambda length: (lengths.count(length), length))
    top = (
        _uncommented(rows[0], source.separator)
        if header
        else _header(source, rows[:first], width, wanted)
    )
    names = [" ".join(str(cell).split()) for cell in top.cells] if top else []
    labels = [row.cells[0] for row in body]
    if top and len(names) == width - 1 and (source.quoted_start or _is_row_labels(labels, True)):
        names.insert(0, "")  # R's write.table gives its row labels no heading
    if source.separator is None or not top:
        width = max(lengths) if source.separator is None else max(width, places[-1] + 1)
    width = max(len(names), width if source.separator is None or not top else 0)
    names += [""] * (width - len(names))
    kept = [at for at in range(width) if names[at] or any(_cell(row, at) != "" for row in body)]
    if top and len(kept) > 2 and _plain(names[kept[0]]) in INDEX_NAMES:
        kept = kept[_is_row_labels([_cell(row, kept[0]) for row in body], False) :]
    after = top.number if top else rows[first - 1].number if first else rows[0].number - 1
    return Layout(
        [names[at] or f"column {position}" for position, at in enumerate(kept)], kept,
        [any(is_value(_cell(row, at)) for row in body) for at in kept], width, after, bool(top),
        sum(row.number <= after for row in rows) - bool(top),
    )  # fmt: skip
