"""Numbers, intervals and users' names as text for people."""

from typing import Any

import numpy as np

from mcsgen.arrays import Array
from mcsgen.durations import clock_text, from_seconds, to_seconds


def printable(name: str) -> str:
    """`name` without characters that would act on a terminal or break a figure."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in name)


def listed(values: Array) -> list[Any]:
    """Numbers as floats, durations as h:mm:ss, and dates as ISO text, to the day if that is all."""
    if values.dtype.kind == "m":
        return list(map(clock_text, to_seconds(values).tolist()))
    if values.dtype.kind != "M":
        return list(values.tolist())
    known = values[~np.isnat(values)]
    unit = next(u for u in ("D", "s", "us") if (known == known.astype(f"datetime64[{u}]")).all())
    return list(np.datetime_as_string(values.astype(f"datetime64[{unit}]")).tolist())


def readable(values: Array, digits: int = 4) -> list[str]:
    """Values as text, with more digits than `digits` where it takes them to tell them apart."""
    if not len(values):
        return []
    if values.dtype.kind == "m" and np.ptp(values) > np.timedelta64(10, "m"):
        values = from_seconds(np.rint(to_seconds(values)))
    if values.dtype.kind in "mM":
        return listed(values)
    spread = np.ptp(finite) if len(finite := values[np.isfinite(values)]) else 0
    extra = int(np.log10(np.abs(finite).max() / spread)) if spread > 0 else 0
    texts = (f"{value:.{min(digits + max(extra, 0), 15)}g}" for value in values)
    return [
        f"{float(text):.0f}" if text.endswith(("e+03", "e+04", "e+05")) else text for text in texts
    ]


def p_in_words(p: float, equals: str = "") -> str:
    """A p-value, to two digits and no further out than its approximations can be trusted."""
    return "< 1e-9" if p < 1e-9 else f"{equals}{p:.2g}"


def open_ends(lower: Array, upper: Array, log_x: bool) -> tuple[Array, Array]:
    """Which intervals the data leave open below, and which above."""
    return ~np.isfinite(lower) | (lower == 0 if log_x else False), ~np.isfinite(upper)


def interval_in_words(lower: Array, upper: Array, log_x: bool) -> list[str]:
    """Intervals such as "2.1 to 3.4", or "> 8.9" where the data bound one side only."""
    texts = []
    for index, ends in enumerate(zip(*open_ends(lower, upper, log_x), strict=True)):
        pair = np.array([lower[index], upper[index]])[~np.array(ends)]
        form = {(False, False): "{} to {}", (False, True): "> {}", (True, False): "< {}"}
        texts.append(form.get(ends, "not bounded").format(*readable(pair, digits=3)))
    return texts
