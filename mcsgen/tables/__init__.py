"""Users' files to columns."""

from mcsgen.tables.per_row import PER_ROW
from mcsgen.tables.table import Dialect, Table, read_column, read_table
from mcsgen.tables.typed import typed_number, typed_positions

__all__ = [
    "PER_ROW",
    "Dialect",
    "Table",
    "read_column",
    "read_table",
    "typed_number",
    "typed_positions",
]
