"""The reader's account of a file: what it assumed, and which rows it left out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from string import ascii_uppercase

from mcsgen.tables.rows import Row

EMPTY = "an empty cell"
WELL = "well"
ROW_NAMES = (*ascii_uppercase, *(f"A{letter}" for letter in "ABCDEF"))  # of up to 1,536 wells
MOST_RUNS, MOST_QUOTED, QUOTED_LENGTH = 20, 3, 50


def well_number(row: int, column: int) -> int:
    """What stands for a well's line: A1 is 101."""
    return 100 * (row + 1) + column


def well_name(number: int) -> str:
    """The inverse, such as A1."""
    return f"{ROW_NAMES[number // 100 - 1]}{number % 100}"


def spans(numbers: Iterable[int], name: Callable[[int], str] = str) -> str:
    """Rising numbers as runs, such as 2, 5-9, of which only the first are listed."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number <= runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    text = ", ".join(name(a) if a == b else f"{name(a)}-{name(b)}" for a, b in runs[:MOST_RUNS])
    more = sum(last - first + 1 for first, last in runs[MOST_RUNS:])
    return f"{text} and {more:,} more" if more else text


def quoted(text: str) -> str:
    """A user's text, cut short, for a message."""
    return repr(text if len(text) <= QUOTED_LENGTH else text[: QUOTED_LENGTH - 3] + "...")


@dataclass
class LeftOut:
    """The rows that were not used for one reason."""

    reason: str
    noun: str  # "row"; "column" in a table that runs along its rows
    numbers: list[int] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)  # of the first few
    remedy: str = ""

    def where(self) -> str:
        """Such as "rows 2, 5-9"."""
        return places(self.noun, self.numbers)

    def __str__(self) -> str:
        shown = ", ".join(map(quoted, self.texts[:MOST_QUOTED]))
        more = " and others" if len(self.texts) > MOST_QUOTED else ""
        texts = f": {shown}{more}" if shown else ""
        return f"Left out {self.where()} ({self.reason}){texts}. {self.remedy}".strip()


def places(noun: str, numbers: Iterable[int]) -> str:
    """Such as "row 2" or "rows 2, 5-9"."""
    distinct = sorted(set(numbers))
    listed = spans(distinct, well_name if noun == WELL else str)
    return f"{noun if len(distinct) == 1 else noun + 's'} {listed}"


class Account:
    """Every step of the reader writes here."""

    def __init__(self, block: str | None = None) -> None:
        self.noun = "row"
        self.block, self.block_is_met = block, False  # the one that is still to be chosen
        self.assumptions: list[str] = []
        self._left_out: dict[tuple[str, str], LeftOut] = {}

    def where(self, *numbers: int) -> str:
        """Rows' places in the file, for a message."""
        return places(self.noun, numbers)

    def note(self, text: str) -> None:
        """Record a reading that was taken, and the flag for the other."""
        if text not in self.assumptions:
            self.assumptions.append(text)

    def leave_out(
        self, reason: str, numbers: Iterable[int], text: str = "", remedy: str = ""
    ) -> None:
        """Record rows that are not used."""
        if listed := list(numbers):
            new = LeftOut(reason, self.noun, remedy=remedy)
            entry = self._left_out.setdefault((reason, self.noun), new)
            entry.numbers += listed
            if text and text not in entry.texts and len(entry.texts) <= MOST_QUOTED:
                entry.texts.append(text)

    def leave_out_row(self, reason: str, row: Row, remedy: str = "") -> None:
        """Record a row that is not used, with its text."""
        self.leave_out(reason, [row.number], " ".join(row.filled()[:20]), remedy)

    @property
    def left_out(self) -> list[LeftOut]:
        """The entries, from the top of the file down."""
        return sorted(self._left_out.values(), key=lambda entry: min(entry.numbers))

    @property
    def notes(self) -> list[str]:
        """The account in sentences, apart from the rows with an empty cell."""
        return self.assumptions + [str(each) for each in self.left_out if each.reason != EMPTY]
