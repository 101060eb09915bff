"""The rows of data: the chosen cells of each, without the rows that are something else."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import compress, groupby, islice
from operator import itemgetter

import numpy as np

from mcsgen import limits
from mcsgen.arrays import Array
from mcsgen.tables import asides
from mcsgen.tables.account import Account, quoted
from mcsgen.tables.asides import Context
from mcsgen.tables.cells import Kind, is_missing, is_value, kind, marks_censoring
from mcsgen.tables.layout import Layout
from mcsgen.tables.months import ABBREVIATIONS
from mcsgen.tables.pattern import starts_with_hash
from mcsgen.tables.roles import Roles
from mcsgen.tables.rows import Row, Source, too_many_rows

_MONTH = rf"(?:[0-9]{{1,2}}[- ])?(?:{'|'.join(ABBREVIATIONS)})[a-z]*[- ]"
_PLAIN = rf"(?:[-+$]?\.?|{_MONTH})[0-9][-+0-9.,:/%eETZAPM ]*"  # a number, a date or a time
_is_plain = re.compile(_PLAIN).fullmatch
_are_plain = re.compile(rf"(?:{_PLAIN}\n)*+{_PLAIN}").fullmatch
BATCH = 128  # rows; more would outlive a round of the garbage collector, and set off longer ones
MOST_LABEL_COLUMNS = 3


@dataclass(frozen=True)
class Body:
    """The cells at each chosen place, row by row."""

    numbers: Array
    columns: dict[int, list[str]]
    labels: dict[int, list[str]] = field(default_factory=dict)  # where "Total" could stand


def _batches(rows: Iterable[Row], size: int) -> Iterator[list[Row]]:
    stream = iter(rows)
    while batch := list(islice(stream, size)):
        yield batch


class _Collector:
    def __init__(self, source: Source, layout: Layout, roles: Roles, account: Account) -> None:
        self.layout, self.account, self.separator = layout, account, source.separator
        x, y = roles["x"][0].place, roles.get("y", roles["x"])[0].place
        self.context = Context(layout, x, y, source.separator == " ")
        self.chosen = [field.place for fields in roles.values() for field in fields]
        labels = [at for at in range(max(x, y)) if at not in self.chosen][:MOST_LABEL_COLUMNS]
        self.labels = labels + [field.place for field in roles.get("group", ())]
        self.columns: dict[int, list[str]] = {at: [] for at in self.chosen + self.labels}
        self.numbers: list[int] = []
        self.strays: dict[int, Row] = {}  # by index
        self.remarked: list[Row] = []
        self.hashed: list[int] = []
        # Among blanks, a short row does not show which of its cells is missing.
        needed = max(self.chosen + [each.place for each in layout.fields if each.has_numbers]) + 1
        self.needed = needed if self.context.spaced and len(self.chosen) < layout.width else 0
        self.least = max(self.needed, max(self.columns) + 1)
        self.corner = (layout.heading.header.cell(0) or None) if layout.heading.header else None

    def is_plain(self, row: Row) -> bool:
        """Whether a row is data on the face of it, so that no rule need look at it."""
        cells = row.cells
        if not self.least <= len(cells) <= self.layout.width or cells[0] == self.corner:
            return False
        unmarked = "#" not in cells[0] or self.layout.pattern.hashed
        return bool(
            unmarked and _is_plain(cells[self.context.x]) and _is_plain(cells[self.context.y])
        )

    def are_plain(self, rows: list[Row]) -> bool:
        """`is_plain` for all of many rows, at a third of the cost."""
        cells = list(map(itemgetter(1), rows))
        lengths = set(map(len, cells))
        if min(lengths) < self.least or max(lengths) > self.layout.width:
            return False
        firsts = list(map(itemgetter(0), cells))
        columns = ("\n".join(map(itemgetter(at), cells)) for at in (self.context.x, self.context.y))
        return (
            self.corner not in firsts
            and "#" not in "".join(firsts)
            and all(map(_are_plain, columns))
        )

    def take(self, rows: list[Row]) -> None:
        """Keep the chosen cells of rows that have them all."""
        self.numbers += map(itemgetter(0), rows)
        cells = list(map(itemgetter(1), rows))
        for place, column in self.columns.items():
            column += map(itemgetter(place), cells)
        if len(self.numbers) > limits.MAX_TABLE_ROWS:
            raise too_many_rows()

    def sift(self, rows: list[Row]) -> None:
        """Take the rows that no rule leaves out. Plain ones go in bulk, for speed."""
        for plain, run in [(True, rows)] if self.are_plain(rows) else groupby(rows, self.is_plain):
            if plain:
                self.take(list(run))
                continue
            for row in filter(self.admits, run):
                self.take([Row(row.number, row.cells + [""] * self.layout.width)])

    def admits(self, row: Row) -> bool:
        """Whether an unusual row is data, or may turn out to be."""
        pattern = self.layout.pattern
        if reason := asides.reason_to_leave_out(row, self.context):
            doubtful = (
                reason == "a comment" and pattern.could_be_labelled(row) and self.context.x > 0
            )
            if doubtful and not pattern.comments and not self.context.spaced:
                self.account.leave_out_row(
                    "starting with #", row, "If # starts a label, set --no-comments."
                )
            elif reason == "a rule":
                self.account.leave_out(reason, [row.number])
            else:
                self.account.leave_out_row(reason, row)
            return False
        if asides.is_stray(row, self.context):
            self.strays[len(self.numbers)] = row
        else:
            self.check_width(row)
        if starts_with_hash(row) and not pattern.hashed and pattern.comments is None:
            self.hashed.append(row.number)
        return True

    def has_remark(self, row: Row) -> bool:
        """Whether the cells past the table's edge are words, and nothing has slid sideways."""
        width, kinds = self.layout.width, self.layout.pattern.kinds
        first = next((cell for cell in row.cells[width:] if not is_missing(cell)), "")
        slid = any(
            is_value(row.cell(at)) != (at in kinds) and not is_missing(row.cell(at))
            for at in range(max(self.context.x, self.context.y) + 1, width)
        )
        unit = self.context.spaced and kind(f"1{first}") is Kind.QUANTITY  # 5 mg, or 5 g
        return kind(first) in (Kind.TEXT, Kind.MISSING) and not slid and not unit

    def check_width(self, row: Row) -> None:
        """Refuse a row whose cells may not be in their columns."""
        count, width = len(row.cells), self.layout.width
        if count > width and (self.separator is None or self.has_remark(row)):
            self.remarked.append(row)
        elif count > width or count + row.blanks < self.needed:
            self.refuse_other_table()
            raise ValueError(
                f"{self.account.where(row.number)} has {count} cells where the table has {width} "
                f"columns. {self.width_remedy(row)}"
            )

    def width_remedy(self, row: Row) -> str:
        """What to do about a row with too many cells, or too few."""
        layout = self.layout
        if any(map(marks_censoring, row.cells)):
            return "If its value is censored, write that in one cell, as in <0.05."
        if len(row.cells) == layout.pattern.width == layout.width + 1:
            comma = " If they hold decimal commas, quote them." if self.separator == "," else ""
            return (
                "The rows have one more cell than the header: set --index if the first is a row "
                f"label, or --no-index if the last column has no name.{comma}"
            )
        return (
            "Quote cells that hold the separator and write NA for empty ones, or set --sep, "
            "--skip or --omit."
        )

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
        self.refuse_other_table()
        for at, row in self.strays.items():
            if asides.is_prose(row, self.context):
                remedy = "The rows on both sides were read as one table." if at else ""
                self.account.leave_out_row("text among the data", row, remedy)
                unused.append(at)
            else:
                self.check_width(row)
        return unused

    def refuse_other_table(self) -> None:
        """Stop at a header that is not the table's own."""
        for at, row in self.strays.items():
            if at and asides.is_other_header(row, self.context):
                raise ValueError(
                    f"{self.account.where(row.number)} ({quoted(' '.join(row.filled()))}) seems "
                    f"to start another table. Choose one with --omit {row.number}- or --skip "
                    f"{row.number - 1}, or join them with --omit {row.number}."
                )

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
    for rows in _batches(source.rows(layout.heading.after), BATCH):
        collector.sift(rows)
    numbers, columns = np.array(collector.numbers, dtype=int), collector.columns
    if unused := collector.settle_strays():
        kept = np.ones(len(numbers), dtype=bool)
        kept[unused] = False
        numbers = numbers[kept]
        columns = {at: list(compress(cells, kept.tolist())) for at, cells in columns.items()}
    collector.report()
    if not len(numbers):
        raise ValueError("it has no rows of data below its header.")
    return Body(numbers, columns, {at: columns[at] for at in collector.labels})
