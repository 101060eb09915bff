"""Files to rows of cells: text in any common encoding and dialect, and Excel workbooks."""

import codecs
import csv
import io
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from mcsgen import limits
from mcsgen.files import PathLike
from mcsgen.tables.cells import is_missing, is_value

SAMPLE_ROWS = 400  # the layout is judged from these
SEPARATORS = ("\t", ";", "|", ",", " ")  # in order of preference; a space is any run of blanks
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (b"\xff\xfe", b"\xfe\xff"),
}


class Row(NamedTuple):
    """Cells, without the empty ones that trail, and the line or sheet row where they end."""

    number: int
    cells: list[Any]


@dataclass(frozen=True)
class Source:
    """A table's rows, blank ones left out."""

    rows: Callable[[int], Iterator[Row]]  # those after a given line
    equations: list[Row]
    separator: str | None = None  # None in a workbook
    quoted_start: bool = False  # whether the sample's last line starts with a quotation mark
    notes: list[str] = field(default_factory=list)


def _trimmed(cells: list[Any]) -> list[Any]:
    while cells and isinstance(cells[-1], str) and not cells[-1].strip():
        cells.pop()
    return cells


def too_many_rows() -> ValueError:
    """The error for a table past the limit."""
    return ValueError(
        f"it has more than {limits.MAX_TABLE_ROWS:,} rows, the limit for a table. Split or thin "
        "it, or fit arrays from Python."
    )


def _read_bytes(path: PathLike) -> bytes:
    most = limits.MAX_TABLE_BYTES
    if str(path) == "-":
        raw = sys.stdin.buffer.read(most + 1)
    elif not Path(path).exists():
        raise ValueError("there is no such file. Check the path.")
    elif Path(path).is_dir():
        raise ValueError("it is a folder. Give the table's file.")
    elif Path(path).stat().st_size > most:
        raw = None
    else:
        try:
            with Path(path).open("rb") as file:
                raw = file.read(most + 1)
        except OSError as error:
            raise ValueError(f"{error.strerror}.") from None
    if raw is None or len(raw) > most:
        raise ValueError(f"it is larger than {most:,} bytes, the limit for a table. Split it.")
    return raw


def _decoded(raw: bytes, encoding: str | None) -> tuple[str, list[str]]:
    encoding = encoding or next(
        (name for name, marks in _MARKS.items() if raw.startswith(marks)), None
    )
    start = raw[:2000]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8"), []
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is not known; try utf-8 or cp1252.") from None
    except UnicodeError:
        if encoding:
            raise ValueError(
                f"it is not {encoding} text. Set --encoding, or save it as CSV."
            ) from None
    note = (
        "The file is not UTF-8 and was read as Windows-1252; if names look wrong, set --encoding."
    )
    return raw.decode("cp1252", errors="replace"), [note]


