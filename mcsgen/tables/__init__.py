"""Users' files to columns."""

from mcsgen.tables.account import EMPTY
from mcsgen.tables.cells.kinds import is_missing
from mcsgen.tables.dialect import Dialect
from mcsgen.tables.per_row import PER_ROW
from mcsgen.tables.row_by_row import EveryRow, read_column, read_rows
from mcsgen.tables.table import Table, read_table
from mcsgen.tables.terms import NO_LABEL, TermTable, read_terms
from mcsgen.tables.typed import typed_number, typed_positions

__all__ = [
    "EMPTY",
    "NO_LABEL",
    "PER_ROW",
    "Dialect",
    "EveryRow",
    "Table",
    "TermTable",
    "is_missing",
    "read_column",
    "read_rows",
    "read_table",
    "read_terms",
    "typed_number",
    "typed_positions",
]
