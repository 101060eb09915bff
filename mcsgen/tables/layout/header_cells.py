"""A header's cells, where its line is not written as the rows of data are."""

import re
from collections.abc import Collection

from mcsgen.tables.cells import words
from mcsgen.tables.layout.pattern import starts_with_hash
from mcsgen.tables.rows import Row

_OTHER_SEPARATORS = (",", ";", "\t", r"\s{2,}", r"\s+(?![(\[])")
_TELLING = {"x", "y", *words.CAUSES, *words.EFFECTS}


def _uncommented(row: Row, width: int, spaced: bool) -> list[str]:
    """Without the # of `# dose,response`. In `#,dose,response` it names a column."""
    if not starts_with_hash(row):
        return row.cells
    if first := row.cells[0].lstrip(" #"):
        return [first, *row.cells[1:]]
    is_name = len(row.cells) >= width
    if spaced:
        is_name = len(row.cells) == width != len(_split_otherwise(row.cells[1:], width, ()))
    return row.cells if is_name else row.cells[1:]


def _without_extra_words(cells: list[str], width: int) -> list[str]:
    """Among blanks, `time (min)` is one name, and the `Data:` of `Data: y x` is none."""
    cells = [cell.rstrip(",;") for cell in cells]
    if len(cells) > width:
        cells = re.sub(r"\t(?=[(\[])", " ", "\t".join(cells)).split("\t")
    if len(cells) > width and re.fullmatch(r".*:|%+|//|[!;]", cells[0]):
        return cells[1:]
    return cells


def _split_otherwise(cells: list[str], width: int, wanted: Collection[str]) -> list[str]:
    """Such as `time,voltage` above rows with tabs. It takes a telling word to split a title."""
    text = " ".join(cells)
    for separator in _OTHER_SEPARATORS:
        names = [name.strip(' "') for name in re.split(separator, text)]
        telling = any(words.stem(name) in _TELLING or words.plain(name) in wanted for name in names)
        if len(names) == width and (telling or " " not in text):
            return names
    return cells


def as_header(row: Row, width: int, separator: str | None, wanted: Collection[str]) -> Row:
    """A row as the header that it would be, above data with `width` cells."""
    spaced = separator == " "
    cells = _uncommented(row, width, spaced)
    if spaced and len(fewer := _without_extra_words(cells, width)) == width:
        cells = fewer
    elif separator and len(cells) != width and (spaced or len(cells) + row.blanks == 1):
        cells = _split_otherwise(cells, width, wanted)
    return row._replace(cells=cells)
