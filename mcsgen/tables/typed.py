"""Values typed on a command line, read as a table's cells are."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.durations import from_seconds, seconds_in
from mcsgen.tables.account import Account
from mcsgen.tables.cells.kinds import Kind, kind, tidy
from mcsgen.tables.values.column import WrittenColumn
from mcsgen.tables.values.dates import read_dates


def typed_number(name: str, text: str) -> float:
    """One finite number."""
    try:
        value = float(tidy(text))
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise ValueError(f"{name}: {text!r} is not a number, such as 0.5 or 1e-3.")
    return value


def _typed_durations(name: str, texts: list[str]) -> Array:
    seconds = [0.0 if text == "0" else seconds_in(text) for text in texts]
    for text, found in zip(texts, seconds, strict=True):
        if found is None or (text != "0" and found != seconds_in(text, minutes_first=True)):
            raise ValueError(f"{name}: write {text!r} as h:mm:ss, or with a unit, as in 90min.")
    return from_seconds(np.array(seconds))


def typed_positions(name: str, texts: list[str]) -> Array:
    """Values of x: numbers, dates or durations."""
    texts = list(map(tidy, texts))
    if any(seconds_in(text) is not None for text in texts):
        return _typed_durations(name, texts)
    if not all(kind(text) is Kind.DATE for text in texts):
        return np.array([typed_number(name, text) for text in texts])
    try:
        return read_dates(WrittenColumn(name, texts, np.arange(len(texts)), Account()), None)
    except ValueError:
        raise ValueError(
            f"{name}: write {', '.join(map(repr, texts))} as year-month-day."
        ) from None
