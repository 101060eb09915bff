"""What a row of data looks like in this file, and how any row compares with that."""

import re
from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from itertools import islice

from mcsgen.tables.cells.kinds import STAND_INS, VALUES, Kind, is_value, kind
from mcsgen.tables.rows import SAMPLE_CELLS, SAMPLE_ROWS, Row, is_rule

_ALSO_FITS = {
    Kind.QUANTITY: (Kind.NUMBER, Kind.DURATION),  # 0, 5 mg; 30 min, 1h 30min
    Kind.DURATION: (Kind.QUANTITY, Kind.NUMBER),
}


class Likeness(Enum):
    """How a row compares with the data, in the columns that hold values."""

    COMPLETE = auto()
    PARTIAL = auto()  # some cells are missing or censored
    MIXED = auto()  # values and words
    WORDS = auto()
    ASIDE = auto()  # a comment or a rule


def starts_with_hash(row: Row) -> bool:
    """Whether a row starts with #, other than as a spreadsheet's error code does."""
    return row.cells[0].lstrip().startswith("#") and kind(row.cells[0]) is Kind.TEXT


def _column_kind(cells: list[str]) -> Kind | None:
    """The commonest kind of value, unless there are too many words among them."""
    kinds = Counter(map(kind, cells))
    values = Counter({each: kinds[each] for each in VALUES if kinds[each]})
    if not values and kinds[Kind.CENSORED] > kinds[Kind.TEXT]:
        return Kind.NUMBER
    usual = values.most_common(1)[0][0] if values else None
    # Wells such as 1A and people called May look like values now and then.
    odds = 1 if usual in (Kind.NUMBER, Kind.DATE) else 3
    return usual if values.total() >= odds * kinds[Kind.TEXT] else None


def _most_alike(rows: list[Row]) -> int:
    return max(Counter(len(row.cells) for row in rows).values(), default=0)


def _typical_rows(sample: list[Row]) -> list[Row]:
    """The later rows with values, which lie below any preamble."""
    counts = [len(list(islice(filter(is_value, row.cells), 2))) for row in sample]
    several = [row for row, count in zip(sample, counts, strict=True) if count >= 2]
    some = [row for row, count in zip(sample, counts, strict=True) if count]
    for rows in (several, some) if 8 * len(several) >= len(some) else (some,):
        plain = [row for row in rows if not starts_with_hash(row)]
        hashed = [row for row in rows if starts_with_hash(row)]
        # Labels such as #12 make many rows alike, where the plain ones are a title or a total.
        if _most_alike(hashed) > 2 >= _most_alike(plain) and (
            len(plain) < 2 or plain[-2:] != rows[-2:]
        ):
            return hashed[len(hashed) // 3 :]
        if plain:
            return plain[len(plain) // 3 :]
    return []


@dataclass(frozen=True)
class Pattern:
    """The kinds of the columns that hold values, by place, and the usual number of cells."""

    kinds: dict[int, Kind]
    width: int
    comments: bool | None
    hashed: bool  # whether every row starts with #

    @classmethod
    def of(cls, sample: list[Row], comments: bool | None) -> "Pattern":
        """The pattern of a file's first rows."""
        rows = _typical_rows(sample)
        if not rows:
            raise ValueError(
                "it has no column of numbers, or no rows below its header. Check the file, "
                "--sep and --skip."
            )
        lengths = Counter(len(row.cells) for row in rows)
        some = rows[:: 1 + len(rows) * max(lengths) // (SAMPLE_ROWS * SAMPLE_CELLS)]
        found = {at: _column_kind([row.cell(at) for row in some]) for at in range(max(lengths))}
        width = max(lengths, key=lambda length: (lengths[length], length))
        kinds = {at: each for at, each in found.items() if each and at < width}
        kinds = kinds or {at: Kind.NUMBER for at, c in enumerate(rows[-1].cells) if is_value(c)}
        return cls(kinds, width, comments, all(map(starts_with_hash, rows)))

    def fits(self, row: Row, place: int) -> bool:
        """Whether a cell is a value like the others in its column."""
        found, usual = kind(row.cell(place)), self.kinds.get(place, Kind.NUMBER)
        return found is usual or found in _ALSO_FITS.get(usual, ())

    def is_foreign(self, row: Row, place: int) -> bool:
        """Whether a cell is neither such a value nor something that stands in for one."""
        return not self.fits(row, place) and kind(row.cell(place)) not in STAND_INS

    def could_be_labelled(self, row: Row) -> bool:
        """Whether a row is data if its first cell is a label, such as #12."""
        places = [place for place in self.kinds if place > 0]
        foreign = any(self.is_foreign(row, place) for place in places)
        return not foreign and any(self.fits(row, place) for place in places)

    def is_comment(self, row: Row, first_is_label: bool = False) -> bool:
        """Whether a row starts with a # that is no part of a label."""
        if not starts_with_hash(row):
            return False
        if self.comments or not self.could_be_labelled(row):
            return True
        spaced = bool(re.match(r"\s*#(\s|$)", row.cells[0]))
        before_value = 0 in self.kinds and not first_is_label
        return self.comments is None and not self.hashed and (spaced or before_value)

    def likeness(self, row: Row) -> Likeness:
        """How a row compares with the data."""
        if is_rule(row) or self.is_comment(row):
            return Likeness.ASIDE
        places = list(islice(self.kinds, SAMPLE_CELLS))
        cells = [row.cell(place) for place in places]
        fitting = sum(self.fits(row, place) for place in places)
        if any(self.is_foreign(row, place) for place in places):
            limits = any(kind(c) is Kind.CENSORED and re.search(r"\d", c) for c in cells)
            return Likeness.MIXED if fitting or limits else Likeness.WORDS
        if fitting >= min(2, len(self.kinds)):
            return Likeness.COMPLETE
        return Likeness.PARTIAL if any(map(str.strip, cells)) else Likeness.WORDS
