"""An Excel workbook to rows of cells."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils.datetime import to_excel

from mcsgen import limits
from mcsgen.durations import clock_text
from mcsgen.tables.account import Account, spans
from mcsgen.tables.cells.kinds import Merged, WorkbookValue, is_value
from mcsgen.tables.rows import SAMPLE_ROWS, Row, Source
from mcsgen.tables.splitting.sheet_markup import Markup


def _shows_only_time(number_format: str) -> bool:
    codes = re.sub(r'"[^"]*"|\[[^\]]*\]', "", number_format).lower()
    return ":" in codes and not re.search("[dy]", codes)


def _text(value: object, epoch: datetime.datetime) -> str:
    if value is None or isinstance(value, str | bool):
        return "" if value is None else str(value)
    if isinstance(value, datetime.time | datetime.timedelta):
        return _duration(value, epoch)
    return WorkbookValue(value)


def _duration(value: object, epoch: datetime.datetime) -> WorkbookValue:
    return WorkbookValue(clock_text(round(86_400 * to_excel(value, epoch), 3)))


class _Sheet:
    def __init__(self, sheet: Any, archive: zipfile.ZipFile, awaits_calculation: bool) -> None:
        self.sheet, self.archive, self.awaits_calculation = sheet, archive, awaits_calculation
        self.markup: Markup | None = None
        sheet.reset_dimensions()  # some programs store wrong ones

    def _cells(self, after: int) -> Iterator[tuple[int, list[str]]]:
        epoch, start = self.sheet.parent.epoch, after + 1
        styled = enumerate(self.sheet.iter_rows(min_row=start), start)  # read only if needed
        for number, values in enumerate(self.sheet.iter_rows(start, values_only=True), start):
            cells = [_text(value, epoch) for value in values]
            # 26 hours in the format h:mm come as a moment early in the calendar.
            if any(type(v) is datetime.datetime and v.year <= epoch.year + 1 for v in values):
                for at, cell in enumerate(next(row for found, row in styled if found == number)):
                    if isinstance(cell.value, datetime.datetime) and _shows_only_time(
                        cell.number_format
                    ):
                        cells[at] = _duration(cell.value, epoch)
            yield number, cells

    def rows(self, after: int) -> Iterator[Row]:
        sheet = self.sheet
        try:
            if self.markup is None:
                xml = self.archive.read(sheet._worksheet_path)  # openpyxl has no public name for it
                self.markup = Markup(xml, self.awaits_calculation)
            for number, cells in self._cells(after):
                self.markup.correct(number, cells)
                while cells and not cells[-1].strip() and not isinstance(cells[-1], Merged):
                    cells.pop()
                if cells:
                    yield Row(number, cells)
        except (SyntaxError, zipfile.BadZipFile, LookupError, EOFError) as error:
            raise ValueError(
                f"its sheet {sheet.title!r} is damaged ({error}). Save it again."
            ) from None


def _sheets(raw: bytes) -> dict[str, _Sheet]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        size = sum(member.file_size for member in archive.infolist())
        if size <= limits.MAX_WORKBOOK_BYTES:
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
            awaits = any(re.search(rb'fullCalcOnLoad="(1|true)', archive.read(p)) for p in parts)
            return {sheet.title: _Sheet(sheet, archive, awaits) for sheet in book.worksheets}
    except Exception:  # openpyxl raises whatever its parsers do
        raise ValueError("it is not a readable .xlsx workbook. Save it as .xlsx or CSV.") from None
    raise ValueError(
        f"it unpacks to {size:,} bytes, past the limit of {limits.MAX_WORKBOOK_BYTES:,} for a "
        "workbook. Save the sheet as CSV."
    )


def _holding_data(samples: dict[str, list[Row]], values_a_row: int) -> list[str]:
    return [
        name
        for name, rows in samples.items()
        if sum(sum(map(is_value, row.cells)) >= values_a_row for row in rows) >= 2
    ]


def workbook_source(raw: bytes, sheet: str | None, skip: int, account: Account) -> Source:
    """The rows of the sheet that is asked for, or of the only one with data."""
    sheets = _sheets(raw)
    wanted = [name for name in sheets if sheet is None or name.casefold() == str(sheet).casefold()]
    if not wanted:
        raise ValueError(
            f"it has no sheet {sheet!r}. Its sheets are: {', '.join(map(repr, sheets))}."
        )
    samples = {name: list(islice(sheets[name].rows(skip), SAMPLE_ROWS)) for name in wanted}
    tables = _holding_data(samples, 2) or _holding_data(samples, 1)[:1] or wanted[:1]
    tables = [name for name in tables if sheets[name].sheet.sheet_state == "visible"] or tables
    if len(tables) > 1:
        raise ValueError(
            f"the sheets {', '.join(map(repr, tables))} all hold data. Choose with --sheet."
        )
    if (markup := sheets[tables[0]].markup) and markup.hidden:
        account.note(
            f"The sheet hides {account.where(*markup.hidden)}, and hidden rows are read like any "
            f"others. To leave them out, set --omit {spans(markup.hidden).replace(', ', ',')}."
        )
    return Source(sheets[tables[0]].rows, samples[tables[0]])
