"""Rows with more cells than the table has columns, or fewer."""

from mcsgen.tables.body.asides import Context
from mcsgen.tables.cells.kinds import Kind, is_missing, is_value, kind, marks_censoring
from mcsgen.tables.rows import Row


def has_remark(row: Row, context: Context) -> bool:
    """Whether the cells past the table's edge are words, and nothing has slid sideways."""
    if context.separator is None:  # a workbook's cells cannot slide
        return True
    width, kinds = context.layout.width, context.layout.pattern.kinds
    first = next((cell for cell in row.cells[width:] if not is_missing(cell)), "")
    slid = any(
        is_value(row.cell(at)) != (at in kinds) and not is_missing(row.cell(at))
        for at in range(max(context.x, context.y) + 1, width)
    )
    unit = context.spaced and kind(f"1{first}") is Kind.QUANTITY  # 5 mg, or 5 g
    return kind(first) in (Kind.TEXT, Kind.MISSING) and not slid and not unit


def fault(row: Row, context: Context) -> str:
    """What is wrong with a row whose cells may not be in their columns, and the remedy."""
    count, layout = len(row.cells), context.layout
    if any(map(marks_censoring, row.cells)):
        remedy = "If its value is censored, write that in one cell, as in <0.05."
    elif count == layout.pattern.width == layout.width + 1:
        comma = " If they hold decimal commas, quote them." if context.separator == "," else ""
        remedy = (
            "The rows have one more cell than the header: set --index if the first is a row "
            f"label, or --no-index if the last column has no name.{comma}"
        )
    else:
        remedy = (
            "Quote cells that hold the separator and write NA for empty ones, or set --sep, "
            "--skip or --omit."
        )
    return f"has {count} cells where the table has {layout.width} columns. {remedy}"
