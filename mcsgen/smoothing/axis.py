"""The scale on which x is fitted: plain numbers, days for dates, or log₁₀."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsgen.arrays import Array, as_floats, check_choice

MICROSECONDS_A_DAY = 86_400e6


def _as_dates(values: Any) -> Array | None:
    """`values` as datetime64 if they are dates of any common kind, in UTC if they have a zone."""
    try:
        raw = np.asarray(values)
    except ValueError:
        return None
    if raw.dtype.kind == "M":
        return raw.astype("datetime64[us]")
    if raw.dtype.kind == "O" and raw.size and isinstance(raw.flat[0], datetime.date):
        import pandas as pd

        moments = pd.to_datetime(raw.ravel(), utc=True).tz_localize(None)
        return np.asarray(moments, dtype="datetime64[us]").reshape(raw.shape)
    return None


@dataclass(frozen=True)
class Axis:
    """Takes the user's x to the numbers that the spline sees, and back."""

    kind: str = "number"  # "date" is days since 1970-01-01; "log10"
    zero: float | None = None  # where x = 0 sits on a log axis, if the data had one

    def __post_init__(self) -> None:
        check_choice("the kind of axis", self.kind, ("number", "date", "log10"))

    @classmethod
    def for_values(cls, x: Any, log: bool = False) -> "Axis":
        """The axis for these data. A zero dose goes one decade below the least positive one."""
        if _as_dates(x) is not None:
            if log:
                raise ValueError("log_x=True (--log-x) does not apply to dates; leave it out.")
            return cls("date")
        if not log:
            return cls()
        numbers = as_floats("x", x)
        if (numbers == 0).any() and (numbers > 0).any():
            return cls("log10", float(np.log10(numbers[numbers > 0].min()) - 1))
        return cls("log10")

    def encode(self, values: Any, name: str = "x") -> Array:
        """Numbers on the fitting scale, in the shape of `values`."""
        if self.kind == "date":
            return self._days(values, name)
        numbers = as_floats(name, values)
        if self.kind == "number":
            return numbers
        outside = numbers < 0 if self.zero is not None else numbers <= 0
        if outside.any():
            raise ValueError(
                f"{name} has {outside.sum()} value(s) with no logarithm, such as "
                f"{numbers[outside][0]:g}; drop them, or fit without log_x (--log-x)."
            )
        return np.log10(numbers if self.zero is None else np.maximum(numbers, 10**self.zero))

    @staticmethod
    def _days(values: Any, name: str) -> Array:
        dates = _as_dates(values)
        if dates is None:
            try:
                text = np.asarray(values)
                if text.size and not isinstance(text.flat[0], str):
                    raise ValueError
                dates = text.astype("datetime64[us]")
            except ValueError:
                raise ValueError(
                    f"The curve was fitted to dates, so {name} must be dates too, such as "
                    f"'2024-03-01'; got {values!r:.60}."
                ) from None
        if np.isnat(dates).any():
            raise ValueError(f"{name} has {np.isnat(dates).sum()} missing dates (NaT); drop them.")
        return np.asarray(dates.astype(np.int64) / MICROSECONDS_A_DAY)

    def decode(self, numbers: Array) -> Array:
        """The user's x for numbers on the fitting scale. A date that is not finite is NaT."""
        if self.kind == "date":
            finite = np.isfinite(numbers)
            ticks = np.rint(np.where(finite, numbers, 0) * MICROSECONDS_A_DAY).astype(np.int64)
            return np.where(finite, ticks.astype("datetime64[us]"), np.datetime64("NaT"))
        if self.kind == "log10":
            zero = -np.inf if self.zero is None else self.zero + 1e-12
            return np.where(numbers <= zero, 0.0, 10.0**numbers)
        return np.array(numbers)
