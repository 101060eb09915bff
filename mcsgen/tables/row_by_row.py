"""A table to answer row by row: no row is dropped, so that answers can be pasted back beside it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsgen.arrays import Array, all_missing
from mcsgen.files import PathLike
from mcsgen.tables.account import EMPTY, WELL, Account
from mcsgen.tables.blocks.headed import OTHER
from mcsgen.tables.body import asides, where
from mcsgen.tables.body.collection import collect
from mcsgen.tables.dialect import Dialect
from mcsgen.tables.layout.fields import Layout
from mcsgen.tables.rows import Row, Source
from mcsgen.tables.table import opened
from mcsgen.tables.values.typed_columns import type_columns

NO_ROWS = (asides.RULE, asides.COMMENT, "starting with #", "--omit", where.REASON, OTHER)


@dataclass(frozen=True)
class EveryRow:
    """The rows below the heading, blank ones too."""

    numbers: Array
    texts: list[tuple[str, Array]]  # some columns by name, as they are written

    @classmethod
    def of(
        cls, source: Source, layout: Layout, names: Sequence[str], account: Account
    ) -> "EveryRow":
        """Once the `account` has the lines that are no rows, such as comments."""
        fields = [layout.find(name, "--keep or --dilution", account) for name in names]
        rows = {row.number: row for row in source.rows(layout.heading.after)}
        skipped = {n for e in account.left_out if e.reason in NO_ROWS for n in e.numbers}
        for number, row in rows.items() if source.separator else ():  # a cell may span lines
            skipped.update(range(number - sum(cell.count("\n") for cell in row.cells), number))
        first = layout.heading.after + 1 if layout.heading.header else min(rows)
        numbers = [n for n in range(first, max(rows) + 1) if n not in skipped]
        if account.noun == WELL:
            numbers, fields = [*rows], [layout.fields[-3], *fields]  # with its name
        cells = [rows.get(number) or Row(number, []) for number in numbers]
        texts = [
            (field.name, np.array([row.cell(field.place).strip() for row in cells], dtype=object))
            for field in fields
        ]
        return cls(np.array(numbers), texts)

    def spread(self, numbers: Array, values: Array) -> Array:
        """Values of the rows with these numbers, with NaN, NaT or None for all the others."""
        found = all_missing(len(self.numbers), values)
        found[np.searchsorted(self.numbers, numbers)] = values
        return found


def read_rows(
    path: PathLike, columns: Sequence[str], default: str, texts: Sequence[str], dialect: Dialect
) -> tuple[list[Array], EveryRow]:
    """The values of the columns asked for, or else of the only one or the one named `default`."""
    with opened(path, dialect, {"x": [*columns, *texts]}) as (source, layout, account):
        asked: Sequence[str | int] = columns or [
            0 if len(layout.fields) == 1 + 3 * (account.noun == WELL) else default
        ]
        fields = [layout.find(name, "--column", account) for name in asked]
        if len({field.place for field in fields}) < len(fields):
            raise ValueError("--column names one column twice; keep one.")
        body = collect(source, layout, {"x": fields}, account)
        typed = type_columns(body, {"x": fields}, dialect, source.separator, account)
        every = EveryRow.of(source, layout, texts, account)
        rows = ~typed.totals
        values = [every.spread(body.numbers[rows], each.array[rows]) for each in typed.columns["x"]]
        if (empty := np.isnan(values).all(axis=0)).all():
            raise ValueError(f"no row has a value in {', '.join(repr(f.name) for f in fields)}.")
        account.leave_out(EMPTY, every.numbers[empty].tolist())
    warn_of_gaps(account)
    return values, every


def read_column(path: PathLike, column: Any, default: str, dialect: Dialect) -> Array:
    """The values of one column, without its empty cells."""
    (values,), _ = read_rows(path, [] if column is None else [column], default, [], dialect)
    return np.asarray(values[~np.isnan(values)])


def warn_of_gaps(account: Account) -> None:
    """Say what the reader assumed, and which rows get no answer."""
    gaps = (
        f"No value in {e.where()}, and so no answer." for e in account.left_out if e.reason == EMPTY
    )
    for note in (*account.notes, *gaps):
        warnings.warn(note, stacklevel=3)
