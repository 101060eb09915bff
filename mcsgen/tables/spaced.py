"""Lines to rows, where blanks separate the cells."""

import re
from collections.abc import Iterable, Iterator

from mcsgen.tables import units
from mcsgen.tables.cells import Kind, is_value, kind
from mcsgen.tables.rows import Row, trimmed

_QUOTED = r'"(?![ \t]+"?(?:[ \t]|$))(?:[^"]|"")*"(?![^ \t\n])'  # not a ditto mark
_WORD = r"[^ \t\n\f]+"
WORDS = re.compile(rf"{_QUOTED}|{_WORD}")
PHRASES = re.compile(rf"{_QUOTED}|{_WORD}(?: {_WORD})*")  # it takes two blanks to separate
MEASURES = re.compile(  # a date keeps its time, and a number its unit or its <
    rf"{_QUOTED}|[\d/.-]{{8,10}} \d\d?:[\d:.]+(?: [AP]M)?"
    rf"|[-+]?[\d.,]+ {units.PATTERN}(?![^ \t\n])|[<>≤≥] (?=\d){_WORD}|{_WORD}"
)


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _column_under(word: re.Match[str], above: list[re.Match[str]]) -> int | None:
    """The one cell above with which a word lines up."""
    flush = [at for at, c in enumerate(above) if c.start() == word.start() or c.end() == word.end()]
    under = [at for at, c in enumerate(above) if c.start() < word.end() and word.start() < c.end()]
    return next((found[0] for found in (flush, under) if len(found) == 1), None)


def _lined_up(line: str, full_line: str, pattern: re.Pattern[str]) -> list[str] | None:
    """A short line's cells, each placed under its column of a full line, if that is plain."""
    words, above = (list(pattern.finditer(each.expandtabs())) for each in (line, full_line))
    cells = [_unquoted(word[0]) for word in words]
    if not is_value(above[-1][0]) or kind(cells[-1]) is Kind.TEXT:
        return None
    if "  " not in full_line.expandtabs():  # nothing lines up, but an indent shows a blank
        indented = words[0].start() > 0 == above[0].start()
        return ["", *cells] if indented and len(words) == len(above) - 1 else None
    placed = {_column_under(word, above): cell for word, cell in zip(words, cells, strict=True)}
    if None in placed or len(placed) < len(words):
        return None
    return [placed.get(at, "") for at in range(len(above))]


def spaced_rows(lines: Iterable[str], pattern: re.Pattern[str], after: int) -> Iterator[Row]:
    """The rows in `lines`, which follow line `after`. `pattern` matches one cell."""
    full_line, width = "", 0
    for number, line in enumerate(lines, after + 1):
        if pattern is WORDS and line.isascii() and '"' not in line:
            cells = line.split()
        else:
            cells = [_unquoted(cell) for cell in pattern.findall(line)]
        if not cells:
            continue
        if cells[0].startswith("#") and len(cells) != width:
            yield Row(number, cells)
        elif len(cells) < width and (placed := _lined_up(line, full_line, pattern)):
            yield trimmed(number, placed)
        else:
            full_line, width = line, len(cells)
            if cells[-1]:
                yield Row(number, cells)
            elif (row := trimmed(number, cells)).cells:
                yield row
