"""Lines to rows, where one character separates the cells."""

import csv
import re
from collections.abc import Iterable, Iterator

from mcsgen.tables.rows import Row, quick_row, trimmed

_BARS = str.maketrans("│┃║┆", "||||")
_UNFRAMED = re.compile(r"^ *[^|\s].*\|", re.MULTILINE)


def _without_frame(text: str, lines: Iterable[str]) -> Iterable[str]:
    """Markdown and databases draw a bar before the first cell, and may set a cell in bold."""
    if any(mark in text for mark in ("**", "|-|", *map(chr, _BARS))):
        lines = (line.translate(_BARS).replace("**", "").replace("|-|", "|---|") for line in lines)
    if _UNFRAMED.search(text[:10_000].translate(_BARS)):
        return lines
    return (line.lstrip(" ").removeprefix("|") for line in lines)


def _with_plain_dittos(lines: Iterable[str], separator: str) -> Iterator[str]:
    """A lone quotation mark is a ditto, and one in a comment is nothing: neither opens a cell."""
    quoting = False
    for line in lines:
        if not quoting and '"' in line:
            cells = line.rstrip("\n").split(separator)
            lone = [cell.strip() == '"' for cell in cells]
            unpaired = [cell.count('"') % 2 == 1 for cell in cells]
            if line.startswith("# "):
                line = line.replace('"', "")
            elif any(lone) and lone == unpaired:
                marked = ("〃" if ditto else cell for cell, ditto in zip(cells, lone, strict=True))
                line = separator.join(marked) + "\n"
            else:  # a mark within a cell, as in 5" pipe, opens nothing
                quoting = line.count('"') % 2 == 1 and any(c.lstrip()[:1] == '"' for c in cells)
        elif quoting:
            quoting = line.count('"') % 2 == 0
        yield line


def _has_stray_quotes(text: str, separator: str) -> bool:
    mark = re.escape(separator)
    lone = rf'"(?<![^{mark}\n ]") *(?:{mark}|$)'
    return '"' in text and ("# " in text or bool(re.search(lone, text, re.MULTILINE)))


def delimited_rows(
    text: str, lines: Iterable[str], separator: str, after: int, strict: bool
) -> Iterator[Row]:
    """The rows in `lines`, which are those of `text` that follow line `after`."""
    if separator == "|":
        lines = _without_frame(text, lines)
    if _has_stray_quotes(text, separator):
        lines = _with_plain_dittos(lines, separator)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    done = after
    try:
        for cells in reader:
            done = after + reader.line_num
            if cells and cells[-1].strip():
                yield quick_row((done, cells, 0))
            elif (row := trimmed(done, cells)).cells:
                yield row
    except csv.Error as error:
        if strict:
            raise ValueError(
                f"row {done + 1} has a quotation mark out of place ({error}). Correct it."
            ) from None
