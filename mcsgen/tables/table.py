"""The one table reader, for `mcsgen fit`, `mcsgen predict` and `data=table`.

Its steps each have a folder: `splitting` makes rows of cells, `layout` finds the table and its
columns, `body` collects the rows of data, and `values` types the columns. Here they are put in a
row, and replicates are stacked.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from mcsgen import limits
from mcsgen.arrays import Array, check_choice
from mcsgen.files import PathLike
from mcsgen.tables.account import EMPTY, WELL, Account, LeftOut, well_name
from mcsgen.tables.blocks import runs
from mcsgen.tables.blocks.choice import table_among
from mcsgen.tables.blocks.headed import ALL
from mcsgen.tables.body import where
from mcsgen.tables.body.collection import collect
from mcsgen.tables.dialect import Dialect
from mcsgen.tables.layout import sideways
from mcsgen.tables.layout.fields import Asked, Field, Layout, find_layout, names_among
from mcsgen.tables.layout.roles import Roles, assign
from mcsgen.tables.per_row import PER_ROW
from mcsgen.tables.rows import Source, too_many_rows
from mcsgen.tables.splitting.sources import open_source
from mcsgen.tables.values.typed_columns import Typed, type_columns

Column = str | int | None
Columns = Column | Sequence[str | int]
CENSORED, STARRED = "a censored value", "a value excluded by a star"


@dataclass(frozen=True, eq=False)
class Table:
    """The chosen columns, with a row for each response that has all its values."""

    x: Array  # numbers, datetime64 or timedelta64
    y: Array
    groups: Array | None  # text
    lines: Array  # where each response stands in the file, from 1; or its well
    names: dict[str, str]  # of the column in each role
    dropped: int  # responses that were lost to an empty cell
    empty_groups: list[str]  # those that lost every row
    notes: list[str]  # what the reader assumed, and what it left out other than for an empty cell
    weights: Array | None = None
    sd: Array | None = None  # known standard deviations of y
    units: dict[str, str] = field(default_factory=dict)  # by role, where the file gives one
    left_out: list[LeftOut] = field(default_factory=list)
    group_columns: list[Array] = field(default_factory=list)  # that `groups` joins
    clusters: Array | None = None  # text
    group_names: list[str] = field(default_factory=list)  # of `group_columns`

    def by_group(self) -> "dict[str | None, Table]":
        """Each group's rows, in the order in which the groups appear; with none, all under None."""
        if self.groups is None:
            return {None: self}
        members: dict[str | None, list[int]] = {}
        for row, name in enumerate(self.groups):
            members.setdefault(name, []).append(row)
        return {name: self._rows(np.array(rows)) for name, rows in members.items()}

    def _rows(self, at: Array) -> "Table":
        columns = {name: getattr(self, name) for name in ("x", "y", "lines", "clusters", *PER_ROW)}
        taken = {name: values[at] for name, values in columns.items() if values is not None}
        return replace(self, groups=None, left_out=[], group_columns=[], **taken)


@contextmanager
def opened(
    path: PathLike, dialect: Dialect, asked: Asked
) -> Iterator[tuple[Source, Layout, Account]]:
    """The file's rows and layout. An error within the block is given the file's name."""
    account = Account(None if dialect.block is None else str(dialect.block))
    names = names_among(*asked.values())
    by_position = len(names) < sum(map(len, asked.values()))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles, which are not read
            dialect.check()
            source = open_source(path, dialect, account, "y" not in asked and not by_position)
            source = table_among(source, dialect, names, "y" in asked, account)
            if account.noun == WELL:
                dialect = replace(
                    dialect, transpose=False, header=True, index=False, comments=False
                )
            if dialect.transpose is None and sideways.runs_along_rows(source, names, by_position):
                account.note("The table was read along its rows. To read down, set --no-transpose.")
                dialect = replace(dialect, transpose=True)
            if dialect.transpose:
                source = sideways.transposed(source, names, account)
            layout = find_layout(source, dialect, asked, account)
            yield where.chosen(source, layout, dialect, account), layout, account
            if account.block not in (None, ALL) and not account.block_is_met:
                raise ValueError(
                    f"it has no block {account.block!r} with these columns. Leave out --block, "
                    "and choose rows with --where or --omit."
                )
    except ValueError as error:
        name = "standard input" if str(path) == "-" else path
        raise ValueError(" ".join([f"Cannot read {name}: {error}", *account.assumptions])) from None


