"""Lines to rows, where blanks separate the cells."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

from mcsgen.tables.cells import units
from mcsgen.tables.cells.kinds import Kind, is_value, kind
from mcsgen.tables.rows import SAMPLE_CELLS, Row, quick_row, trimmed

_QUOTED = r'"(?![ \t]+"?(?:[ \t]|$))(?:[^"]|"")*"(?![^ \t\n])'  # not a ditto mark
_WORD = r"[^ \t\n\f]+"
WORDS = re.compile(rf"{_QUOTED}|{_WORD}")
PHRASES = re.compile(rf"{_QUOTED}|{_WORD}(?: {_WORD})*")  # it takes two blanks to separate
MEASURES = re.compile(  # a date keeps its time, and a number its unit or its <
    rf"{_QUOTED}|[\d/.-]{{8,10}} \d\d?:[\d:.]+(?: [AP]M)?"
    rf"|[-+]?[\d.,]+ {units.PATTERN}(?![^ \t\n])|[<>≤≥] (?=\d){_WORD}|{_WORD}"
)
_quotes_words = re.compile(r'(?:(?:^|\s+)(?:"[^"\s]++"|[^"\s]++))++\s*').fullmatch  # and no blanks


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


@dataclass(frozen=True)
class Grid:
    """Where on the line each column stands, which shows the empty cells of a short line."""

    cell: re.Pattern[str]
    width: int = 0
    spans: tuple[tuple[int, int], ...] = ()  # none if the columns do not line up
    flush: bool = False  # whether full lines start with no indent

    @classmethod
    def of(cls, lines: Iterable[str], cell: re.Pattern[str]) -> "Grid":
        """The grid of the lines of data with the most cells, remarks aside."""
        rows = []
        for line in lines:
            found = list(islice(cell.finditer(line.expandtabs()), SAMPLE_CELLS))
            while found and kind(found[-1][0]) is Kind.TEXT:
                found.pop()
            if sum(is_value(each[0]) for each in found) >= 2 and found[0][0] != "#":
                rows.append(found)
        counts = Counter(map(len, rows))
        width = max(
            (n for n in counts if counts[n] >= max(len(rows) / 5, min(len(rows), 2))), default=0
        )
        rows = [row for row in rows if len(row) == width]
        spans = tuple(
            (min(each.start() for each in column), max(each.end() for each in column))
            for column in zip(*rows, strict=True)
        )
        padded = any("  " in row[0].string.rstrip() for row in rows)
        lined_up = padded and all(a[1] < b[0] for a, b in pairwise(spans))
        return cls(cell, width, spans if lined_up else (), all(r[0].start() == 0 for r in rows))

    def _column_of(self, word: re.Match[str]) -> int | None:
        under = [at for at, (a, b) in enumerate(self.spans) if a < word.end() and word.start() < b]
        return under[0] if len(under) == 1 else None

    def placed(self, line: str, cells: list[str]) -> list[str] | None:
        """A short line's cells, each in its column, if the line shows which that is."""
        words = line.split()
        if len(words) == self.width and all(kind(word) is Kind.NUMBER for word in words):
            return words  # long numbers, with only one blank left between them
        if not self.spans:
            indented = self.flush and line[0] in " \t" and len(cells) == self.width - 1
            return ["", *cells] if indented and any(map(is_value, cells)) else None
        columns = list(map(self._column_of, self.cell.finditer(line.expandtabs())))
        prose = all(kind(cell) is Kind.TEXT and not units.is_unit_heading(cell) for cell in cells)
        if prose or cells[0] == "#" or None in columns or len(set(columns)) < len(cells):
            return None
        found = dict(zip(columns, cells, strict=True))
        return [found.get(at, "") for at in range(self.width)]


def spaced_rows(lines: Iterable[str], grid: Grid, after: int) -> Iterator[Row]:
    """The rows in `lines`, which follow line `after`."""
    pattern, width = grid.cell, grid.width
    for number, line in enumerate(lines, after + 1):
        if pattern is WORDS and line.isascii() and ('"' not in line or _quotes_words(line)):
            cells = line.replace('"', "").split()
        else:
            cells = pattern.findall(line)
            cells = list(map(_unquoted, cells)) if '"' in line else cells
        if 0 < len(cells) < width:
            cells = grid.placed(line, cells) or cells
        if cells and cells[-1]:
            yield quick_row((number, cells, 0))
        elif (row := trimmed(number, cells)).cells:
            yield row
