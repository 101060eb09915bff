"""How a fit says that it cannot be trusted."""

import textwrap
from dataclasses import dataclass

MOST_QUOTED = 8


class FitWarning(UserWarning):
    """The data break an assumption behind a curve or its band. The message says what to do."""


@dataclass(frozen=True)
class Finding:
    """One thing wrong with the data: where it is, what it does, and the option that mends it."""

    kind: str  # "not_monotone", "outlier", "dependent_errors", "counts" or "crowded_x"
    message: str
    rows: tuple[int, ...] = ()  # positions in the input; none if it concerns them all

    def paragraph(self, numbered: str = "Rows, from 0") -> str:
        """The finding as a summary prints it, with the rows of any outliers."""
        text = f"{self.kind}: {self.message}"
        if self.kind == "outlier":
            more = len(self.rows) - MOST_QUOTED
            text += f" {numbered}: {', '.join(map(str, self.rows[:MOST_QUOTED]))}"
            text += f" and {more:,} more." if more > 0 else "."
        return textwrap.fill(
            text, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
        )
