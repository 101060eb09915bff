"""Where a table's columns are, and which column a name means."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mcsgen.tables.account import Account
from mcsgen.tables.cells import words
from mcsgen.tables.cells.kinds import Kind, kind, marks_censoring
from mcsgen.tables.cells.units import is_unit, is_unit_heading
from mcsgen.tables.dialect import Dialect
from mcsgen.tables.layout import row_labels
from mcsgen.tables.layout.first_rows import FirstRows
from mcsgen.tables.layout.heading import Heading, find_heading
from mcsgen.tables.layout.pattern import Likeness, Pattern
from mcsgen.tables.rows import Row, Source, is_rule

Asked = Mapping[str, Sequence[str | int]]  # the columns that the user gave for each role
MOST_LISTED = 40


@dataclass(frozen=True)
class Field:
    """A column that a user can ask for."""

    name: str
    place: int  # among a row's cells
    is_named: bool
    subtitle: str  # the cell under its name, such as its unit
    kind: Kind | None  # of most of its cells, if they are values
    has_numbers: bool  # or dates, be it only one
    qualifier: str  # a cell such as < among its first, in a column without values
    units: tuple[str, ...]  # those that it holds, if it is a column of units

    @property
    def unit(self) -> str:
        """The unit that the heading gives."""
        return self.subtitle.strip("()[]-–— ") if is_unit_heading(self.subtitle) else ""

    def aliases(self) -> list[str]:
        """The other names that it answers to."""
        forms = [f"{self.name} {self.subtitle}", f"{self.name} ({self.unit})", self.subtitle]
        aliases = [words.plain(form) for form in forms if self.subtitle and not form.isdecimal()]
        return [*aliases, self.name.removesuffix(".0")]


@dataclass(frozen=True)
class Layout:
    """The columns, and what lies around them."""

    fields: list[Field]
    width: int  # no row of data may have values beyond it
    pattern: Pattern
    heading: Heading
    above: list[Row]  # all rows above the data, which a long file may repeat

    def listed(self) -> str:
        """The columns, for a message."""
        if not self.heading.header:
            return (
                f"It has no header; its columns are the positions 0 to {len(self.fields) - 1}. "
                "If its first row names them, set --header."
            )
        shown = [f"{field.name!r} ({at})" for at, field in enumerate(self.fields[:MOST_LISTED])]
        more = ", ..." if len(self.fields) > MOST_LISTED else ""
        unnamed = "" if self.fields[0].is_named else " The first column has no name in the file."
        return f"Its columns are: {', '.join(shown)}{more}.{unnamed}"

    def find(self, column: str | int, option: str, account: Account) -> Field:
        """A column by its name, by its name in any case and spacing, or by its position."""
        text = str(column)
        position = int(text) if text.strip().isdecimal() else len(self.fields)
        placed = self.fields[position : position + 1]
        if placed and not isinstance(column, str):
            return placed[0]
        named = (
            [field for field in self.fields if field.name == text]
            or [field for field in self.fields if words.plain(field.name) == words.plain(text)]
            or [field for field in self.fields if words.plain(text) in field.aliases()]
        )
        if len(named) > 1:
            raise ValueError(
                f"{len(named)} columns are named {column!r}; give {option} a position. "
                + self.listed()
            )
        if named and placed and named != placed:
            account.note(
                f"{option} {text} is the column named {text!r}. For the one at that position, "
                f"give {option} {placed[0].name!r}."
            )
        if not named and not placed:
            raise ValueError(f"it has no column {column!r} for {option}. {self.listed()}")
        return (named or placed)[0]


def names_among(*roles: Sequence[str | int], width: float = math.inf) -> list[str]:
    """Those of the columns asked for that cannot be positions, in plain form."""
    texts = [str(column) for columns in roles for column in columns]
    return [
        words.plain(text) for text in texts if not text.strip().isdecimal() or int(text) >= width
    ]


def _one_line(cell: str) -> str:
    return " ".join(cell.split())


def _width(source: Source, heading: Heading, pattern: Pattern, data: list[Row]) -> int:
    """How many cells a row of data may fill."""
    longest = max(len(row.cells) for row in data)
    named = len(heading.header.cells) if heading.header else 0
    if source.separator is None or source.lines:
        return max(longest, named)
    if heading.header:  # `dose,response,,` leaves room for two more
        room = max(len(row.cells) + row.blanks for row in (heading.header, *heading.below))
        return max(named, min(room, longest))
    if source.separator == " ":
        return pattern.width
    return max(pattern.width, min(longest, *(len(row.cells) + row.blanks for row in data)))


def _columns(
    source: Source,
    heading: Heading,
    pattern: Pattern,
    data: list[Row],
    index: row_labels.Index,
) -> tuple[dict[int, str], int]:
    """The name, or "", at each place that is in use and no index; and the table's width."""
    width = _width(source, heading, pattern, data)
    names = [_one_line(cell) for cell in heading.header.cells] if heading.header else []
    rows = [row for row in data if not words.statistic(row.cells[0])] or data
    if names and len(names) == width == pattern.width - 1:
        if index.is_missing_from(names, rows, source):
            return dict(enumerate(names, 1)), width + 1
        if index.declared is False:
            width += 1
    names += [""] * (width - len(names))
    used = {at: name for at, name in enumerate(names) if name or any(r.cell(at) for r in data)}
    first = min(used, default=0)
    if index.declared or (
        heading.header and index.is_first_of(list(used.values()), [row.cell(first) for row in rows])
    ):
        used.pop(first, None)
    return used, width


