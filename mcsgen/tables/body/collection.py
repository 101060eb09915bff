"""The rows of data: the chosen cells of each, without the rows that are something else."""

import re
from dataclasses import dataclass
from itertools import compress
from operator import itemgetter

import numpy as np

from mcsgen import limits
from mcsgen.arrays import Array
from mcsgen.tables.account import Account, quoted
from mcsgen.tables.blocks import headed
from mcsgen.tables.body import asides, row_width
from mcsgen.tables.body.plain_rows import PlainRows
from mcsgen.tables.cells.kinds import is_value
from mcsgen.tables.layout.fields import Layout
from mcsgen.tables.layout.pattern import starts_with_hash
from mcsgen.tables.layout.roles import Roles
from mcsgen.tables.rows import SAMPLE_ROWS, Row, Source, too_many_rows

MOST_LABEL_COLUMNS = 3
_LABELS = re.compile("sample|name|type|label|task|content", re.IGNORECASE)


@dataclass(frozen=True)
class Body:
    """The cells at each chosen place, row by row."""

    numbers: Array
    columns: dict[int, list[str]]
    labels: dict[int, list[str]]  # where "Total" could stand
    remarks: list[Row]  # lines of text among the data


class _Collector:
    def __init__(self, source: Source, layout: Layout, roles: Roles, account: Account) -> None:
        self.source, self.layout, self.account = source, layout, account
        self.headed_again = False
        self.remarks: list[Row] = []
        x, y = roles["x"][0].place, roles.get("y", roles["x"])[0].place
        self.context = asides.Context(layout, x, y, source.separator)
        self.chosen = [field.place for fields in roles.values() for field in fields]
        labels = [at for at in range(max(x, y)) if at not in self.chosen][:MOST_LABEL_COLUMNS]
        after = [f.place for f in layout.fields if f.place > max(x, y) and _LABELS.search(f.name)]
        labels += [at for at in after[:1] if at not in self.chosen]
        self.labels = labels + [field.place for field in roles.get("group", ())]
        self.columns: dict[int, list[str]] = {at: [] for at in self.chosen + self.labels}
        self.numbers: list[int] = []
        self.strays: dict[int, Row] = {}  # by index
        self.remarked: list[Row] = []
        self.hashed: list[int] = []
        # Among blanks, a short row does not show which of its cells is missing.
        needed = max(self.chosen + [each.place for each in layout.fields if each.has_numbers]) + 1
        self.needed = needed if self.context.spaced and len(self.chosen) < layout.width else 0
        header = layout.heading.header
        corner = (header.cell(0) or None) if header else None
        least = max(self.needed, max(self.columns) + 1)
        self.plain = PlainRows(x, y, least, layout.width, corner, layout.pattern.hashed)

    def take(self, rows: list[Row]) -> None:
        """Keep the chosen cells of rows that have them all."""
        self.numbers += map(itemgetter(0), rows)
        cells = list(map(itemgetter(1), rows))
        for place, column in self.columns.items():
            column += map(itemgetter(place), cells)
        if len(self.numbers) > limits.MAX_TABLE_ROWS:
            raise too_many_rows()

    def leave_out(self, reason: str, row: Row) -> None:
        """Record a row that a rule applies to. One that could be data gets the flag for that."""
        pattern, context = self.layout.pattern, self.context
        self.headed_again |= reason == asides.AGAIN
        if reason in (asides.COMMENT, asides.SUMMARY) and not any(map(is_value, row.cells)):
            self.remarks.append(row)
        may_have_label = context.x > 0 and not context.spaced and not pattern.comments
        if reason == asides.COMMENT and may_have_label and pattern.could_be_labelled(row):
            remedy = "If # starts a label, set --no-comments."
            self.account.leave_out_row("starting with #", row, remedy)
        elif reason == asides.RULE:
            self.account.leave_out(reason, [row.number])
        else:
            self.account.leave_out_row(reason, row)

    def judge(self, row: Row) -> None:
        """Take an unusual row if it is data, or may turn out to be."""
        pattern = self.layout.pattern
        if reason := asides.reason_to_leave_out(row, self.context):
            self.leave_out(reason, row)
            return
        if asides.is_stray(row, self.context):
            self.strays[len(self.numbers)] = row
        else:
            self.check_width(row)
        if starts_with_hash(row) and not pattern.hashed and pattern.comments is None:
            self.hashed.append(row.number)
        self.take([Row(row.number, row.cells + [""] * self.layout.width)])

    def check_width(self, row: Row) -> None:
        """Refuse a row whose cells may not be in their columns."""
        long = len(row.cells) > self.layout.width
        if long and row_width.has_remark(row, self.context):
            self.remarked.append(row)
        elif long or len(row.cells) + row.blanks < self.needed:
            self.refuse_other_table()
            where = self.account.where(row.number)
            raise ValueError(f"{where} {row_width.fault(row, self.context)}")

    def footer(self) -> list[int]:
        """The indices of the stray rows at the end that are no faulty data."""
        start = len(self.numbers)
        while start - 1 in self.strays:
            start -= 1
        for at in range(start, len(self.numbers)) if start else ():
            set_apart = self.numbers[at] > self.numbers[at - 1] + 1
            if asides.opens_footer(self.strays[at], self.context, set_apart):
                return list(range(at, len(self.numbers)))
        return []

    def settle_strays(self) -> list[int]:
        """Leave out the footer and the lines of text, and give their indices."""
        if len(self.strays) == len(self.numbers):
            return []  # the wrong column was chosen, which its first cell will show
        unused = self.footer()
        for at in unused:
            self.account.leave_out_row("below the table", self.strays.pop(at))
        if self.headed_again or any(len(row.filled()) > 1 for row in self.strays.values()):
            self.refuse_other_table()
        for at, row in self.strays.items():
            if asides.is_prose(row, self.context):
                remedy = "The rows on both sides were read as one table." if at else ""
                self.account.leave_out_row("text among the data", row, remedy)
                unused.append(at)
                self.remarks.append(row)
            else:
                self.check_width(row)
        return unused

    def refuse_other_table(self) -> None:
        """Stop at one that starts too far down a long file to have been seen at first."""
        unseen = len(self.source.sample) == SAMPLE_ROWS and self.account.block is None
        if unseen and (blocks := headed.find(self.source.every(), self.context.spaced))[1:]:
            raise headed.several(blocks, "with different titles or headers")

    def report(self) -> None:
        """Note what was passed over in the rows that were taken."""
        if self.remarked:
            where = self.account.where(*(row.number for row in self.remarked))
            text = " ".join(self.remarked[0].cells[self.layout.width :]).strip()
            self.account.note(f"Ignored remarks beside {where}, such as {quoted(text)}.")
        if self.hashed:
            self.account.note(
                f"The # that starts {self.account.where(*self.hashed)} was read as part of a "
                "label. If it marks a comment, set --comments."
            )


def collect(source: Source, layout: Layout, roles: Roles, account: Account) -> Body:
    """Read the rows below the heading."""
    collector = _Collector(source, layout, roles, account)
    for plain, rows in collector.plain.runs(source.rows(layout.heading.after)):
        if plain:
            collector.take(rows)
        else:
            for row in rows:
                collector.judge(row)
    numbers, columns = np.array(collector.numbers, dtype=int), collector.columns
    if unused := collector.settle_strays():
        kept = np.ones(len(numbers), dtype=bool)
        kept[unused] = False
        numbers = numbers[kept]
        columns = {at: list(compress(cells, kept.tolist())) for at, cells in columns.items()}
    collector.report()
    if not len(numbers):
        raise ValueError("it has no rows of data below its header.")
    return Body(numbers, columns, {at: columns[at] for at in collector.labels}, collector.remarks)
