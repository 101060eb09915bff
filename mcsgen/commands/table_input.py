"""The table that the flags name, and the account of what was read from it."""

from dataclasses import fields
from typing import Any, cast

from mcsgen.arrays import Array
from mcsgen.commands.table_flags import DialectFlags, TableFlags
from mcsgen.tables import PER_ROW, Dialect, Table, read_column, read_table


def _dialect(flags: DialectFlags) -> Dialect:
    given = cast(Any, flags)
    return Dialect(**{field.name: given[field.name] for field in fields(Dialect)})


def table(file: str, flags: TableFlags) -> Table:
    """The columns to fit."""
    columns = {role: cast(Any, flags)[role] for role in ("x", "y", "group", *PER_ROW)}
    return read_table(file, dialect=_dialect(flags), **columns)


def column(file: str, name: str | None, default: str, flags: DialectFlags) -> Array:
    """The values to predict at."""
    return read_column(file, name, default, _dialect(flags))


def heading(table: Table, used: int) -> list[str]:
    """The lines that open a summary, given how many rows the fits used."""
    reason = " for an empty cell" if table.dropped else ""
    return [f"  rows       {used:,} used, {table.dropped:,} dropped{reason}"]


def footnotes(table: Table) -> list[str]:
    """The lines that close a summary."""
    return ["", *table.notes] if table.notes else []


def described(table: Table, used: int) -> dict[str, object]:
    """The table's entries in the JSON summary."""
    return {
        "columns": table.names,
        "rows_used": used,
        "rows_dropped": table.dropped,
        "notes": table.notes,
    }
