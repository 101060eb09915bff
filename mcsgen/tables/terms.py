"""The columns of an additive model: several of numbers or dates, and several of labels."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcsgen.arrays import Array
from mcsgen.files import PathLike
from mcsgen.tables.account import Account
from mcsgen.tables.body.collection import Body, collect
from mcsgen.tables.dialect import Dialect
from mcsgen.tables.layout.fields import Field, Layout
from mcsgen.tables.layout.roles import Roles
from mcsgen.tables.row_by_row import EveryRow, warn_of_gaps
from mcsgen.tables.table import Column, Table, opened, usable_rows
from mcsgen.tables.values import repeats
from mcsgen.tables.values.column import WrittenColumn
from mcsgen.tables.values.typed_columns import Typed, type_columns

NO_LABEL = ("NA", "N/A", "#N/A", "NaN", "nan", "NULL")  # as programs write a missing one


@dataclass(frozen=True, eq=False)
class TermTable:
    """The rows that have every value."""

    columns: dict[str, Array]  # by their names in the file, in the order asked for
    table: Table  # y, the weights and the account; its x counts the rows
    every: EveryRow | None = None


def _labels(field: Field, body: Body, dialect: Dialect, totals: Array, account: Account) -> Array:
    cells = WrittenColumn(field.name, body.columns[field.place], body.numbers, account)
    repeats.copy_dittos(cells, merged_too=True)
    labels = np.array([text.strip() for text in cells.texts], dtype=object)
    labels[np.isin(labels, NO_LABEL)] = ""
    return repeats.fill_down(cells, labels, ~totals, None, dialect.fill_down)


def _set_aside(cells: list[str], special: Collection[str | None], labels: bool) -> dict[int, Any]:
    """The special cells by row. An ordinary one stands in for each while the column is typed."""
    texts = (None if (text := cell.strip()) in ("", *NO_LABEL) else text for cell in cells)
    aside = {
        row: text for row, text in enumerate(texts) if text in special and not (labels and text)
    }
    usual = next((c for row, c in enumerate(cells) if row not in aside and c.strip()), "0")
    for row in aside:
        cells[row] = usual
    return aside


def _roles(
    layout: Layout, terms: dict[Field, bool], others: Mapping[str, Column], account: Account
) -> Roles:
    roles = {
        role: [layout.find(name, f"--{role}", account)] for role, name in others.items() if name
    }
    taken = [*terms, *(fields[0] for fields in roles.values())]
    if twice := [field.name for field in taken if taken.count(field) > 1]:
        raise ValueError(f"column {twice[0]!r} is given twice among --term, --y and --weights.")
    roles["x"] = [field for field, labelled in terms.items() if not labelled]
    roles["labels"] = [field for field, labelled in terms.items() if labelled]
    return {role: fields for role, fields in roles.items() if fields}


def read_terms(
    path: PathLike,
    terms: Mapping[str, bool],
    y: Column = None,
    weights: Column = None,
    dialect: Dialect | None = None,
    special: Mapping[str, Collection[str | None]] | None = None,
    keep: Sequence[str] | None = None,
) -> TermTable:
    """Read the columns in `terms`, which says of each whether it holds labels.

    A column keeps its `special` texts as they are, and with None among them its empty cells.
    With `keep`, the result has every row, and those columns as they are written.
    """
    others = {"y": y, "weights": weights}
    asked = {role: [name] for role, name in others.items() if name is not None}
    # Among many columns a blank is a gap, unless the user says that it repeats a value.
    dialect = replace(dialect or Dialect(), fill_down=bool(dialect and dialect.fill_down))
    with opened(path, dialect, {"x": [*terms, *(keep or ())], **asked}) as (
        source,
        layout,
        account,
    ):
        fields = [layout.find(name, "a term", account) for name in terms]
        if len({field.name for field in fields}) < len(fields):
            raise ValueError(f"two terms name the same column. {layout.listed()}")
        roles = _roles(layout, dict(zip(fields, terms.values(), strict=True)), others, account)
        anchor = roles.get("x") or roles.get("y") or fields  # tells rows of data from remarks
        body = collect(source, layout, roles | {"x": anchor}, account)
        labelled, count = roles.pop("labels", []), len(body.numbers)
        aside = {
            field: _set_aside(body.columns[field.place], special[name], field in labelled)
            for name, field in zip(terms, fields, strict=True)
            if special and name in special
        }
        typed = Typed({}, None, np.zeros(count, dtype=bool))
        if roles:
            typed = type_columns(body, roles | {"x": anchor}, dialect, source.separator, account)
        numbers = zip(roles.get("x", ()), typed.columns.get("x", ()), strict=False)
        found = {field: values.array for field, values in numbers}
        found |= {f: _labels(f, body, dialect, typed.totals, account) for f in labelled}
        gaps = np.any([np.zeros(count), *(found[field] == "" for field in labelled)], axis=0)
        usable, dropped = usable_rows(
            replace(typed, groups=np.where(gaps, "", "labelled")), body.numbers, account
        )
        if not len(rows := np.flatnonzero(usable[:, 0])):
            raise ValueError("no row has a value in each of the columns asked for.")
        every = None if keep is None else EveryRow.of(source, layout, keep, account)
    if every:
        warn_of_gaps(account)
    for field, texts in aside.items():
        if texts:
            own = found[field]
            found[field] = own = own.astype(
                f"{own.dtype.kind}8[us]" if own.dtype.kind in "mM" else own.dtype
            ).astype(object)
            own[[*texts]] = [*texts.values()]
    named = {role: roles[role][0].name for role in others if role in roles}
    values = {role: typed.columns[role][0].array[rows] for role in named}
    table = Table(
        rows, values.get("y", rows), None, body.numbers[rows], named, dropped, [], account.notes,
        values.get("weights"), left_out=account.left_out,
    )  # fmt: skip
    return TermTable({field.name: found[field][rows] for field in fields}, table, every)
