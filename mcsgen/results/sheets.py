"""Rows to a CSV file or a workbook. Names from users' files stay text in both."""

import csv
import io
import math
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from mcsgen.files import PathLike, atomic_path
from mcsgen.texts import listed

_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
SHEET_ROWS = 1_048_576


def is_workbook(path: PathLike) -> bool:
    """Whether a name asks for one."""
    return Path(path).suffix.lower() == ".xlsx"


def inert(text: str) -> str:
    """`text` as a cell that no spreadsheet takes for a formula, even one that splits it at ;."""
    text = re.sub(r"(?<=[;\t\r\n])(?=[=+@-])", "'", text)
    is_value = re.fullmatch(r"[+-]?\d[\d.,:]*([eE][+-]?\d+)?", text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_START) and not is_value else text


@contextmanager
def _utf8_stdout() -> Iterator[IO[str]]:
    """Standard output in UTF-8 whatever the console's code page, as a file would be written."""
    stdout = sys.stdout
    if not isinstance(stdout, io.TextIOWrapper):  # a notebook takes text
        yield stdout
        return
    encoding, errors = stdout.encoding, stdout.errors
    stdout.reconfigure(encoding="utf-8", errors=errors)
    try:
        yield stdout
    finally:
        stdout.reconfigure(encoding=encoding, errors=errors)


def _write_csv(file: IO[str], rows: Iterable[Sequence[Any]], missing: str | None) -> None:
    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return inert(value)
        if missing is not None and value != value:
            return missing
        return listed(np.array([value]))[0] if isinstance(value, np.generic) else value

    csv.writer(file, lineterminator="\n").writerows(map(cell, row) for row in rows)


def _write_workbook(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float) and not math.isfinite(value):
            value = "" if math.isnan(value) else str(value)
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        text = WriteOnlyCell(sheet, _NOT_XML.sub("\ufffd", value))
        text.data_type = "s"  # else a leading = makes it a formula
        return text

    if len(rows := list(rows)) > SHEET_ROWS:
        raise ValueError(f"A sheet holds {SHEET_ROWS:,} rows, not {len(rows):,}. Write a .csv.")
    sheet = (book := Workbook(write_only=True)).create_sheet("mcsgen")
    sheet.freeze_panes = "A2"
    for at, column in enumerate(zip(*rows[:200], strict=True), 1):
        widest = max(len(value) if isinstance(value, str) else 11 for value in column)
        sheet.column_dimensions[get_column_letter(at)].width = min(widest + 2, 50)
    for row in rows:
        sheet.append([*map(cell, row)])
    book.save(path)


def write(
    path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]], missing: str | None = None
) -> None:
    """Write a table; "-" prints it. In CSV, `missing` stands for NaN if it is given."""
    rows = (row for part in ([header], rows) for row in part)
    if path == "-":
        with _utf8_stdout() as stdout:
            _write_csv(stdout, rows, missing)
        return
    with atomic_path(path) as scratch:
        if is_workbook(path):
            _write_workbook(scratch, rows)
            return
        with scratch.open("w", encoding="utf-8", newline="") as file:
            _write_csv(file, rows, missing)
