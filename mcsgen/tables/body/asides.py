"""Rows among and below the data that are no data: one small rule for each kind."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from mcsgen.tables.cells import words
from mcsgen.tables.cells.kinds import Kind, is_value, kind
from mcsgen.tables.layout.fields import Layout
from mcsgen.tables.rows import Row, is_rule

RULE, COMMENT, SUMMARY = "a rule", "a comment", "a total or other statistic"
AGAIN = "the heading again"
_ROW_COUNT = re.compile(
    r"[(\[]?\d+ (?:rows?|records?)\b.*|page \d+(?: ?(?:of|/) ?\d+)?", re.IGNORECASE
)


@dataclass(frozen=True)
class Context:
    """What the rules know of the table."""

    layout: Layout
    x: int  # its place
    y: int
    separator: str | None

    @property
    def spaced(self) -> bool:
        """Whether blanks separate the cells."""
        return self.separator == " "

    def is_foreign(self, row: Row, place: int) -> bool:
        """Whether a cell holds something that has no business in its column."""
        return self.layout.pattern.is_foreign(row, place)

    def has_value(self, row: Row, place: int) -> bool:
        """Whether a cell holds a value of its column, be it censored."""
        cell = row.cell(place)
        return self.layout.pattern.fits(row, place) or kind(cell) is Kind.CENSORED


def _is_repeated_heading(row: Row, context: Context) -> bool:
    def plain(each: Row) -> list[str]:
        return [cell.strip().lstrip("\ufeff").casefold() for cell in each.cells]

    return any(
        len(a.cells) == len(row.cells) and plain(a) == plain(row) for a in context.layout.above
    )


def _is_named_statistic(row: Row, context: Context) -> bool:
    """Such as `Total` in place of x. With a number there, `totals` does the arithmetic."""
    x = row.cell(context.x)
    if context.is_foreign(row, context.x) or kind(x) is Kind.QUANTITY:
        return any(words.statistic(cell) for cell in row.cells[: context.x + 1])
    before_x = context.y < context.x and context.is_foreign(row, context.y)
    return before_x and words.is_unmistakable(row.cell(context.y))


RULES: dict[str, Callable[[Row, Context], bool]] = {
    RULE: lambda row, _: is_rule(row),
    AGAIN: _is_repeated_heading,
    COMMENT: lambda row, context: context.layout.pattern.is_comment(
        row, min(context.x, context.y) > 0
    ),
    "a count of rows or pages": lambda row, _: bool(_ROW_COUNT.fullmatch(" ".join(row.filled()))),
    SUMMARY: _is_named_statistic,
}


def reason_to_leave_out(row: Row, context: Context) -> str | None:
    """Why a row is no data wherever it stands."""
    return next((reason for reason, applies in RULES.items() if applies(row, context)), None)


def is_stray(row: Row, context: Context) -> bool:
    """Whether a row has words and no x, so that its place decides what it is."""
    if context.is_foreign(row, context.x):
        return True
    if kind(row.cell(context.x)) is not Kind.MISSING:
        return False
    sentence = bool(re.search(r":| .+ ", row.cells[0].strip()))
    return context.is_foreign(row, context.y) or (sentence and not any(map(is_value, row.cells)))


def is_prose(row: Row, context: Context) -> bool:
    """Whether a stray row is a remark or a title, and no row of data with a slip in it."""
    filled = row.filled()
    if context.spaced and len(filled) != context.layout.width:
        return kind(filled[0]) is Kind.TEXT and 2 * sum(map(is_value, filled)) <= len(filled)
    return not any(context.has_value(row, place) for place in context.layout.pattern.kinds)


def opens_footer(row: Row, context: Context, set_apart: bool) -> bool:
    """Whether the table ends at a stray row, given that no data follow."""
    label = row.cell(context.x).strip()
    if is_prose(row, context):
        return True
    if words.is_control(label) or (
        re.match(r"[-+.]?\d", label) and context.has_value(row, context.y)
    ):
        return False
    return set_apart or bool(re.search("[:=]", label))
