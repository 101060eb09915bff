"""Labels in a column, matched by their value however they are typed."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from mcsgen.arrays import Array

Level: TypeAlias = str | int | float | None  # None stands for a missing value


def as_series(values: Any) -> Any:
    """A column as pandas holds it, with its own type."""
    import pandas as pd

    if isinstance(values, pd.Series):
        return values
    if isinstance(values, pd.Categorical | pd.Index):
        return pd.Series(values)
    own = None if hasattr(values, "dtype") else object  # or text would turn numbers into text
    return pd.Series(np.asarray(values, dtype=own).reshape(-1))


def level_of(value: Any) -> Level:
    """A value in JSON's types."""
    import pandas as pd

    if pd.isna(value):
        return None
    if isinstance(value, np.datetime64 | datetime.date):
        return str(pd.Timestamp(value))
    if isinstance(value, np.timedelta64 | datetime.timedelta):
        return str(pd.Timedelta(value))
    if isinstance(value, np.generic):
        value = float(str(value)) if isinstance(value, np.floating) else value.item()
    return value if isinstance(value, int | float) else str(value)


def factorised(values: Any) -> tuple[Array, list[Level]]:
    """The levels that occur, and each row's place among them."""
    codes, found = as_series(values).factorize(use_na_sentinel=False)
    return codes, [*map(level_of, np.asarray(found))]


def label(level: Level) -> str:
    """What a level is known by, so that 1, 1.0 and the "1" of a file are one level."""
    if level is None:
        return "(missing)"
    return str(int(level) if isinstance(level, float) and level.is_integer() else level)


def _value(level: Level) -> Any:
    """The same for True and 1, for a date and its text, and for a number in either precision."""
    if isinstance(level, str):
        if re.match(r"\d{4}-\d\d-\d\d", level):
            with suppress(ValueError):
                return np.datetime64(level[:19], "s")
        try:
            level = float({"true": "1", "false": "0"}.get(level.lower(), level))
        except ValueError:
            return level
    return level if level is None or level % 1 == 0 or abs(level) > 1e30 else np.float32(level)


class Places:
    """Finds a level among some: by its label, or else as the only one of its value."""

    def __init__(self, levels: Sequence[Level]) -> None:
        self.levels, self._by_label = levels, {label(one): at for at, one in enumerate(levels)}

    @cached_property
    def _by_value(self) -> dict[Any, int]:
        found: dict[Any, int] = {}
        for at, value in enumerate(map(_value, self.levels)):
            found[value] = -1 if value in found else at
        return found

    def __call__(self, level: Level) -> int:
        """−1 if it is not there."""
        at = self._by_label.get(label(level))
        return self._by_value.get(_value(level), -1) if at is None else at


def special_places(values: Any, special: Sequence[Level]) -> Array:
    """Which of the special values each row holds; −1 for none."""
    series, places = as_series(values), Places(special)
    if series.dtype.kind not in "fiu":
        codes, found = factorised(series)
        return np.array([*map(places, found)], dtype=int)[codes]
    numbers, at = series.to_numpy(float, na_value=np.nan), np.full(len(series), -1)
    for place, value in enumerate(map(_value, special)):
        if value is None:
            at[np.isnan(numbers)] = place
        elif isinstance(value, int | float | np.floating):
            at[np.isclose(numbers, value, 1e-7 * isinstance(value, np.float32), 0)] = place
    return at
