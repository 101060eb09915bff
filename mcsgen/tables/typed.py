"""Values typed on a command line, read as a table's cells are."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.tables import cells


def typed_number(name: str, text: str) -> float:
    """One finite number."""
    try:
        value = float(cells.tidy(text))
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise ValueError(f"{name}: {text!r} is not a number, such as 0.5 or 1e-3.")
    return value


def typed_positions(name: str, texts: list[str]) -> Array:
    """Values of x: numbers, or dates."""
    if not all(map(cells.is_date, texts)):
        return np.array([typed_number(name, text) for text in texts])
    try:
        return cells.dates(texts, None)
    except cells.CellError as error:
        raise ValueError(f"{name}: write {texts[error.index]!r} as year-month-day.") from None
