"""Rows of cells, whatever kind of file they came from."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, cast

from mcsgen import limits

SAMPLE_ROWS = 400  # the layout is judged from these
SAMPLE_CELLS = 60  # and a row of a wide table from its first cells
_RULE = re.compile(r"[-=_+:|*~\u2500-\u257f ]+")
_LONG_RULE = re.compile(r"[-=_*~\u2500-\u257f]{3}|:-|-:")


class Row(NamedTuple):
    """Cells, without the empty ones that trail, and the line or sheet row where they end."""

    number: int
    cells: list[str]
    blanks: int = 0  # how many empty cells trailed

    def cell(self, place: int) -> str:
        """The cell at a place, which is empty past the row's end."""
        return self.cells[place] if place < len(self.cells) else ""

    def filled(self) -> list[str]:
        """The cells that are not empty, without the blanks around them."""
        return [text for cell in self.cells if (text := cell.strip())]


# A Row from a tuple, without the Python frame of a named tuple, which a long file would feel.
quick_row = cast(Callable[[tuple[int, list[str], int]], Row], partial(tuple.__new__, Row))


def trimmed(number: int, cells: list[str]) -> Row:
    """A row of these cells. A blank row has none."""
    count = len(cells)
    while cells and not cells[-1].strip():
        cells.pop()
    return Row(number, cells, count - len(cells))


def is_rule(row: Row) -> bool:
    """Whether a row is a line drawn across the table, or a Markdown fence."""
    text = " ".join(row.cells).strip()
    return bool(_RULE.fullmatch(text) and _LONG_RULE.search(text)) or text.startswith("```")


@dataclass(frozen=True)
class Source:
    """A table's rows, blank ones left out."""

    rows: Callable[[int], Iterator[Row]]  # those after a given line
    sample: list[Row]
    separator: str | None = None  # " " for any blanks; None where cells have fixed places
    quoted_start: bool = False  # whether rows start with a quoted label
    lines: list[int] | None = None  # if the file was transposed, the line of each place

    def every(self) -> list[Row]:
        """All the rows."""
        whole = len(self.sample) < SAMPLE_ROWS
        return self.sample if whole else list(self.rows(self.sample[0].number - 1))

    def of(self, rows: list[Row]) -> "Source":
        """With these rows alone."""
        return replace(
            self,
            rows=lambda after: (r for r in rows if r.number > after),
            sample=rows[:SAMPLE_ROWS],
        )


def too_many_rows() -> ValueError:
    """The error for a table past the limit."""
    return ValueError(
        f"it has more than {limits.MAX_TABLE_ROWS:,} rows, the limit for a table. Split or thin "
        "it, or fit arrays from Python."
    )
