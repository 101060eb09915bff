"""The chosen columns as values, with the repeats filled in and the totals found."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcsgen.arrays import Array
from mcsgen.tables.account import WELL, Account
from mcsgen.tables.body.collection import Body
from mcsgen.tables.cells import words
from mcsgen.tables.dialect import Dialect
from mcsgen.tables.layout.roles import Roles
from mcsgen.tables.per_row import PER_ROW
from mcsgen.tables.values import decimals, repeats
from mcsgen.tables.values.column import Values, WrittenColumn
from mcsgen.tables.values.numbers import read_numbers
from mcsgen.tables.values.positions import read_positions, read_responses
from mcsgen.tables.values.totals import find_totals


@dataclass(frozen=True)
class Typed:
    """A value, or NaN, for each row of the body."""

    columns: dict[str, list[Values]]  # by role, but for the group
    groups: Array | None
    totals: Array  # which rows are statistics of the others
    group_columns: Sequence[Array] = ()  # that `groups` joins


def _typed(
    written: dict[str, list[WrittenColumn]], dialect: Dialect, separator: str | None
) -> dict[str, list[Values]]:
    every = [cells for columns in written.values() for cells in columns]
    evidence = {id(cells): dialect.decimal or decimals.evidence(cells) for cells in every}
    shown = set(filter(None, evidence.values()))
    elsewhere = shown.pop() if len(shown) == 1 else None

    def as_numbers(cells: WrittenColumn) -> Values:
        mark = evidence[id(cells)] or decimals.presumed(cells, elsewhere, separator)
        return read_numbers(cells, mark, dialect)

    def read(role: str, cells: WrittenColumn) -> Values:
        reader = {"x": read_positions, "y": read_responses}.get(role)
        return reader(cells, dialect, as_numbers) if reader else as_numbers(cells)

    return {role: [read(role, cells) for cells in columns] for role, columns in written.items()}


def _check(
    written: dict[str, list[WrittenColumn]], typed: dict[str, list[Values]], totals: Array
) -> None:
    for role in PER_ROW.keys() & typed.keys():
        if (wrong := PER_ROW[role].applies(typed[role][0].array) & ~totals).any():
            raise written[role][0].error(int(wrong.argmax()), PER_ROW[role].reason)
    if len(found := {values.unit for values in typed.get("y", ())} - {""}) > 1:
        raise ValueError(
            f"the columns of --y are in different units ({', '.join(sorted(found))}), so they "
            "are no replicates. Convert them, or fit them one by one."
        )


def _note_like_names(cells: WrittenColumn, labels: Array) -> None:
    seen: dict[str, str] = {}
    for label in dict.fromkeys(labels):
        if (first := seen.setdefault(words.plain(label).replace(" ", ""), label)) != label:
            cells.account.note(
                f"In {cells.name!r}, {first!r} and {label!r} differ only in case or spacing, and "
                "were kept apart. If they are one, spell them alike."
            )
            return


def type_columns(
    body: Body, roles: Roles, dialect: Dialect, separator: str | None, account: Account
) -> Typed:
    """Read each chosen column."""
    written = {
        role: [
            WrittenColumn(f.name, body.columns[f.place], body.numbers, account, f.unit)
            for f in fields
        ]
        for role, fields in roles.items()
    }
    for role, columns in written.items():
        for cells in columns:
            repeats.copy_dittos(cells, merged_too=role != "y")  # a merged y is one measurement
    group = written.pop("group", [])
    typed = _typed(written, dialect, separator)
    x, ys = typed["x"][0], [values.array for values in typed.get("y", ())]
    totals = np.zeros(len(body.numbers), dtype=bool)
    if not dialect.keep_totals and account.noun != WELL:
        totals = find_totals(body, x.array, ys, account)
    _check(written, typed, totals)

    # Without a y, a blank x is a row of some other column, and no replicate.
    wanted, groups = (
        dialect.fill_down if ys and account.noun != WELL else bool(dialect.fill_down),
        None,
    )
    labels = [
        repeats.fill_down(
            cells, np.array([*map(str.strip, cells.texts)], object), ~totals, None, wanted
        )
        for cells in group
    ]
    for cells, column in zip(group, labels, strict=True):
        _note_like_names(cells, column)
        groups = (
            column
            if groups is None
            else np.where((groups == "") | (column == ""), "", groups + ", " + column)
        )
    filled = [
        replace(
            values,
            array=repeats.fill_down(
                cells, values.array, ~totals, groups, wanted, body.labels.values()
            ),
        )
        for cells, values in zip(written["x"], typed["x"], strict=True)
    ]
    return Typed(typed | {"x": filled}, groups, totals, labels)
