"""A file to rows of cells. Its content tells its kind."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from mcsgen.files import PathLike
from mcsgen.tables.account import Account
from mcsgen.tables.dialect import Dialect
from mcsgen.tables.rows import SAMPLE_ROWS, Row, Source
from mcsgen.tables.splitting.decoding import decode, read_bytes
from mcsgen.tables.splitting.separators import text_source


def _omitting(source: Source, spans: list[range], skip: int, account: Account) -> Source:
    def is_omitted(row: Row) -> bool:
        return any(row.number in span for span in spans)

    def rows(after: int) -> Iterator[Row]:
        return (row for row in source.rows(after) if not is_omitted(row))

    after = source.sample[0].number - 1 if source.sample else skip
    account.leave_out("--omit", (row.number for row in source.rows(after) if is_omitted(row)))
    return replace(source, rows=rows, sample=list(islice(rows(after), SAMPLE_ROWS)))


def open_source(path: PathLike, dialect: Dialect, account: Account, one_column: bool) -> Source:
    """The rows of a file, or of standard input for "-"."""
    raw, skip = read_bytes(path), int(dialect.skip)
    if raw.startswith(b"PK\x03\x04"):
        from mcsgen.tables.splitting.workbook import workbook_source

        source = workbook_source(raw, dialect.sheet, skip)
    else:
        source = text_source(decode(raw, dialect.encoding, account), dialect, account, one_column)
    if not source.sample:
        raise ValueError("it is empty." if skip == 0 else f"it is empty after --skip {skip}.")
    account.leave_out("--skip", range(1, skip + 1))
    return _omitting(source, dialect.omitted(), skip, account) if dialect.omitted() else source