def _lines(text: str) -> Iterator[str]:
    return (match.group() for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _text_rows(text: str, separator: str, after: int, strict: bool) -> Iterator[Row]:
    lines: Iterator[str] = islice(_lines(text), after, None)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    if strict:  # a stray quotation mark in a comment must not swallow the rows below
        lines = (line.replace('"', "") if line.startswith("# ") else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    done = after
    try:
        for cells in reader:
            done = after + reader.line_num
            if _trimmed(cells):
                yield Row(done, cells)
    except csv.Error as error:
        if strict:
            raise ValueError(
                f"row {done + 1} has a quotation mark out of place ({error}). Correct it."
            ) from None


def _tabularity(rows: list[Row]) -> tuple[int, float]:
    """How many rows have two values or more, and what share of their cells are values."""
    counts = [
        (sum(map(is_value, cells)), sum(not is_missing(c) for c in cells)) for _, cells in rows
    ]
    full = [(values, cells) for values, cells in counts if values >= 2]
    return len(full), sum(values / cells for values, cells in full) / max(len(full), 1)


def _text_source(raw: bytes, encoding: str | None, separator: str | None, skip: int) -> Source:
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if max(raw.count(b"\n"), raw.count(b"\r")) > limits.MAX_TABLE_ROWS + SAMPLE_ROWS:
        raise too_many_rows()
    text, notes = _decoded(raw, encoding)
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    if re.search(r"[\x00-\x08]", text[:10_000]):
        raise ValueError(
            "it is not text. Unpack it if it is compressed, or save it as CSV or .xlsx."
        )
    if separator is None and (hint := re.match(r'"?sep=(.)"?\n', text)):  # Excel's convention
        separator, skip = hint[1], max(skip, 1)
    separator = _SEPARATOR_NAMES.get(separator or "", separator)
    if separator is not None and (len(separator) != 1 or separator in '"\n\r'):
        raise ValueError(f"--sep {separator!r} must be one character, 'tab' or 'space'.")
    samples = {
        mark: list(islice(_text_rows(text, mark, skip, strict=False), SAMPLE_ROWS))
        for mark in (SEPARATORS if separator is None else [separator])
    }
    scores = {mark: _tabularity(rows) for mark, rows in samples.items()}
    most = max(count for count, _ in scores.values())
    best = max(scores, key=lambda mark: (scores[mark][0] >= 0.6 * most, round(scores[mark][1], 1)))
    if most == 0:  # no reading has values; take the one with columns, to report the cell at fault
        best = max(samples, key=lambda mark: sum(len(row.cells) > 1 for row in samples[mark]))
    equations = samples[best]
    last = next(islice(_lines(text), equations[-1].number - 1, None)) if equations else ""
    return Source(
        lambda after: _text_rows(text, best, after, strict=True), equations, best,
        last.startswith('"'), notes,
    )  # fmt: skip


def _sheet_rows(raw: bytes, name: str, after: int) -> Iterator[Row]:
    def cells_of(data_only: bool) -> Iterator[tuple[int, Any]]:
        sheet = _workbook(raw, data_only)[name]
        sheet.reset_dimensions()  # some programs store wrong ones
        yield from enumerate(sheet.iter_rows(min_row=after + 1), after + 1)

    formulas = cells_of(data_only=False)  # read only if a cell is empty
    try:
        for number, row in cells_of(data_only=True):
            cells = [str(c.value) if isinstance(c.value, bool) else c.value for c in row]
            if any(c.value is None and hasattr(c, "row") and c.data_type == "n" for c in row):
                # A formula that was never calculated is no empty cell; its text gets reported.
                twin = next(twin for at, twin in formulas if at == number)
                cells = [
                    f.value if value is None and c.data_type == "n" else value
                    for value, c, f in zip(cells, row, twin, strict=True)
                ]
            if cells := _trimmed(["" if value is None else value for value in cells]):
                yield Row(number, cells)
    except (SyntaxError, zipfile.BadZipFile, IndexError, EOFError) as error:
        raise ValueError(f"its sheet {name!r} is damaged ({error}). Save it again.") from None


def _workbook(raw: bytes, data_only: bool) -> Any:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        return openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=data_only)


def _workbook_source(raw: bytes, sheet: str | None, skip: int) -> Source:
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        book = _workbook(raw, True) if size <= limits.MAX_WORKBOOK_BYTES else None
    except Exception:  # openpyxl raises whatever its parsers do
        raise ValueError("it is not a readable .xlsx workbook. Save it as .xlsx or CSV.") from None
    if book is None:
        raise ValueError(
            f"it unpacks to {size:,} bytes, past the limit of {limits.MAX_WORKBOOK_BYTES:,} for a "
            "workbook. Save the sheet as CSV."
        )
    names = [each.title for each in book.worksheets]
    wanted = [name for name in names if sheet is None or name.casefold() == sheet.casefold()]
    if not wanted:
        raise ValueError(
            f"it has no sheet {sheet!r}. Its sheets are: {', '.join(map(repr, names))}."
        )
    samples = {name: list(islice(_sheet_rows(raw, name, skip), SAMPLE_ROWS)) for name in wanted}
    tables = [name for name in wanted if _tabularity(samples[name])[0] >= 2] or wanted[:1]
    if len(tables) > 1:
        raise ValueError(
            f"the sheets {', '.join(map(repr, tables))} all hold data. Choose with --sheet."
        )
    return Source(lambda after: _sheet_rows(raw, tables[0], after), samples[tables[0]])


def open_source(
    path: PathLike, encoding: str | None, separator: str | None, sheet: str | None, skip: int
) -> Source:
    """The rows of a file, or of standard input for "-". The content tells its kind."""
    raw = _read_bytes(path)
    if raw.startswith(b"PK\x03\x04"):
        return _workbook_source(raw, sheet, skip)
    return _text_source(raw, encoding, separator, skip)
