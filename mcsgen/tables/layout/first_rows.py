"""A file's first rows, by index, and the row at which their data start."""

from collections.abc import Collection
from itertools import takewhile

from mcsgen.tables.layout.header_cells import as_header
from mcsgen.tables.layout.pattern import Likeness, Pattern
from mcsgen.tables.rows import Row, Source


class FirstRows:
    """The questions that the rules for headings ask."""

    def __init__(self, source: Source, pattern: Pattern, wanted: Collection[str]) -> None:
        self.wanted = set(wanted)  # names, in plain form
        self.rows, self.separator, self.pattern = source.sample, source.separator, pattern
        self.likeness = [pattern.likeness(row) for row in self.rows]

    def above(self, at: int) -> list[int]:
        """The rows above, nearest first, without comments and rules."""
        return [i for i in range(at - 1, -1, -1) if self.likeness[i] is not Likeness.ASIDE]

    def run_above(self, at: int, likes: Collection[Likeness]) -> list[int]:
        """The rows just above that have one of these likenesses, nearest first."""
        return list(takewhile(lambda i: self.likeness[i] in likes, self.above(at)))

    def is_set_apart(self, at: int) -> bool:
        """Whether a blank line follows a row."""
        return at + 1 < len(self.rows) and self.rows[at + 1].number > self.rows[at].number + 1

    def corner(self, at: int) -> str:
        """A row's cell in the first column of values."""
        return self.rows[at].cell(min(self.pattern.kinds)).strip()

    def has_foreign_corner(self, at: int) -> bool:
        """Whether that cell is no value of its column."""
        return self.pattern.is_foreign(self.rows[at], min(self.pattern.kinds))

    def names(self, at: int) -> Row:
        """A row as the header that it would be."""
        return as_header(self.rows[at], self.pattern.width, self.separator, self.wanted)

    def could_be_header(self, at: int) -> bool:
        """Whether a row is wide enough, and is no sentence split at its blanks."""
        row, width = self.names(at), self.pattern.width
        if row.cell(0).rstrip().endswith(":") and not row.cells[-1].rstrip().endswith(":"):
            return False  # a setting, such as Operator: JS
        if self.separator == " " and len(row.cells) > width:
            widest = max((len(below.cells) for below in self.rows[at + 1 :]), default=0)
            return len(row.cells) == width + 1 <= widest  # a last column that is mostly empty
        return len(row.filled()) >= min(2, width) or not row.cell(0).strip()

    def names_every_column(self, at: int) -> bool:
        """Whether a row has a word above each column of values, bar perhaps that of an index."""
        row, places = self.names(at), list(self.pattern.kinds)
        named = all(row.cell(place).strip() for place in (places[1:] if places[2:] else places))
        return self.likeness[at] is Likeness.WORDS and named and self.could_be_header(at)

    def _start_of_a_run(self) -> int:
        """The first complete row with no words in the two that follow, or the nearest to that."""
        rows = [at for at, like in enumerate(self.likeness) if like is not Likeness.ASIDE]
        likes = [self.likeness[at] for at in rows]
        complete = [i for i, like in enumerate(likes) if like is Likeness.COMPLETE]
        runs = [i for i in complete if Likeness.WORDS not in likes[i : i + 3]]
        faulty = [i for i, like in enumerate(likes) if like is not Likeness.WORDS]
        if not faulty:
            raise ValueError("its rows are all comments. If # starts a label, set --no-comments.")
        return rows[(runs or complete or faulty)[0]]

    def start_of_data(self) -> int:
        """The first row of values. Below a header, a remark does not cut the first rows off."""
        unbroken = farthest = self._start_of_a_run()
        broken = False
        for at in self.above(unbroken):
            if self.names_every_column(at):
                return farthest
            if self.likeness[at] is Likeness.MIXED:
                break
            broken |= self.likeness[at] is Likeness.WORDS
            if not broken:
                unbroken = farthest = at
            elif self.likeness[at] is Likeness.COMPLETE:
                farthest = at
        return unbroken
