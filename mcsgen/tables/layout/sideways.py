"""Tables that run along their rows: the doses in one row, and the responses in the next."""

from collections.abc import Collection
from itertools import takewhile, zip_longest

from mcsgen import limits
from mcsgen.tables.account import Account
from mcsgen.tables.cells import words
from mcsgen.tables.cells.kinds import Kind, is_value, kind
from mcsgen.tables.rows import SAMPLE_ROWS, Row, Source, is_rule, too_many_rows, trimmed

LEAST_POINTS = 3


def _count_values(row: Row) -> int:
    return sum(map(is_value, row.cells[:SAMPLE_ROWS]))


def _with_whole_label(row: Row, separator: str | None, names: Collection[str]) -> Row:
    """Among blanks, the words that start a row are one label. Else it may be the second cell."""
    first, second = (words.plain(row.cell(at)) for at in (0, 1))
    if (
        separator != " "
        and second in names
        and first not in names
        and _count_values(row) >= LEAST_POINTS
    ):
        return row._replace(cells=[row.cells[1], "", *row.cells[2:]])
    label = list(takewhile(lambda cell: kind(cell) is Kind.TEXT, row.cells))
    if separator != " " or not 1 < len(label) < len(row.cells):
        return row
    return row._replace(cells=[" ".join(label), *row.cells[len(label) :]])


def runs_along_rows(source: Source, names: Collection[str], by_position: bool) -> bool:
    """Whether the wanted names label rows; if none is wanted, whether a few long rows are all."""
    if len(source.sample) == SAMPLE_ROWS:
        return False
    rows = [_with_whole_label(row, source.separator, names) for row in source.sample]
    long = [row for row in rows if _count_values(row) >= LEAST_POINTS]
    labels = [row.filled()[0] for row in long]
    if len(long) < 2:
        return False
    labelled = all(kind(label) is Kind.TEXT for label in labels)
    if names:
        in_one_row = any(set(names) <= set(map(words.plain, row.cells)) for row in rows)
        firsts = {words.plain(row.filled()[0]) for row in rows if len(row.cells) > 2}
        return set(names) <= firsts and (labelled or not in_one_row)
    stems = list(map(words.stem, labels))
    if labelled and len(set(stems)) == len(stems) and set(stems[:2]) & {"x", *words.CAUSES}:
        return True
    headed = any(len(row.filled()) > LEAST_POINTS and not _count_values(row) for row in rows)
    if by_position or headed or len(long) >= min(map(_count_values, long)):
        return False
    pair = len(long) == 2 == sum(_count_values(row) > 1 for row in rows)
    return (labelled or pair) and _count_values(long[0]) > LEAST_POINTS


def transposed(source: Source, names: Collection[str], account: Account) -> Source:
    """The source with its columns as rows, without the titles and notes around the table."""
    rows = [_with_whole_label(row, source.separator, names) for row in source.every()]
    width = max(len(row.cells) for row in rows if _count_values(row) or row is rows[0])
    longest = max(map(_count_values, rows))
    kept = []
    for row in rows:
        labels = len(row.cells) == width and len(row.filled()) > 2 and not is_rule(row)
        data = _count_values(row) >= max(min(2, longest), longest / 4)
        if (data or labels) and not (row.filled()[0].startswith("#") and len(row.cells) != width):
            kept.append(row)
        else:
            account.leave_out_row("outside the table", row)
    if source.separator == " " and len({len(row.cells) + row.blanks for row in kept}) > 1:
        raise ValueError(
            "its rows differ in length, so its columns cannot be matched. Write NA for empty "
            "cells and quote names that hold blanks, or set --no-transpose."
        )
    if width * len(kept) > 2 * limits.MAX_TABLE_ROWS:
        raise too_many_rows()
    columns = zip_longest(*(row.cells for row in kept), fillvalue="")
    turned = [trimmed(number, list(cells)) for number, cells in enumerate(columns, 1)]
    turned = [row for row in turned if row.cells]

    account.noun = "column"
    separator = None if source.separator in (" ", None) else source.separator
    return Source(source.rows, [], separator, lines=[row.number for row in kept]).of(turned)
