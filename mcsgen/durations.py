"""Lengths of time as text, for the table reader, the axis, plots and outputs alike."""

import re

import numpy as np

from mcsgen.arrays import Array

_UNITS = {
    r"w|wks?|weeks?": 604_800.0,
    r"d|days?": 86_400.0,
    r"h|hrs?|hours?": 3600.0,
    r"m|mins?|minutes?": 60.0,
    r"s|secs?|seconds?": 1.0,
    r"ms|msecs?": 1e-3,
}
_AMOUNT = r"(\d+(?:[.,]\d+)?) ?"
_SPELT = re.compile(
    "(?:PT?)?" + "".join(rf"(?:{_AMOUNT}(?:{unit})[ ,T]*)?" for unit in _UNITS),
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?:(?P<days>-?\d+)(?: ?d(?:ays?)?,? \+?|[-.](?=\d+:\d\d:))|(?P<minus>-))?"
    r"(?P<first>\d+):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d+)?"
    r"(?: ?(?P<half>[AP])\.?M\.?)?",
    re.IGNORECASE,
)


def _clock_seconds(clock: re.Match[str], minutes_first: bool) -> float:
    first, fraction = int(clock["first"]), float((clock["fraction"] or "0").replace(",", "."))
    if clock["half"]:
        first = first % 12 + 12 * (clock["half"].upper() == "P")
    seconds = 60 * first + int(clock["second"])
    if clock["third"] or clock["half"] or clock["days"] or not (minutes_first or clock["fraction"]):
        seconds = 60 * seconds + int(clock["third"] or 0)
    return 86_400 * int(clock["days"] or 0) + (seconds + fraction) * (-1 if clock["minus"] else 1)


def seconds_in(text: str, minutes_first: bool = False) -> float | None:
    """The seconds in 26:30:00, 1 day 2:30:00, 2:30 PM, 1h 30min or PT90M; None for other text.

    2:30 is hours and minutes, unless `minutes_first`.
    """
    if clock := _CLOCK.fullmatch(text):
        return _clock_seconds(clock, minutes_first)
    spelt = _SPELT.fullmatch(text.removeprefix("-"))
    if not spelt or not any(spelt.groups()) or re.match("[^T]*M$", text):  # months, or molar
        return None
    parts = zip(spelt.groups(), _UNITS.values(), strict=True)
    total = sum(float(amount.replace(",", ".")) * size for amount, size in parts if amount)
    return -total if text.startswith("-") else total


def clock_text(seconds: float) -> str:
    """h:mm:ss, with hours past 24 and a fraction of a second if there is one."""
    if not np.isfinite(seconds):
        return "NaT"
    whole, micro = divmod(round(abs(seconds) * 1e6), 1_000_000)
    sign = "-" if seconds < 0 and (whole or micro) else ""
    fraction = f".{micro:06}".rstrip("0") if micro else ""
    return f"{sign}{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}{fraction}"


def to_seconds(durations: Array) -> Array:
    """timedelta64 as floats, NaN for NaT."""
    return np.asarray(durations / np.timedelta64(1, "s"))


def from_seconds(seconds: Array) -> Array:
    """Floats as timedelta64, NaT for what is not finite."""
    finite = np.isfinite(seconds)
    ticks = np.rint(np.where(finite, seconds, 0) * 1e6).astype(np.int64)
    return np.where(finite, ticks.astype("timedelta64[us]"), np.timedelta64("NaT", "us"))