def usable_rows(typed: Typed, numbers: Array, account: Account) -> tuple[Array, int]:
    """Which responses, row by row, have all their values; and how many lack one for a blank."""
    empty = np.zeros((len(numbers), len(typed.columns.get("y", ())) or 1), dtype=bool)
    censored, starred = np.zeros_like(empty), np.zeros_like(empty)
    for role, columns in typed.columns.items():
        for at, values in enumerate(columns):
            affected = slice(at, at + 1) if role == "y" else slice(None)
            empty[np.isnan(values.array), affected] = True
            censored[values.censored, affected] = True
            starred[values.starred, affected] = True
    if typed.groups is not None:
        empty[typed.groups == ""] = True
    usable = ~empty & ~typed.totals[:, None]
    censored[typed.totals] = False
    empty &= ~censored & ~starred & ~typed.totals[:, None]
    account.leave_out(EMPTY, numbers[empty.any(axis=1)].tolist())
    account.leave_out(CENSORED, numbers[censored.any(axis=1)].tolist())
    account.leave_out(
        STARRED, numbers[starred.any(axis=1)].tolist(), "", "To fit it, set --keep-starred."
    )
    for weights in typed.columns.get("weights", ()):  # these stay in the table; a fit drops them
        account.leave_out(
            "a weight of 0", numbers[(weights.array == 0) & usable.any(axis=1)].tolist()
        )
    return usable, int(empty.sum())


def _read(
    source: Source, layout: Layout, roles: Roles, dialect: Dialect, account: Account
) -> Table:
    where.check_marks(source, layout, roles, dialect, account)
    body = collect(source, layout, roles, account)
    responses = roles["y"]
    if len(body.numbers) * len(responses) > limits.MAX_TABLE_ROWS:
        raise too_many_rows()
    typed = type_columns(body, roles, dialect, source.separator, account)
    if account.noun == "row" and (typed.groups is None or account.block):
        (x,), y = typed.columns["x"], typed.columns["y"][0].array
        whole = ~(typed.totals | np.isnan(x.array) | np.isnan(y))
        titles = [
            row for row in layout.above if row not in (layout.heading.header, *layout.heading.below)
        ]
        typed = replace(
            typed, totals=typed.totals | runs.outside(body, x.array, y, whole, titles, account)
        )
    usable, dropped = usable_rows(typed, body.numbers, account)
    names = {
        role: ", ".join(dict.fromkeys(each.name for each in fields))
        for role, fields in roles.items()
    }
    if not usable.any():
        raise ValueError(f"no row has a value in each of {', '.join(map(repr, names.values()))}.")
    rows, replicates = np.nonzero(usable)
    columns = {role: values[0].array[rows] for role, values in typed.columns.items()}
    if len(responses) > 1:
        columns["y"] = np.array([each.array for each in typed.columns["y"]])[replicates, rows]
    lines = body.numbers[rows]
    if source.lines:
        lines = np.array([source.lines[each.place] for each in responses])[replicates]
    elif account.noun == WELL:
        lines = np.array([*map(well_name, lines)])
    groups, lost = None, []
    if typed.groups is not None:
        groups = typed.groups[rows]
        lost = sorted(set(typed.groups[~typed.totals]) - set(groups) - {""})
    return Table(
        columns["x"], columns["y"], groups, lines, names, dropped, lost,
        account.notes, left_out=account.left_out,
        group_columns=[column[rows] for column in typed.group_columns],
        group_names=[each.name for each in roles.get("group", ())],
        units={role: found[0].unit for role, found in typed.columns.items() if found[0].unit},
        **{role: columns[role] for role in PER_ROW if role in columns},
    )  # fmt: skip


def _with_clusters(table: Table, fields: list[Field], first: int) -> Table:
    """Clusters are read as groups are: they are the columns of `groups` from the `first` on."""
    names, joined = {k: v for k, v in table.names.items() if k != "group"}, {}
    for role, own in (("group", slice(first)), ("cluster", slice(first, None))):
        if fields[own]:
            names[role] = ", ".join(each.name for each in fields[own])
            joined[role] = reduce(lambda a, b: a + ", " + b, table.group_columns[own])
    return replace(
        table, groups=joined.get("group"), clusters=joined["cluster"], names=names,
        group_columns=table.group_columns[:first], empty_groups=[],
        group_names=table.group_names[:first],
    )  # fmt: skip


def listed(columns: Columns) -> list[str | int]:
    """None, one or several, as a list."""
    if columns is None:
        return []
    return (
        list(columns)
        if isinstance(columns, Sequence) and not isinstance(columns, str)
        else [columns]
    )


def read_table(
    path: PathLike,
    x: Column = None,
    y: Columns = None,
    weights: Column = None,
    group: Columns = None,
    dialect: Dialect | None = None,
    cluster: Columns = None,
    **per_row: Column,
) -> Table:
    """Read columns, each a name or a 0-based position, from text, a workbook, or "-" for stdin.

    Several columns for `y` are replicates of one curve. Those for `group` are joined by ", ",
    and so are those for `cluster`.
    """
    for role in per_row:
        check_choice("a column's role", role, PER_ROW)
    given = {
        "x": x,
        "y": y,
        "weights": weights,
        "group": listed(group) + listed(cluster),
        **per_row,
    }
    asked, dialect = {role: listed(each) for role, each in given.items()}, dialect or Dialect()
    with opened(path, dialect, asked) as (source, layout, account):
        table = _read(source, layout, roles := assign(layout, asked, account), dialect, account)
    return _with_clusters(table, roles["group"], len(listed(group))) if listed(cluster) else table
