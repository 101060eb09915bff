"""What a user may say about how a file is written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from mcsgen import limits
from mcsgen.arrays import check_choice, check_count

_CHOICES = {
    "decimal": (".", ",", None),
    "censored": ("drop", "limit", "half", None),
    "clock": ("h:mm", "mm:ss", "time-of-day", None),
}


@dataclass(frozen=True)
class Dialect:
    """How a file is written. Whatever is None is worked out from the file."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip: int = 0  # lines to pass over first
    header: bool | None = None
    date_format: str | None = None  # for strptime; or "excel", or "none" for plain numbers
    omit: str | None = None  # rows to leave out, such as "12,20-25,40-"
    transpose: bool | None = None
    index: bool | None = None  # whether the first column only labels the rows
    comments: bool | None = None  # whether a row that starts with # is one
    fill_down: bool | None = None  # whether a blank x or group repeats the one above
    keep_totals: bool = False
    censored: str | None = None  # what to do with <0.05; None refuses it
    clock: str | None = None  # what 12:45 means
    first_year: int | None = None  # of the hundred that two-digit years lie in
    block: str | None = None  # which of several tables: its number or title, or "all"
    plate_map: str | Sequence[str] | None = None  # files of grids that say what each well holds
    where: str | Sequence[str] | None = None  # such as "type=standard"
    keep_starred: bool = False

    def listed(self, name: str) -> list[str]:
        """A setting that may be given once or several times."""
        given = getattr(self, name)
        return [given] if isinstance(given, str) else list(given or ())

    def check(self) -> None:
        """Refuse a setting that means nothing."""
        for name, choices in _CHOICES.items():
            check_choice(f"--{name}", getattr(self, name), choices)
        check_count("--skip", self.skip, 0, limits.MAX_TABLE_ROWS)
        if self.first_year is not None:
            check_count("--first-year", self.first_year, 1000, 9000)
        self.omitted()

    def omitted(self) -> list[range]:
        """The rows that `omit` names."""
        spans = []
        for part in re.findall(r"[^\s,\[\]']+", "" if self.omit is None else str(self.omit)):
            span = re.fullmatch(r"(\d+)(-(\d*))?", part)
            if span:
                last = int(span[3] or 2**62) if span[2] else int(span[1])
                spans.append(range(int(span[1]), last + 1))
            if not span or not spans[-1]:
                raise ValueError(f"--omit {self.omit!r} must list rows, such as 12,20-25,40-.")
        return spans
