"""`--trials` and `--exposure`: from counts of events in a table to what a family fits."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from mcsgen.commands.flags import FitFlags
from mcsgen.findings import quoted
from mcsgen.tables import Table

FAMILY_OF = {"trials": "binomial", "exposure": "poisson"}


def with_weights(flags: FitFlags) -> FitFlags:
    """The flags, with trials or an exposure as the weights, and the family that they imply."""
    given = cast(Any, dict(flags))
    for name, family in FAMILY_OF.items():
        if given[name] is None:
            continue
        if given["weights"] is not None or given["family"] not in (None, family):
            other = "--weights" if flags["weights"] else f"--family {given['family']}"
            raise ValueError(f"--{name} is for --family {family}, and does not go with {other}.")
        given |= {"weights": given[name], "family": family}
    return cast(FitFlags, given)


def _over_weights(table: Table, name: str) -> Table:
    """y over its trials or exposure if y counts events, and a note of which it was taken for."""
    y, weights = table.y, cast(Any, table.weights)
    counts = (y == np.rint(y)).all() or (name == "trials" and y.max() > 1)
    share = "proportions" if name == "trials" else "rates"
    instead = f"--family {FAMILY_OF[name]} --weights COL"
    names, column = dict(table.names), table.names["y"]
    if counts:
        y = np.divide(y, weights, out=np.zeros(len(y)), where=weights > 0)
        names["y"] = f"{column} / {names['weights']}"
        note = f"{column!r} was read as counts of events. For {share}, use {instead}."
    else:
        note = f"{column!r} has fractions, so it was read as {share}, not as counts."
    return replace(table, y=y, names=names, notes=[*table.notes, note])


def as_fitted(table: Table, flags: FitFlags) -> Table:
    """The table with y on the family's scale, or an error with the lines that it cannot hold."""
    for name in FAMILY_OF:
        if flags.get(name) is not None:
            table = _over_weights(table, name)
    family = flags["family"]
    if family not in FAMILY_OF.values():
        return table
    wrong = (table.y < 0) | ((table.y > 1) & (family == "binomial"))
    if table.weights is not None:
        wrong &= table.weights > 0
    if wrong.any():
        rule = "0 or more" if family == "poisson" else "from 0 to 1, or events out of --trials COL"
        raise ValueError(
            f"With --family {family}, y must be {rule}. But {table.names['y']!r} has values such "
            f"as {table.y[wrong][0]:g}, in line(s) {quoted(table.lines[wrong])}."
        )
    return table