def _field(
    name: str, position: int, place: int, heading: Heading, pattern: Pattern, cells: list[str]
) -> Field:
    has_numbers = any(kind(cell) in (Kind.NUMBER, Kind.DATE) for cell in cells)
    written = sorted({cell.strip() for cell in cells} - {""})
    return Field(
        name=name or f"column {position}",
        place=place,
        is_named=bool(name),
        subtitle=_one_line(heading.below[0].cell(place)) if heading.below else "",
        kind=pattern.kinds.get(place),
        has_numbers=has_numbers,
        qualifier="" if has_numbers else next(filter(marks_censoring, cells), ""),
        units=tuple(written) if all(map(is_unit, written)) else (),
    )


def _report_above(above: list[Row], heading: Heading, account: Account) -> None:
    below = [row.number for row in heading.below]
    for row in above:
        if row.number in below:
            account.leave_out_row("units or a second header", row)
        elif is_rule(row):
            account.leave_out("a rule", [row.number])
        elif not heading.header or row.number != heading.header.number:
            remedy = "" if heading.header else "If one is the header, set --skip and --header."
            account.leave_out_row("above the table", row, remedy)


def find_layout(source: Source, dialect: Dialect, asked: Asked, account: Account) -> Layout:
    """The layout that a file's first rows show."""
    pattern = Pattern.of(source.sample, dialect.comments)
    widest = max(len(row.cells) for row in source.sample)
    top = FirstRows(source, pattern, names_among(*asked.values(), width=widest))
    heading = find_heading(top, dialect.header, account)
    above = [row for row in source.sample if row.number <= heading.after]
    below = list(zip(top.rows, top.likeness, strict=True))[len(above) :]
    body = [row for row, like in below if like is not Likeness.ASIDE]
    if not body:
        raise ValueError("it has no rows of data below its header.")
    _report_above(above, heading, account)
    data = [row for row, like in below if like not in (Likeness.ASIDE, Likeness.WORDS)] or body
    index = row_labels.Index(
        dialect.index, bool(asked["x"]), bool(names_among(asked["x"])), account
    )
    names, width = _columns(source, heading, pattern, data, index)
    fields = [
        _field(name, position, place, heading, pattern, [row.cell(place) for row in data])
        for position, (place, name) in enumerate(names.items())
    ]
    return Layout(fields, width, pattern, heading, above)
