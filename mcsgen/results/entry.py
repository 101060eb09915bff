"""One curve with what was asked of it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from mcsgen import Band, BareSpline, Finding
from mcsgen.arrays import Array, all_missing
from mcsgen.texts import interval_in_words, open_ends, readable

if TYPE_CHECKING:
    from mcsgen import BarePosteriorSpline

Estimator: TypeAlias = "BareSpline | BarePosteriorSpline"

TAKEN = ("level", "n_boot", "resample", "random_state")  # by the interval of a dose
VAGUE = 0.75  # of the range of x
ASKED_BY = {"effective_dose": "percent", "inverse": "y"}


class Dose(NamedTuple):
    """An x with its interval, or a ratio of two; and what a reader must know of it."""

    values: Array  # the estimate, lower and upper
    note: str = ""

    def missing(self, note: str) -> "Dose":
        """With no values."""
        return Dose(all_missing(3, self.values), note)

    def in_words(self, log_x: bool) -> str:
        """Such as "2.8 (2.1 to 3.4)", or "> 8.9"."""
        (interval,) = interval_in_words(self.values[1:2], self.values[2:], log_x)
        if not np.isnan(self.values[0]):
            return f"{readable(self.values[:1], 3)[0]} ({interval})"
        if interval == "not bounded":
            return self.note
        return f"{self.note} ({interval})" if " to " in interval else interval


def band_keywords(fit: Estimator, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those that this fit's bands take. A posterior band draws no replicates."""
    return dict(arguments) if isinstance(fit, BareSpline) else {"level": arguments["level"]}


def doses_of(
    fit: Estimator, kind: str, values: Sequence[float], band: Mapping[str, Any] | None
) -> dict[str, Array]:
    """The columns percent or y, and x; and with `band` lower and upper. Or none."""
    if not len(values):
        return {}
    columns = {ASKED_BY[kind]: np.array(values), "x": getattr(fit, kind)(values)}
    if band is not None:
        keywords = band_keywords(fit, {name: band[name] for name in TAKEN if name in band})
        columns["lower"], columns["upper"] = getattr(fit, f"{kind}_interval")(values, **keywords)
    return columns


def dose_name(asked: str, value: float) -> str:
    """Such as ed50, or inverse0.5."""
    return f"{'ed' if asked == 'percent' else 'inverse'}{value:.10g}"


def dose_title(name: str) -> str:
    """Such as ED50, or x at 0.5."""
    return name.replace("ed", "ED").replace("inverse", "x at ").replace("_", " ")


@dataclass(frozen=True)
class Entry:
    """A fit, its band across the data, and its doses."""

    fit: Estimator
    band: Band
    effective_doses: dict[str, Array]
    inverses: dict[str, Array]
    lines: Array | None = None  # of the rows in a file
    warnings: list[str] = field(default_factory=list)

    @property
    def kinds(self) -> list[str]:
        """Of its findings."""
        return list(dict.fromkeys(finding.kind for finding in self.fit.diagnostics_))

    def lines_of(self, finding: Finding) -> tuple[int, ...]:
        """A finding's rows, as the file numbers them if there is one."""
        rows = finding.rows if self.lines is None else self.lines[list(finding.rows)].tolist()
        return tuple(dict.fromkeys(rows))

    def paragraphs(self) -> list[str]:
        """The findings in full."""
        numbered = (
            () if self.lines is None else ("Wells" if self.lines.dtype.kind == "U" else "Lines",)
        )
        findings = (replace(each, rows=self.lines_of(each)) for each in self.fit.diagnostics_)
        return [finding.paragraph(*numbered) for finding in findings]

    def _dose(self, values: Array, effective: bool) -> Dose:
        first, last = self.band.x[[0, -1]]
        below, above = open_ends(values[1:2], values[2:], self.fit.log_x)
        if effective:  # its interval stops at the ends of the data
            below, above = below | (values[1] <= first), above | (values[2] >= last)
        notes = {
            (True, True): "not bounded by the data",
            (True, False): "one-sided: may lie below the least x",
            (False, True): "one-sided: may lie above the greatest x",
        }
        found = [notes.get((bool(below[0]), bool(above[0])), "")]
        if np.isnan(values[0]):
            found = ["not reached"]
        elif effective:
            found += re.findall("not levelled off at its .*? x", " ".join(self.warnings))[:1]
        return Dose(values, ", and ".join(filter(None, found)))

    def _spans(self, lower: Any, upper: Any) -> float:
        """The share of the range of x, on the fitting scale."""
        return float(np.mean((self.band.x >= lower) & (self.band.x <= upper)))

    def doses(self, responds: bool, ranked: bool) -> dict[str, Dose]:
        """By their names. A curve with no response has none, only the limit of one not reached.

        Where curves are `ranked`, a dose that could lie nearly anywhere keeps its limits only.
        """
        found = {}
        for asked, columns in (("percent", self.effective_doses), ("y", self.inverses)):
            for value, *values in zip(*columns.values(), strict=True):
                dose = self._dose(np.array(values), asked == "percent")
                if not responds and (asked == "percent" or not np.isnan(values[0])):
                    dose = dose.missing("no response")
                elif ranked and asked == "percent" and self._spans(*values[1:]) > VAGUE:
                    dose = Dose(dose.values.copy(), "not determined")
                    dose.values[0] = None
                found[dose_name(asked, value)] = dose
        return found
