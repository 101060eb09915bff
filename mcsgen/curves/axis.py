"""The scale on which x is fitted: plain numbers, days for dates, seconds, or log₁₀."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsgen.arrays import Array, as_floats, check_choice
from mcsgen.durations import clock_text, from_seconds, seconds_in, to_seconds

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


def _as_seconds(values: Any) -> Array | None:
    """`values` in seconds if they are timedeltas of NumPy, pandas or Python."""
    try:
        raw = np.asarray(values)
    except ValueError:
        return None
    if raw.dtype.kind == "O" and any(isinstance(v, datetime.timedelta) for v in raw.flat[:100]):
        import pandas as pd

        raw = np.asarray(pd.to_timedelta(raw.ravel())).reshape(raw.shape)
    if raw.dtype.kind != "m":
        return None
    if np.datetime_data(raw.dtype)[0] in ("Y", "M"):
        raise ValueError("Months and years have no fixed length; give them as plain numbers.")
    return to_seconds(raw)


def _written_seconds(value: Any) -> float | None:
    """The seconds in text such as '1:30:00'. Of plain numbers, only 0 needs no unit."""
    return seconds_in(value.strip()) if isinstance(value, str) else 0.0 if value == 0 else None


@dataclass(frozen=True)
class Axis:
    """Takes the user's x to the numbers that the spline sees, and back."""

    kind: str = "number"  # "date" is days since 1970-01-01; "duration" is seconds; "log10"
    zero: float | None = None  # where x = 0 sits on a log axis, if the data had one

    def __post_init__(self) -> None:
        check_choice("the kind of axis", self.kind, ("number", "date", "duration", "log10"))

    @classmethod
    def for_values(cls, x: Any, log: bool = False) -> "Axis":
        """The axis for these data. A zero dose goes one decade below the least positive one."""
        if _as_dates(x) is not None:
            if log:
                raise ValueError("log_x=True (--log-x) does not apply to dates; leave it out.")
            return cls("date")
        if _as_seconds(x) is not None:
            if log:
                raise ValueError(
                    "log_x=True takes plain numbers; divide the durations by a unit first, such "
                    "as np.timedelta64(1, 'h')."
                )
            return cls("duration")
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
        if self.kind == "duration":
            return self._seconds(values, name)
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

    @staticmethod
    def _seconds(values: Any, name: str) -> Array:
        seconds = _as_seconds(values)
        if seconds is None:
            written = np.asarray(values, dtype=object)
            found = [_written_seconds(value) for value in written.flat]
            if None in found:
                raise ValueError(
                    f"The curve was fitted to durations, so {name} must be durations too, such "
                    f"as '1:30:00' or '90min'; got {written.flat[found.index(None)]!r:.60}."
                )
            seconds = np.array(found, dtype=float).reshape(written.shape)
        if np.isnan(seconds).any():
            raise ValueError(
                f"{name} has {np.isnan(seconds).sum()} missing durations (NaT); drop them."
            )
        return seconds

    def stored(self, values: Any) -> Array:
        """The user's x as a document can hold it, and `encode` read it again."""
        if self.kind == "duration":
            return np.asarray(np.vectorize(clock_text, otypes=[str])(self.encode(values)))
        return self.decode(self.encode(values)) if self.kind == "date" else as_floats("x", values)

    def decode(self, numbers: Array) -> Array:
        """The user's x for numbers on the fitting scale. A time that is not finite is NaT."""
        if self.kind == "date":
            finite = np.isfinite(numbers)
            ticks = np.rint(np.where(finite, numbers, 0) * MICROSECONDS_A_DAY).astype(np.int64)
            return np.where(finite, ticks.astype("datetime64[us]"), np.datetime64("NaT"))
        if self.kind == "duration":
            return from_seconds(numbers)
        if self.kind == "log10":
            zero = -np.inf if self.zero is None else self.zero + 1e-12
            return np.where(numbers <= zero, 0.0, 10.0**numbers)
        return np.array(numbers)
