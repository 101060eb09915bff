"""Rows that are data on the face of it, so that no rule need look at them. This is for speed."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, islice
from operator import itemgetter

from mcsgen.tables.cells.months import ABBREVIATIONS
from mcsgen.tables.rows import Row

_MONTH = rf"(?:[0-9]{{1,2}}[- ])?(?:{'|'.join(ABBREVIATIONS)})[a-z]*[- ]"
_PLAIN = rf"(?:[-+$]?\.?|{_MONTH})[0-9][-+0-9.,:/%eETZAPM ]*"  # a number, a date or a time
_is_plain = re.compile(_PLAIN).fullmatch
_are_plain = re.compile(rf"(?:{_PLAIN}\n)*+{_PLAIN}").fullmatch
BATCH = 128  # rows; more would outlive a round of the garbage collector, and set off longer ones


@dataclass(frozen=True)
class PlainRows:
    """Those of the right length, with figures for x and y, that start as no header or comment."""

    x: int  # its place
    y: int
    least: int  # cells
    most: int
    corner: str | None  # the header's first cell
    hashed: bool  # whether a # is usual

    def _include(self, row: Row) -> bool:
        cells = row.cells
        if not self.least <= len(cells) <= self.most or cells[0] == self.corner:
            return False
        unmarked = self.hashed or "#" not in cells[0]
        return bool(unmarked and _is_plain(cells[self.x]) and _is_plain(cells[self.y]))

    def _include_all(self, rows: list[Row]) -> bool:
        """The same question, asked of whole columns."""
        cells = list(map(itemgetter(1), rows))
        lengths = set(map(len, cells))
        if min(lengths) < self.least or max(lengths) > self.most:
            return False
        firsts = list(map(itemgetter(0), cells))
        if self.corner in firsts or not (self.hashed or "#" not in "".join(firsts)):
            return False
        return all(_are_plain("\n".join(map(itemgetter(at), cells))) for at in (self.x, self.y))

    def runs(self, rows: Iterable[Row]) -> Iterator[tuple[bool, list[Row]]]:
        """The rows in short runs, each with whether its rows are plain."""
        stream = iter(rows)
        while batch := list(islice(stream, BATCH)):
            if self._include_all(batch):
                yield True, batch
            else:
                yield from ((plain, list(run)) for plain, run in groupby(batch, self._include))
