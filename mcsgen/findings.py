"""How a fit says that it cannot be trusted."""

import textwrap
from dataclasses import dataclass
from typing import Any

MOST_QUOTED = 8


def quoted(rows: Any) -> str:
    """The first few of some row numbers."""
    more = f" and {len(rows) - MOST_QUOTED:,} more" if len(rows) > MOST_QUOTED else ""
    return ", ".join(map(str, rows[:MOST_QUOTED])) + more


class FitWarning(UserWarning):
    """The data break an assumption behind a curve or its band. The message says what to do.

    Each finding is raised as one, except the list of rows that a robust fit left out.
    """


@dataclass(frozen=True)
class Finding:
    """One thing wrong with the data: where it is, what it does, and the option that mends it."""

    kind: str  # the name of its file in `mcsgen.diagnostics`, such as "outlier"
    message: str
    rows: tuple[int, ...] = ()  # positions in the input; none if it concerns them all

    def paragraph(self, numbered: str = "Rows, from 0") -> str:
        """The finding as a summary prints it, with the rows of any outliers."""
        text = f"{self.kind}: {self.message}"
        if self.kind == "outlier":
            text += f" {numbered}: {quoted(self.rows)}."
        return textwrap.fill(
            text, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
        )
