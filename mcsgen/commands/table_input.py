"""The table that the flags name, and the account of what was read from it."""

from dataclasses import fields, replace
from typing import Any, cast

import numpy as np

from mcsgen.arrays import Array
from mcsgen.commands.table_flags import DialectFlags, TableFlags
from mcsgen.durations import to_seconds
from mcsgen.tables import EMPTY, PER_ROW, Dialect, Table, read_table
from mcsgen.texts import listed, readable


def dialect(flags: DialectFlags) -> Dialect:
    """How the flags say that a table is written."""
    given = cast(Any, flags) | {"omit": ",".join(flags["omit"]) or None}
    return Dialect(**{field.name: given[field.name] for field in fields(Dialect)})


def _in_seconds(table: Table) -> Table:
    note = f"For --log-x, {table.names['x']!r} was read as a number of seconds."
    units, notes = table.units | {"x": "s"}, [*table.notes, note]
    return replace(table, x=to_seconds(table.x), units=units, notes=notes)


def table(file: str, flags: TableFlags) -> Table:
    """The columns to fit."""
    columns = {role: cast(Any, flags)[role] for role in ("x", "y", "group", "cluster", *PER_ROW)}
    found = read_table(file, dialect=dialect(flags), **columns)
    return _in_seconds(found) if found.x.dtype.kind == "m" and flags.get("log_x") else found


def _ranges(table: Table) -> dict[str, Array]:
    """The least and the greatest value in each role."""
    columns = {role: getattr(table, role) for role in ("x", "y", *PER_ROW) if role in table.names}
    return {role: np.array([values.min(), values.max()]) for role, values in columns.items()}


def heading(table: Table, used: int) -> list[str]:
    """The lines that open a summary, given how many rows the fits used."""
    empty = "".join(f" for {EMPTY} ({e.where()})" for e in table.left_out if e.reason == EMPTY)
    others = sum(len(entry.numbers) for entry in table.left_out if entry.reason != EMPTY)
    more = f", {others:,} left out (see below)" if others else ""
    lines = [f"  rows       {used:,} used, {table.dropped:,} dropped{empty}{more}"]
    for role, ends in _ranges(table).items():
        span = " to ".join(readable(ends, digits=6))
        lines.append(
            f"  {role:<10} {table.names[role]}: {span} {table.units.get(role, '')}".rstrip()
        )
    return lines


def footnotes(table: Table) -> list[str]:
    """The lines that close a summary."""
    return ["", *table.notes] if table.notes else []


def described(table: Table, used: int) -> dict[str, object]:
    """The table's entries in the JSON summary."""
    return {
        "columns": table.names,
        "ranges": {role: listed(ends) for role, ends in _ranges(table).items()},
        "rows_used": used,
        "rows_dropped": table.dropped,
        "left_out": [{"reason": e.reason, f"{e.noun}s": e.numbers} for e in table.left_out],
        "notes": table.notes,
    }
