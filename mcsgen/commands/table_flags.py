"""The flags that say how to read a table."""

from typing import TypedDict

import click

from mcsgen.commands.options import choice, together


class DialectFlags(TypedDict):
    """What `dialect_options` gives."""

    sep: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    skip: int
    header: bool | None
    date_format: str | None


class TableFlags(DialectFlags):
    """What `column_options` adds."""

    x: str | None
    y: str | None
    weights: str | None
    sd: str | None
    group: str | None


column_options = together(
    click.option("--x", metavar="COL", help="A column's name or 0-based position."),
    click.option("--y", metavar="COL", help="In a two-column file, x and y default to the two."),
    click.option("--weights", metavar="COL", help="Precisions of the rows."),
    click.option("--sd", metavar="COL", help="Known standard deviations of y."),
    click.option("--group", metavar="COL", help="Fit one curve for each value of this column."),
)
dialect_options = together(
    click.option("--sep", metavar="CHAR", help="Separator, 'tab' or 'space'. Default: detected."),
    choice("--decimal", ". ,", "Decimal mark. Default: detected."),
    click.option("--encoding", metavar="NAME", help="Such as cp1251. Default: detected."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option(
        "--skip", type=click.IntRange(0), default=0, metavar="N", help="Lines to pass over."
    ),
    click.option(
        "--header/--no-header", default=None, help="Whether the first row names the columns."
    ),
    click.option("--date-format", metavar="FORMAT", help="Such as %d/%m/%Y."),
)
