"""Values that are written once for several rows: ditto marks, merged cells and blanks."""

import re
from collections.abc import Iterable

import numpy as np

from mcsgen.arrays import Array
from mcsgen.tables.cells import words
from mcsgen.tables.cells.kinds import DITTOS, Kind, Merged, kind
from mcsgen.tables.values.column import WrittenColumn

_REPLICATE = re.compile(r"[A-P]\d\d?|(?i:(?:rep\w*|r|run|trial|tube)?\W?(?:[a-z]|\d+|i+))")
_DIGITS = re.compile(r"\d+[a-z]?")
_WRITTEN_DITTOS = DITTOS | {mark.capitalize() for mark in DITTOS} | {f"{m} " for m in DITTOS}


def copy_dittos(cells: WrittenColumn, merged_too: bool) -> None:
    """Put the cell above in the place of each ditto mark, and of each merged cell if asked."""
    texts = cells.texts
    if _WRITTEN_DITTOS.isdisjoint(texts) and "" not in texts:
        return
    dittos, merged = [], []
    for at, text in enumerate(texts):
        if text in _WRITTEN_DITTOS:
            if at == 0:
                raise cells.error(0, "is a ditto mark with no value above it. Write the value.")
            dittos.append(at)
        elif merged_too and at and isinstance(text, Merged):
            merged.append(at)
        else:
            continue
        texts[at] = texts[at - 1]
    for found, what in ((dittos, "Ditto marks"), (merged, "Merged cells")):
        if found:
            cells.account.note(
                f"{what} in {cells.name!r} repeat the value above: {cells.where(found)}."
            )


def _is_written_once(values: Array, written: Array, blank: Array) -> bool:
    """Whether the blanks look planned: most values head a run, and values or runs are regular."""
    at = np.flatnonzero(written)
    runs, heads = np.diff(at, append=len(values)), values[at]
    spelt_out = ((runs[:-1] == 1) & (heads[1:] == heads[:-1])).any()
    headed = int((runs > 1).sum())
    if not written[0] or headed < 2 or 3 * headed < 2 * len(at) or spelt_out:
        return False
    rises = float((heads[1:] > heads[:-1]).mean())
    in_order = values.dtype == object or not 0.26 < rises < 0.74  # a series may start again
    return in_order or len(set(runs.tolist())) == 1


def _is_own(label: str, above: str, told_to_fill: bool) -> bool:
    """Whether a label makes its row another sample. A well or a running number does not."""
    if (label := label.strip()) == above.strip() or kind(label) is not Kind.TEXT:
        return False
    if words.mark(label) not in (None, "standard") or words.is_control(label):
        return True
    serial = _DIGITS.sub("", label) == _DIGITS.sub("", above.strip())
    return not (told_to_fill or serial or _REPLICATE.fullmatch(label))


def fill_down(
    cells: WrittenColumn,
    values: Array,
    rows: Array,
    groups: Array | None,
    wanted: bool | None,
    labels: Iterable[list[str]] = (),
) -> Array:
    """`values`, with the one above in the blank cells of `rows`, if that is their sense.

    No value is carried past a cell such as NA, from one group into the next, or onto a row
    with one of the `labels` of its own.
    """
    missing = values == "" if values.dtype == object else np.isnan(values)
    blank = np.zeros(len(values), dtype=bool)
    blank[[at for at in np.flatnonzero(missing & rows) if not cells.texts[at].strip()]] = True
    if wanted is False or not blank.any():
        return values
    written = rows & ~missing
    heads = np.maximum.accumulate(np.where(blank, 0, np.arange(len(values))))
    own = [
        at
        for c in labels
        for at in np.flatnonzero(blank).tolist()
        if _is_own(c[at], c[heads[at]], bool(wanted))
    ]
    if own:
        blank[own] = False
        cells.account.note(
            f"{cells.name!r} was not filled down past labels of their own: {cells.where(own)}."
        )
    source = np.maximum.accumulate(np.where(rows & ~blank, np.arange(len(values)), 0))
    blank &= written[source] & (True if groups is None else groups == groups[source])
    if not blank.any():
        return values
    where = cells.where(np.flatnonzero(blank).tolist())
    rows = written | blank
    if not wanted and not _is_written_once(values[rows], written[rows], blank[rows]):
        cells.account.note(
            f"{cells.name!r} is blank in {where}. If a blank repeats the value above, set "
            "--fill-down."
        )
        return values
    other = "" if wanted else " To drop those rows, set --no-fill-down."
    cells.account.note(
        f"Blanks in {cells.name!r} were filled with the value above: {where}.{other}"
    )
    return np.where(blank, values[source], values)
