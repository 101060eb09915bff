"""Users' files to columns."""

from mcsgen.tables.table import Dialect, Table, read_column, read_table
from mcsgen.tables.typed import typed_number, typed_positions

__all__ = ["Dialect", "Table", "read_column", "read_table", "typed_number", "typed_positions"]
