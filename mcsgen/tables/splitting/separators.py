"""Text to rows: which way of splitting its lines makes a table."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, pairwise

from mcsgen.tables.account import Account
from mcsgen.tables.cells.kinds import Kind, is_missing, is_value, kind
from mcsgen.tables.cells.units import is_unit, is_unit_heading
from mcsgen.tables.dialect import Dialect
from mcsgen.tables.rows import SAMPLE_CELLS, SAMPLE_ROWS, Row, Source, is_rule
from mcsgen.tables.splitting import spaced
from mcsgen.tables.splitting.delimited import delimited_rows

_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}
_RARE_IN_CELLS = ("\t", ";", "|")  # so the first that makes a table is taken
_WHOLE_LINES = "\x1f"  # a separator that no text holds
_QUOTED_LABEL = re.compile(r'".*[^"\w.+-][-+]?\d')  # and a number without quotes, as R writes
_BLOCK = 1 << 16  # characters that are split into lines at a time


def _blocks(text: str) -> Iterator[io.StringIO]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        yield io.StringIO(text[start:end])
        start = end


def _lines(text: str, after: int) -> Iterator[str]:
    return islice(chain.from_iterable(_blocks(text)), after, None)


@dataclass(frozen=True)
class _Split:
    """One way to split a text, with the first rows that it gives."""

    separator: str
    grid: spaced.Grid | None  # where blanks separate
    sample: list[Row]

    @classmethod
    def of(
        cls, text: str, skip: int, separator: str, cell: re.Pattern[str] = spaced.WORDS
    ) -> "_Split":
        head = "".join(islice(_lines(text, 0), skip + 20 * SAMPLE_ROWS))
        first_lines = islice(filter(str.strip, _lines(head, skip)), SAMPLE_ROWS)
        grid = spaced.Grid.of(first_lines, cell) if separator == " " else None
        rows = cls(separator, grid, []).rows(head, skip, strict=False)
        return cls(separator, grid, list(islice(rows, SAMPLE_ROWS)))

    def rows(self, text: str, after: int, strict: bool = True) -> Iterator[Row]:
        if self.grid:
            return spaced.spaced_rows(_lines(text, after), self.grid, after)
        return delimited_rows(text, _lines(text, after), self.separator, after, strict)

    @cached_property
    def data(self) -> list[Row]:
        """The rows with two values or more."""
        return [row for row in self.sample if _count_values(row) >= 2]

    def purity(self) -> float:
        """The share of those rows' cells that are values."""
        shares = [
            _count_values(row) / sum(not is_missing(cell) for cell in row.cells[:SAMPLE_CELLS])
            for row in self.data
        ]
        return round(sum(shares) / max(len(shares), 1), 1)

    def widths(self) -> Counter[int]:
        """How many of the later of those rows have each number of cells."""
        return Counter(len(row.cells) + row.blanks for row in self.data[len(self.data) // 3 :])

    def is_numbered(self) -> bool:
        """Whether rows count 1, 2, 3 before two more values, as R and pandas print them."""
        rows = [row for row in self.data if row.cells[0].isdecimal()]
        if not any(_count_values(row) > 2 for row in rows):
            return False
        return {float(b.cells[0]) - float(a.cells[0]) for a, b in pairwise(rows[:3])} == {1}

    def matches_heading(self) -> bool:
        """Whether the rows are as wide as the last line of words above them, units aside."""
        if not self.data:
            return False
        width = self.widths().most_common(1)[0][0]
        full = [row for row in self.data if len(row.cells) + row.blanks == width]
        model = full[len(full) // 2]
        places = [at for at, cell in enumerate(model.cells[:SAMPLE_CELLS]) if is_value(cell)]

        def is_worded(row: Row) -> bool:
            return any(kind(row.cell(at)) is Kind.TEXT for at in places) and not is_rule(row)

        start = next(row.number for row in full if not is_worded(row))
        above = [row for row in self.sample if row.number < start and is_worded(row)]
        names = [row for row in above if not all(map(is_unit_heading, row.filled()))] or above
        return any(len(row.cells) == width and row.cells[0] != "#" for row in names[-1:])

    def joins_unlike_words(self) -> bool:
        """Whether blanks lie within cells that are no dates, and no numbers with a known unit."""
        cells = [cell for row in self.data[len(self.data) // 3 :] for cell in row.cells]
        joined = [cell for cell in cells if " " in cell and any(map(is_value, cell.split()))]
        return any(kind(c) is not Kind.DATE and not is_unit(c.split()[-1]) for c in joined)


def _count_values(row: Row) -> int:
    cells = row.cells[:SAMPLE_CELLS]
    return sum(
        kind(c) in (Kind.CENSORED, Kind.DITTO) or (is_value(c) and c[-1] != ",") for c in cells
    )


def _by_blanks(text: str, skip: int) -> _Split:
    """Every blank separates, unless the columns or the heading show that cells hold blanks."""
    words, phrases, measures = (
        _Split.of(text, skip, " ", cell) for cell in (spaced.WORDS, spaced.PHRASES, spaced.MEASURES)
    )
    settled = len(words.widths()) == 1 and (words.matches_heading() or words.is_numbered())
    lined_up = phrases.grid and phrases.grid.spans and phrases.sample != words.sample
    # Names and cells may both hold blanks, as 5 mg under dose given does.
    better = not settled or (
        phrases.widths().keys().isdisjoint(words.widths()) and not phrases.joins_unlike_words()
    )
    if lined_up and phrases.matches_heading() and better:
        return phrases
    if settled:
        return words
    whole = [s for s in (words, phrases, measures) if len(s.data) >= 0.8 * len(words.data)]
    headed = [each for each in whole if each.matches_heading()]
    return min(headed or [s for s in whole if s is not measures], key=lambda s: len(s.widths()))


def _lines_up_with_tabs(tabs: _Split, blanks: _Split) -> bool:
    """Whether runs of tabs only line the columns up, and mark no empty cells."""
    filled = {len(row.filled()) for row in tabs.data}
    uneven = len({len(row.cells) for row in tabs.data}) > 1 and len(tabs.widths()) > 1
    return (
        uneven and len(filled) == 1 and set(blanks.widths()) == filled and blanks.matches_heading()
    )


def _best(text: str, skip: int) -> _Split:
    splits = [_Split.of(text, skip, mark) for mark in (*_RARE_IN_CELLS, ",")]
    splits.append(blanks := _by_blanks(text, skip))
    counts = [len(split.data) for split in splits]
    if max(counts) == 0:  # take the one with columns, to report the cell at fault
        return max(splits, key=lambda split: sum(len(r.cells) + r.blanks > 1 for r in split.sample))
    tables = [s for s, count in zip(splits, counts, strict=True) if count >= 0.6 * max(counts)]
    if tables[0].separator == "\t" and _lines_up_with_tabs(tables[0], blanks):
        return blanks
    return tables[0] if tables[0].separator in _RARE_IN_CELLS else max(tables, key=_Split.purity)


def _is_one_column(lines: _Split, best: _Split, decimal: str | None) -> bool:
    """Whether each line is one value, though a decimal comma or a blank seems to split it."""
    values = [row for row in lines.sample if is_value(row.cells[0])]
    if not values or 2 * len(values) < len(lines.sample) or len(values) < len(best.data):
        return False
    if not best.data:
        return best.separator == " " or len(best.sample[0].cells) + best.sample[0].blanks == 1
    headed = values[0] is not lines.sample[0]
    dated = kind(values[0].cells[0]) is Kind.DATE
    return not best.matches_heading() and (headed or dated or decimal == best.separator)


def text_source(text: str, dialect: Dialect, account: Account, one_column: bool) -> Source:
    """The rows of a text. With `one_column`, it may be a plain list of values."""
    separator, skip = _NAMES.get(dialect.sep or "", dialect.sep), int(dialect.skip)
    if separator is None and (hint := re.match(r'"?sep=(.)"?\n', text)):  # Excel's convention
        separator, skip = hint[1], max(skip, 1)
    if separator is None:
        split = _best(text, skip)
        lines = _Split.of(text, skip, _WHOLE_LINES)
        if one_column and _is_one_column(lines, split, dialect.decimal):
            if split.data and split.separator == ",":
                account.note("Each line was read as one value. To split the lines, set --sep.")
            split = lines
    elif len(separator) != 1 or separator in '"\n\r':
        raise ValueError(f"--sep {separator!r} must be one character, 'tab' or 'space'.")
    else:
        split = _by_blanks(text, skip) if separator == " " else _Split.of(text, skip, separator)
    middle = split.sample[len(split.sample) // 2].number if split.sample else 1
    quoted_start = bool(_QUOTED_LABEL.match(next(_lines(text, middle - 1), "")))
    return Source(
        lambda after: split.rows(text, after), split.sample, split.separator, quoted_start
    )
