"""Whether a first column with no name is R's or pandas' index, or holds data."""

import re
from dataclasses import dataclass
from itertools import pairwise

from mcsgen.tables.account import Account
from mcsgen.tables.cells import words
from mcsgen.tables.cells.kinds import Kind, is_value, kind
from mcsgen.tables.rows import Row, Source

INDEX_NAMES = ("", "unnamed: 0", "...1")  # what pandas and R leave above their row labels


def _counts(labels: list[str]) -> bool:
    return any(labels == [str(i + start) for i in range(len(labels))] for start in (0, 1))


def _are_words(labels: list[str]) -> bool:
    return 2 * sum(kind(label) is Kind.TEXT for label in labels) > len(labels)


def _are_designed(labels: list[str]) -> bool:
    """Whether whole numbers rise as doses do: by round numbers, or by a steady step or ratio."""
    values = sorted(set(map(int, labels)))
    large, positive = [v for v in values if v >= 10], [v for v in values if v > 0]
    steps = {b - a for a, b in pairwise(values)}
    ratios = {b / a for a, b in pairwise(positive)}
    steady = len(values) > 4 and ((len(steps) == 1 and steps != {1}) or len(ratios) == 1)
    return steady or (len(large) > 2 and all(value % 5 == 0 for value in large))


def _are_responses(names: list[str]) -> bool:
    """Whether two names are such as control and treated, drug A and B, or 25 and 37."""
    first, second = map(words.plain, names[:2])
    lettered = re.fullmatch(r"(\w{3,}[ _])a \1b", f"{first} {second}")
    levels = is_value(first) and is_value(second) and first != "0"  # pandas counts from 0
    replicate = re.fullmatch(r"rep(licate)?\W?\w", first)
    compared = words.is_control(first) and re.match("treat|test|drug|exp", second)
    return bool(compared or lettered or levels or replicate)


@dataclass(frozen=True)
class Index:
    """Decides on the first column, given what the user said."""

    declared: bool | None
    x_is_given: bool
    x_is_named: bool
    account: Account

    def is_missing_from(self, names: list[str], rows: list[Row], source: Source) -> bool:
        """Whether rows with one cell more than the header start with a label, as R writes them."""
        if self.declared is not None:
            return self.declared
        labels = [row.cells[0].strip() for row in rows]
        if _are_words(labels):
            ends_in_remarks = not source.quoted_start and not is_value(rows[-1].cells[-1])
            found = len(set(labels)) == len(labels) and not ends_in_remarks
        elif source.quoted_start:
            found = all(map(str.isdecimal, labels))
        else:
            counts_x = source.separator != " " and words.stem(names[0]) in words.COUNTERS
            split = source.separator == "," and all(row.cells[-1].isdecimal() for row in rows)
            enough = max(sum(map(is_value, row.cells)) for row in rows) > min(2, len(names))
            found = _counts(labels) and enough and not counts_x and not split
        if found:
            self.account.note(
                "The rows have one more cell than the header, so the first was taken as a row "
                "label, as R writes them. If it is the last that has no name, set --no-index."
            )
        return found

    def is_first_of(self, names: list[str], labels: list[str]) -> bool:
        """Whether a first column with these cells is to be left out, also from positions."""
        if self.declared is False or len(names) < 3 or words.plain(names[0]) not in INDEX_NAMES:
            return False
        labels = [text for label in labels if (text := label.strip())]
        if _are_words(labels):
            return True
        if not all(map(str.isdecimal, labels)):
            return False
        if not self.x_is_named:
            column = f"first column ({', '.join(labels[:4])}, ...) has no name"
            if _are_designed(labels) or (not self.x_is_given and _are_responses(names[1:])):
                raise ValueError(
                    f"its {column}, and may be x or an index of row labels. Set --no-index --x 0 "
                    "to fit it, or --index to leave it out."
                )
            self.account.note(
                f"The {column}, and was left out as an index of row labels. If it is x, set "
                "--no-index --x 0."
            )
        return True
