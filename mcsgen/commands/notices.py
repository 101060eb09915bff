"""Warnings of many curves, as one line for each kind."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from mcsgen.results.entry import Entry


class Notice(NamedTuple):
    """What one curve was warned of."""

    group: str | None
    message: str
    kind: str | None = None  # of a finding


def of_entry(group: str | None, entry: Entry) -> list[Notice]:
    """A finding is only named, since the summary has it in full."""
    kinds = {each.message: each.kind for each in entry.fit.diagnostics_}
    return [
        Notice(
            group, f"{kinds[text]}; see the summary." if text in kinds else text, kinds.get(text)
        )
        for text in entry.warnings
    ]


def _kind(message: str) -> str:
    """Messages of one kind differ in their figures and names, and seldom in their first words."""
    return " ".join(re.findall(r"[a-zA-Z_]{2,}", re.sub(r"'.*?'", "", message))[:4])


def lines(notices: Iterable[Notice]) -> list[str]:
    """Each kind's first message, after the count of the groups that have one."""
    kinds: dict[str, dict[str | None, str]] = {}
    for group, message, kind in notices:
        key = message if group is None else kind or _kind(message)
        kinds.setdefault(key, {}).setdefault(group, message)
    found = []
    for messages in kinds.values():
        group, message = next(iter(messages.items()))
        many = f"{len(messages):,} groups, such as" if len(messages) > 1 else "group"
        found.append(message if group is None else f"{many} {group!r}: {message}")
    return found
