"""Rows chosen by what a column says of them."""

import re
from collections import defaultdict
from fnmatch import fnmatchcase
from functools import lru_cache

from mcsgen.tables.account import Account, quoted
from mcsgen.tables.cells import words
from mcsgen.tables.cells.kinds import Kind, Merged, amount, is_value, kind
from mcsgen.tables.dialect import Dialect
from mcsgen.tables.layout.fields import Field, Layout
from mcsgen.tables.layout.roles import Roles
from mcsgen.tables.rows import Source

REASON = "--where"


@lru_cache(maxsize=4096)
def _matches(cell: str, value: str) -> bool:
    if (number := amount(value, ".")) and number in (amount(cell, "."), amount(cell, ",")):
        return True
    return fnmatchcase(words.plain(cell), re.sub(r"[\[?]", r"[\g<0>]", words.plain(value)))


def _wanted(
    layout: Layout, dialect: Dialect, account: Account
) -> dict[tuple[Field, bool], list[str]]:
    """The values to keep, and those to leave out, in each column."""
    wanted: dict[tuple[Field, bool], list[str]] = defaultdict(list)
    for text in dialect.listed("where"):
        if not (parts := re.fullmatch(r"(.+?)(!=|==?)(.*)", text, re.DOTALL)):
            raise ValueError(f"--where {text!r} must be COL=VALUE or COL!=VALUE.")
        wanted[layout.find(parts[1].strip(), REASON, account), parts[2] != "!="].append(parts[3])
    return wanted


def chosen(source: Source, layout: Layout, dialect: Dialect, account: Account) -> Source:
    """The rows that have, in each column, one of its values after = and none after !=."""
    if not (wanted := _wanted(layout, dialect, account)):
        return source
    kept = list(source.rows(layout.heading.after))
    cells: dict[Field, dict[int, str]] = {}
    for field in {field for field, _ in wanted}:
        last, cells[field] = "", {}
        for row in kept:
            cell = row.cell(field.place)
            repeats = (
                isinstance(cell, Merged)
                or kind(cell) is Kind.DITTO
                or (dialect.fill_down and not cell)
            )
            cells[field][row.number] = last = last if repeats else cell
    for (field, keep), values in wanted.items():
        own = cells[field]
        if missed := [v for v in values if keep and not any(_matches(c, v) for c in own.values())]:
            held = ", ".join(map(quoted, [*dict.fromkeys(own.values())][:8]))
            raise ValueError(
                f"no row has {missed[0]!r} in {field.name!r}, for --where. It holds {held}."
            )
        passes = {n for n, cell in own.items() if any(_matches(cell, v) for v in values) == keep}
        blank = (
            keep and "" in own.values() and "If a blank repeats the value above, set --fill-down."
        )
        account.leave_out(
            REASON, [r.number for r in kept if r.number not in passes], remedy=blank or ""
        )
        kept = [row for row in kept if row.number in passes]
    return source.of(kept)


def check_marks(
    source: Source, layout: Layout, roles: Roles, dialect: Dialect, account: Account
) -> None:
    """Instruments write the x that they work out for unknowns beside those of the standards."""
    settled = [field for field, keep in _wanted(layout, dialect, Account(None)) if keep]
    first = [row for row in source.sample if row.number > layout.heading.after]
    for field in layout.fields:
        if field.kind or field in (*roles.get("group", ()), *settled):
            continue
        if not any(words.mark(row.cell(field.place)) for row in first):
            continue
        standards, others, estimated = [], set(), False
        for row in source.rows(layout.heading.after):  # a million rows are slow to keep
            mark = words.mark(label := row.cell(field.place))
            if mark == "standard":
                standards.append(label.strip())
            elif mark:
                others.add(mark)
                estimated |= mark == "unknown" and is_value(row.cell(roles["x"][0].place))
        if standards and others:
            value = (
                standards[0]
                if len({*standards}) == 1
                else re.sub(r"\W*\d.*", "", standards[0]) + "*"
            )
            advice = f"To fit the standards alone, set --where {f'{field.name}={value}'!r}."
            if estimated:
                raise ValueError(
                    f"its column {field.name!r} marks some rows as unknowns, whose x may be "
                    f"estimates. {advice} To fit all, set --where {field.name + '=*'!r}."
                )
            account.note(
                f"{field.name!r} marks standards and {' and '.join(sorted(others))}s. {advice}"
            )
