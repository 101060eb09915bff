"""The one table reader, for `mcsgen fit` and for `data=table`."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcsgen import limits
from mcsgen.arrays import Array, check_choice, check_count
from mcsgen.files import PathLike
from mcsgen.tables import cells
from mcsgen.tables.layout import Layout, find_layout, is_comment
from mcsgen.tables.per_row import PER_ROW
from mcsgen.tables.sources import Source, open_source, too_many_rows

Column = str | int | None


@dataclass(frozen=True)
class Dialect:
    """How a file is written. Whatever is None is worked out from the file."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip: int = 0  # lines to pass over first
    header: bool | None = None
    date_format: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """The chosen columns, without the rows in which one of them is empty."""

    x: Array  # numbers or datetime64
    y: Array
    groups: Array | None  # text
    lines: Array  # where each row stands in the file, from 1
    names: dict[str, str]  # of the column in each role
    dropped: int
    empty_groups: list[str]  # those that lost every row
    notes: list[str]  # what the reader assumed
    weights: Array | None = None
    sd: Array | None = None  # known standard deviations of y

    def by_group(self) -> "dict[str | None, Table]":
        """Each group's rows, in the order in which the groups appear; with none, all under None."""
        if self.groups is None:
            return {None: self}
        members: dict[str | None, list[int]] = {}
        for row, name in enumerate(self.groups):
            members.setdefault(name, []).append(row)
        return {name: self._rows(np.array(rows)) for name, rows in members.items()}

    def _rows(self, at: Array) -> "Table":
        columns = {name: getattr(self, name) for name in ("x", "y", "lines", *PER_ROW)}
        taken = {name: values[at] for name, values in columns.items() if values is not None}
        return replace(self, groups=None, **taken)


def _chosen(layout: Layout, asked: dict[str, Column]) -> dict[str, int]:
    """The column in each role. x and y may be left out where there is no doubt."""
    chosen = {
        role: layout.find(name, f"--{role}") for role, name in asked.items() if name is not None
    }
    if len(set(chosen.values())) < len(chosen):
        raise ValueError(
            f"one column is given two roles among --{', --'.join(chosen)}. {layout.listed()}"
        )
    if len(layout.names) < 2:
        raise ValueError("it has one column, and a fit needs x and y. If it has more, set --sep.")
    open_roles = [role for role in "xy" if role not in chosen]
    free = [at for at in range(len(layout.names)) if at not in chosen.values()]
    by_name = [at for role in open_roles for at in free if layout.names[at].lower() == role]
    for candidates in (by_name, free, [at for at in free if layout.holds_values[at]]):
        if len(candidates) == len(open_roles):
            return chosen | dict(zip(open_roles, candidates, strict=True))
    options = " and ".join(f"--{role}" for role in open_roles)
    raise ValueError(f"say which columns to fit with {options}. {layout.listed()}")


def _collected(source: Source, layout: Layout, places: list[int]) -> tuple[Array, list[list[Any]]]:
    """The row numbers, and the cells at each place."""
    numbers: list[int] = []
    columns: list[list[Any]] = [[] for _ in places]
    pairs, width = list(zip(columns, places, strict=True)), layout.width
    # Among blanks, a short row does not show which of its cells is missing.
    needs_all = source.separator == " " and len(places) < width
    for row in source.rows(layout.after):
        found = row.cells
        if "#" in str(found[0]) and is_comment(row):
            spaced = found[0].lstrip().startswith("# ") or found[0].strip() == "#"
            if spaced or not any(map(cells.is_value, found)):
                continue
        if len(found) != width:
            if (len(found) > width and source.separator) or needs_all:
                raise ValueError(
                    f"row {row.number} has {len(found)} cells where the table has {width} columns. "
                    "Quote cells that hold the separator and write NA for empty ones, or set "
                    "--sep or --skip."
                )
            found += [""] * (width - len(found))
        numbers.append(row.number)
        for column, place in pairs:
            column.append(found[place])
        if len(numbers) > limits.MAX_TABLE_ROWS:
            raise too_many_rows()
    return np.array(numbers), columns


def _values(
    role: str, column: list[Any], decimal: str | None, source: Source, dialect: Dialect
) -> tuple[Array, bool]:
    """A column as numbers or, for x, dates, and whether it was written in percent."""
    if role == "x":
        present = [cell for cell in column[:1000] if not cells.is_missing(cell)]
        if dialect.date_format or 2 * sum(map(cells.is_date, present)) > len(present):
            return cells.dates(column, dialect.date_format), False
    values, percent = cells.numbers(
        column, decimal or cells.presumed_decimal(column, source.separator)
    )
    if role in PER_ROW and (wrong := PER_ROW[role].applies(values)).any():
        raise cells.CellError(int(wrong.argmax()), PER_ROW[role].reason)
    return values, percent


