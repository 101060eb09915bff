"""A curve as the paths of a small SVG. Thousands fit in one page, which matplotlib's would not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from mcsgen.arrays import Array
from mcsgen.plots.x_axis import log_labels, log_ticks
from mcsgen.texts import readable

LEFT, RIGHT, TOP, BOTTOM = 140, 980, 20, 560  # of the frame, as the report's template has it
Ticks = list[tuple[float, str]]


class Trace(NamedTuple):
    """One curve's band, its rows, and its doses with their limits and heights."""

    band: Any
    rows: Mapping[str, Array] | None = None
    doses: Sequence[tuple[Array, Any]] = ()
    name: str = ""


@lru_cache(maxsize=256)
def _ticks(low: float, high: float, dtype: str = "float64", log: bool = False) -> Ticks:
    if log:
        ticks = log_ticks(10**low, 10**high, 45)
        return list(zip(np.log10(ticks), log_labels(ticks), strict=True))
    if dtype != "float64":
        times = np.linspace(low, high, 7)[1::2].astype(np.int64).astype(dtype)
        times = times.astype(f"{times.dtype.kind}8[{'D' if high - low > 6e11 else 's'}]")
        texts = [text[5:16] if "T" in text[10:] else text for text in readable(times)]
        return list(zip(times.astype(dtype).astype(float), texts, strict=True))
    ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    return list(zip(ticks, readable(ticks), strict=True))


def _path(x: Array, y: Array, form: str = " {} {}") -> str:
    shown = np.isfinite(x) & np.isfinite(y)
    return "".join(map(form.format, *(np.rint(a[shown]).astype(int).tolist() for a in (x, y))))


@dataclass(frozen=True)
class _Frame:
    """Takes values to their places. On a log axis, 0 stands a decade below the `least` other x."""

    x: tuple[float, float]
    y: tuple[float, float]
    least: float | None

    def across(self, numbers: Array) -> Array:
        return np.interp(numbers, self.x, (LEFT + 20, RIGHT - 20))

    def scaled(self, x: Array) -> Array:
        x = np.asarray(x).astype(float)
        return x if self.least is None else np.log10(np.maximum(x, self.least / 10))

    def up(self, y: Array) -> Array:
        share = (y - self.y[0]) / (self.y[1] - self.y[0])
        return np.asarray(BOTTOM + np.clip(share, -1, 2) * (TOP - BOTTOM))

    def paths(self, trace: Trace, most: int, step: int) -> dict[str, str]:
        band = trace.band
        rows = (
            np.flatnonzero(band.x >= self.least * (1 - 1e-9))
            if self.least
            else np.arange(len(band.x))
        )
        rows = np.append(rows[:-1:step], rows[-1])
        x, (fit, lower, upper) = (
            self.across(self.scaled(band.x)), self.up(np.array([band.fit, band.lower, band.upper]))
        )  # fmt: skip
        found = {
            "band": f"M{_path(x[rows], lower[rows])}{_path(x[rows[::-1]], upper[rows[::-1]])}z",
            "line": f"M{_path(x[rows], fit[rows])}",
        }
        if self.least and band.x[0] == 0:
            found["band"] += f"M{x[0] - 9:.0f} {lower[0]:.0f}h18V{upper[0]:.0f}h-18z"
            found["line"] += f"M{x[0] - 7:.0f} {fit[0]:.0f}h14"
        if trace.rows is not None:
            x, y = self.across(self.scaled(trace.rows["x"])), self.up(trace.rows["y"])
            kept = np.random.default_rng(0).permutation(len(x))[:most] if len(x) > most else ...
            x, y, wild = x[kept], y[kept], trace.rows["outlier"][kept]
            found["rows"] = _path(x[~wild], y[~wild], "M{} {}h0")
            at_edge = np.clip(y[wild], TOP + 9, BOTTOM - 9)
            found["outliers"] = _path(x[wild] - 8, at_edge - 8, "M{} {}l16 16m0-16l-16 16")
        found["dose"] = ""
        for values, height in trace.doses:
            ends = np.where(np.isnan(values), band.x[[0, 0, -1]], values)
            (at, low, high), y = self.across(self.scaled(ends)), self.up(height)
            found["dose"] += f"M{low:.0f} {y:.0f}H{high:.0f}M{at:.0f} {y - 12:.0f}v24"
        return found


class Sketch(NamedTuple):
    """What the template draws."""

    labels: tuple[str, str]
    axes: str
    x_ticks: list[tuple[int, str]]
    y_ticks: list[tuple[int, str]]
    traces: list[dict[str, str]]
    names: list[str]
    remark: str

    @classmethod
    def of(
        cls, traces: Sequence[Trace], labels: tuple[str, str], log_x: bool,
        limits: tuple[float, float] | None, most: int, step: int,
    ) -> "Sketch":  # fmt: skip
        """With at most `most` rows and every `step`th point of a band. No `limits` centres on 0."""
        x = np.concatenate([each.rows["x"] if each.rows else each.band.x for each in traces])
        least, band = float(x[x > 0].min()) if log_x else None, traces[0].band
        if log_x and traces[0].rows is None and x[0] == 0:
            least = 10 * x[1] ** 2 / x[2]  # the grid is even from a decade below it
        reach = 1.1 * np.nanmax(np.abs([band.lower, band.upper])) or 1.0
        numbers = _Frame((0, 1), (0, 1), least).scaled(x)
        frame = _Frame((numbers.min(), numbers.max()), limits or (-reach, reach), least)
        start = np.log10(least) - 1e-9 if least else frame.x[0]
        ticks = [(frame.x[0], "0")] * bool(least and x.min() == 0)
        ticks += _ticks(start, frame.x[1] + 1e-9 * log_x, str(x.dtype), log_x)
        x_ticks = [(round(float(frame.across(np.array(at)))), text) for at, text in ticks]
        y_ticks = [(round(float(frame.up(np.array(at)))), text) for at, text in _ticks(*frame.y)]
        axes = f"M{LEFT} {TOP}V{BOTTOM}H{RIGHT}" + "".join(f"M{at} {BOTTOM}v8" for at, _ in x_ticks)
        axes += "".join(f"M{LEFT} {at}h-7" for at, _ in y_ticks)
        axes += "" if limits else f"M{LEFT} {(TOP + BOTTOM) // 2}H{RIGHT}"
        count = max(len(each.rows["x"]) if each.rows else 0 for each in traces)
        return cls(
            labels, axes, x_ticks, y_ticks, [frame.paths(each, most, step) for each in traces],
            [each.name for each in traces if each.name],
            f"{most:,} of {count:,} rows are drawn." * (count > most),
        )  # fmt: skip
