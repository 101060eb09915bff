"""A file to rows of cells. Its content tells its kind."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

from mcsgen.files import PathLike
from mcsgen.tables.account import Account
from mcsgen.tables.dialect import Dialect
from mcsgen.tables.rows import SAMPLE_ROWS, Row, Source
from mcsgen.tables.splitting.decoding import decode, read_bytes
from mcsgen.tables.splitting.separators import text_source


def _without(
    source: Source, unwanted: Callable[[Row], bool], reason: str, account: Account
) -> Source:
    def rows(after: int) -> Iterator[Row]:
        return (row for row in source.rows(after) if not unwanted(row))

    after = source.sample[0].number - 1
    account.leave_out(reason, (row.number for row in source.rows(after) if unwanted(row)))
    return replace(source, rows=rows, sample=list(islice(rows(after), SAMPLE_ROWS)))


def _row_of_formats(sample: list[Row]) -> Row | None:
    """Such as `5s 10d 14n`, which stands below the header of an RDB file."""
    rows = [row for row in sample if not row.cells[0].startswith("#")][1:3]
    formats = [
        all(re.fullmatch(r"\d*[sdn]", c.strip(), re.IGNORECASE) for c in r.cells) for r in rows
    ]
    return rows[0] if formats == [True, False] and rows[0].cells[1:] else None


def open_source(path: PathLike, dialect: Dialect, account: Account, one_column: bool) -> Source:
    """The rows of a file, or of standard input for "-"."""
    raw, skip = read_bytes(path), int(dialect.skip)
    if raw.startswith(b"PK\x03\x04"):
        from mcsgen.tables.splitting.workbook import workbook_source

        source = workbook_source(raw, dialect.sheet, skip, account)
    else:
        source = text_source(decode(raw, dialect.encoding, account), dialect, account, one_column)
    if not source.sample:
        raise ValueError("it is empty." if skip == 0 else f"it is empty after --skip {skip}.")
    account.leave_out("--skip", range(1, skip + 1))
    if spans := dialect.omitted():
        source = _without(
            source, lambda row: any(row.number in s for s in spans), "--omit", account
        )
        if not source.sample:
            raise ValueError(f"it is empty after --omit {dialect.omit}.")
    if formats := _row_of_formats(source.sample):
        source = _without(source, lambda row: row.cells == formats.cells, "column formats", account)
    return source
