"""What a sheet's XML says that its values do not: merged cells, hidden rows, and bare formulas."""

import io
import re
from bisect import bisect_right
from collections import defaultdict
from typing import NamedTuple
from xml.etree.ElementTree import Element, iterparse

from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from mcsgen.tables.cells.kinds import Merged, Uncalculated

_HAS_MARKUP = re.compile(rb"[<:](?:f|mergeCell)[ >/]|hidden=")


class _Formula(NamedTuple):
    row: int
    text: str
    result: str | None


def _never_calculated(column: list[_Formula], awaits_calculation: bool) -> list[_Formula]:
    """A program that writes formulas stores no result for them, or 0 for every one."""
    if all(formula.result == "0" for formula in column) and (awaits_calculation or len(column) > 2):
        return column
    return [formula for formula in column if formula.result is None]


class Markup:
    """Corrects a sheet's rows of values."""

    def __init__(self, xml: bytes, awaits_calculation: bool) -> None:
        self._merged: dict[int, list[tuple[int, int]]] = defaultdict(list)  # rows, by place
        self._formulas: dict[int, list[_Formula]] = defaultdict(list)  # by place
        self.hidden: list[int] = []
        if _HAS_MARKUP.search(xml):
            self._scan(xml)
        self._uncalculated: dict[int, dict[int, str]] = defaultdict(dict)  # by row, then place
        for place, column in self._formulas.items():
            for formula in _never_calculated(column, awaits_calculation):
                self._uncalculated[formula.row][place] = formula.text
        self._formulas.clear()
        for spans in self._merged.values():
            spans.sort()

    def _scan(self, xml: bytes) -> None:
        number = 0
        for _, element in iterparse(io.BytesIO(xml)):
            if element.tag.endswith("}row"):
                number = int(float(element.get("r", number + 1)))
                self._scan_row(number, element)
                self.hidden += [number] * (element.get("hidden") in ("1", "true"))
                element.clear()
            elif element.tag.endswith("}mergeCell"):
                left, top, _, bottom = range_boundaries(element.get("ref"))
                if top and left and bottom > top:
                    self._merged[left - 1].append((top + 1, bottom))

    def _scan_row(self, number: int, row: Element) -> None:
        for place, cell in enumerate(row):
            if (formula := cell.find("{*}f")) is not None:
                at = coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else place
                result = cell.findtext("{*}v") or ("" if cell.get("t") == "str" else None)
                self._formulas[at].append(_Formula(number, f"={formula.text or '...'}", result))

    def correct(self, number: int, cells: list[str]) -> None:
        """Mark a row's uncalculated formulas, and the cells that continue the one above."""
        for place, text in self._uncalculated.get(number, {}).items():
            cells += [""] * (place + 1 - len(cells))
            cells[place] = Uncalculated(text)
        for place, spans in self._merged.items():
            at = bisect_right(spans, number, key=lambda span: span[0]) - 1
            if at >= 0 and number <= spans[at][1] and any(cells):
                cells += [""] * (place + 1 - len(cells))
                cells[place] = Merged()
