"""One column's cells on their way to being values."""

from dataclasses import dataclass, field

from mcsgen.arrays import Array
from mcsgen.tables.account import Account, quoted


@dataclass(frozen=True)
class WrittenColumn:
    """A column as written, with what a message about it needs."""

    name: str
    texts: list[str]
    numbers: Array  # of the rows
    account: Account
    unit: str = ""  # from the heading

    def at(self, index: int) -> str:
        """Where a cell is, and what it holds."""
        across = {"row": "column", "column": "row"}.get(self.account.noun, "grid")
        where = self.account.where(int(self.numbers[index]))
        return f"{where}, {across} {self.name!r}: {quoted(str(self.texts[index]))}"

    def error(self, index: int, reason: str) -> ValueError:
        """The error for a cell that cannot be read."""
        return ValueError(f"{self.at(index)} {reason}")

    def where(self, indices: list[int]) -> str:
        """The rows of some cells, for a note."""
        return self.account.where(*self.numbers[indices].tolist())


@dataclass(frozen=True)
class Values:
    """A column as floats, datetime64 or timedelta64, with NaN or NaT where a cell has none."""

    array: Array
    unit: str = ""
    censored: list[int] = field(default_factory=list)  # those that are to be dropped
    starred: list[int] = field(default_factory=list)  # and so excluded, as Prism writes it
