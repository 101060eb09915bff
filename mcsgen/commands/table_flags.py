"""The flags that say how to read a table."""

from typing import TypedDict

import click

from mcsgen.commands.options import Decorator, choice, together


class DialectFlags(TypedDict):
    """What `dialect_options` gives."""

    sep: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    skip: int
    header: bool | None
    date_format: str | None
    omit: tuple[str, ...]
    transpose: bool | None
    index: bool | None
    comments: bool | None
    fill_down: bool | None
    keep_totals: bool
    censored: str | None
    clock: str | None
    first_year: int | None
    block: str | None
    plate_map: tuple[str, ...]
    where: tuple[str, ...]
    keep_starred: bool


class TableFlags(DialectFlags):
    """What `column_options` adds."""

    x: str | None
    y: tuple[str, ...]
    weights: str | None
    sd: str | None
    group: tuple[str, ...]
    cluster: tuple[str, ...]


def _either(name: str, text: str) -> Decorator:
    """A flag and its opposite. With neither, the reader decides."""
    return click.option(f"--{name}/--no-{name}", default=None, help=text)


column_options = together(
    click.option("--x", metavar="COL", help="A column's name or 0-based position."),
    click.option(
        "--y",
        metavar="COL",
        multiple=True,
        help="Repeat it for replicates. In a two-column file, x and y default to the two.",
    ),
    click.option("--weights", metavar="COL", help="Precisions of the rows."),
    click.option("--sd", metavar="COL", help="Known standard deviations of y."),
    click.option(
        "--group",
        metavar="COL",
        multiple=True,
        help="Fit one curve for each value of this column. May repeat.",
    ),
    click.option(
        "--cluster",
        metavar="COL",
        multiple=True,
        help="The plate or subject of each row; the curve is their mean. May repeat.",
    ),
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
        "--omit", metavar="ROWS", multiple=True, help="Rows to leave out, such as 12,20-25,40-."
    ),
    click.option(
        "--where",
        metavar="COL=VALUE",
        multiple=True,
        help="Take these rows, or with != the others.",
    ),
    click.option("--block", metavar="N", help="One of several tables, by number or title; or all."),
    click.option(
        "--plate-map", metavar="FILE", multiple=True, help="Grids that say what each well holds."
    ),
    _either("header", "Whether the first row names the columns."),
    _either("transpose", "Whether the table runs along its rows."),
    _either("index", "Whether the first column only labels the rows."),
    _either("comments", "Whether rows of values that start with # are comments."),
    _either("fill-down", "Whether a blank x or group repeats the one above."),
    click.option("--keep-totals", is_flag=True, help="Fit rows that look like totals or means."),
    click.option("--keep-starred", is_flag=True, help="Fit values such as 4.2*."),
    choice("--censored", "drop limit half", "What to do with <0.05. Default: stop."),
    click.option(
        "--date-format", metavar="FORMAT", help="Such as %d/%m/%Y; excel for serial numbers; none."
    ),
    click.option(
        "--first-year", type=int, metavar="YEAR", help="The earliest that a two-digit year means."
    ),
    choice("--clock", "h:mm mm:ss time-of-day", "What 12:45 means. Default: detected."),
)