@contextmanager
def _opened(
    path: PathLike, dialect: Dialect, wanted: Iterable[Column]
) -> Iterator[tuple[Source, Layout]]:
    """The file's rows and layout. An error within the block is given the file's name."""
    notes: list[str] = []
    try:
        check_choice("--decimal", dialect.decimal, (".", ",", None))
        skip = check_count("--skip", dialect.skip, 0, limits.MAX_TABLE_ROWS)
        source = open_source(path, dialect.encoding, dialect.sep, dialect.sheet, skip)
        notes = source.notes
        yield (
            source,
            find_layout(source, dialect.header, [name for name in wanted if name is not None]),
        )
    except ValueError as error:
        name = "standard input" if str(path) == "-" else path
        raise ValueError(" ".join([f"Cannot read {name}: {error}", *notes])) from None


def _read(source: Source, layout: Layout, chosen: dict[str, int], dialect: Dialect) -> Table:
    numbers, found = _collected(source, layout, [layout.places[at] for at in chosen.values()])
    columns = dict(zip(chosen, found, strict=True))
    names = {role: layout.names[at] for role, at in chosen.items()}
    notes = list(source.notes)
    if layout.skipped:
        notes.append(f"Skipped {layout.skipped} line(s) above the table.")

    groups, kept = None, np.ones(len(numbers), dtype=bool)
    if "group" in columns:
        groups = np.array([str(cell).strip() for cell in columns.pop("group")], dtype=object)
        kept &= groups != ""
    evidence = {role: cells.decimal_evidence(column) for role, column in columns.items()}
    shown = {mark for mark in evidence.values() if mark}
    values = {}
    for role, column in columns.items():
        decimal = dialect.decimal or evidence[role] or (min(shown) if len(shown) == 1 else None)
        try:
            values[role], percent = _values(role, column, decimal, source, dialect)
        except cells.CellError as error:
            cell, hint = str(column[error.index]), ""
            if error.index == 0 and cell[:1].isalpha():
                hint = " If it is part of the heading, set --header or --skip."
            if cell.startswith("=") and source.separator is None:
                hint = " It is a formula with no stored result: open the workbook and save it."
            raise ValueError(
                f"row {numbers[error.index]}, column {names[role]!r}: {cell!r:.60} {error}{hint}"
            ) from None
        kept &= ~np.isnan(values[role])
        if percent:
            notes.append(f"{names[role]!r} is in percent, read as written: 50% is 50.")
    if not kept.any():
        raise ValueError(f"no row has a value in each of {', '.join(map(repr, names.values()))}.")
    lost = [] if groups is None else sorted(set(groups) - set(groups[kept]) - {""})
    return Table(
        values["x"][kept], values.get("y", values["x"])[kept],
        None if groups is None else groups[kept], numbers[kept], names,
        int((~kept).sum()), lost, notes,
        **{role: values[role][kept] for role in PER_ROW if role in values},
    )  # fmt: skip


def read_table(
    path: PathLike,
    x: Column = None,
    y: Column = None,
    weights: Column = None,
    group: Column = None,
    dialect: Dialect | None = None,
    **per_row: Column,
) -> Table:
    """Read columns, each a name or a 0-based position, from text, a workbook, or "-" for stdin."""
    for role in per_row:
        check_choice("a column's role", role, PER_ROW)
    asked = {"x": x, "y": y, "weights": weights, "group": group, **per_row}
    dialect = dialect or Dialect()
    with _opened(path, dialect, asked.values()) as (source, layout):
        return _read(source, layout, _chosen(layout, asked), dialect)


def read_column(path: PathLike, column: Column, default: str, dialect: Dialect) -> Array:
    """Numbers or dates: the column asked for, the only one, or the one named `default`."""
    with _opened(path, dialect, [column]) as (source, layout):
        if column is None:
            column = 0 if len(layout.names) == 1 else default
        table = _read(source, layout, {"x": layout.find(column, "--column")}, dialect)
    if table.dropped:
        warnings.warn(f"Dropped {table.dropped} row(s) with an empty cell.", stacklevel=2)
    return table.x
