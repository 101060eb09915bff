"""The report: one HTML page that needs nothing else. Its template escapes all that it is given."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

import mcsgen
from mcsgen.arrays import Array
from mcsgen.files import PathLike, write_text
from mcsgen.plots.sketch import Sketch, Trace
from mcsgen.results import table
from mcsgen.results.contrasts import Key, name_of
from mcsgen.results.curve_set import FALSE_DISCOVERIES
from mcsgen.results.entry import Dose, dose_title
from mcsgen.results.panels import y_range
from mcsgen.texts import p_in_words, printable, readable

if TYPE_CHECKING:
    from mcsgen import CurveSet

MOST_OPEN = 12  # curves that are shown without a click
POINTS_A_PAGE, POINTS_A_CURVE, LINE_POINTS_A_PAGE = 200_000, 3000, 60_000


class Cell(NamedTuple):
    """Text, and the number by which it sorts if it has one."""

    text: str
    number: float | None = None


def _number(value: float, text: str | None = None) -> Cell:
    if np.isnan(value):
        return Cell("")
    return Cell(text or readable(np.array([value]), 3)[0], float(f"{value:.6g}"))


def _dose(dose: Dose, log_x: bool) -> Cell:
    size = None if np.isnan(dose.values[0]) else float(dose.values[:1].astype(float)[0])
    return Cell(dose.in_words(log_x), size and float(f"{size:.12g}"))


def _cells(curves: "CurveSet", key: Key) -> dict[str, Cell]:
    entry, q = curves.entries[key], curves.q_values[key]
    doses = table.doses_and_ratios(curves, key).items()
    cells = {dose_title(name): _dose(dose, entry.fit.log_x) for name, dose in doses}
    if contrast := curves.contrasts.get(key):
        cells["adjusted p"] = _number(contrast.p_adjusted, p_in_words(contrast.p_adjusted))
    return cells | {
        "responds": Cell("yes" if curves.responds[key] else "no"),
        "q": _number(q, p_in_words(q)),
        "first": _number(entry.band.fit[0]),
        "last": _number(entry.band.fit[-1]),
        "findings": Cell(", ".join(entry.kinds).replace("_", " ")),
    }


def _sketches(curves: "CurveSet", key: Key, limits: tuple[float, float]) -> list[Sketch]:
    entry, contrast, count = curves.entries[key], curves.contrasts.get(key), len(curves.entries)
    most = min(POINTS_A_CURVE, max(POINTS_A_PAGE // (count + len(curves.contrasts)), 30))
    step = int(np.clip(200 * (count + 2 * len(curves.contrasts)) // LINE_POINTS_A_PAGE, 1, 8))
    traces = []
    for each in [contrast.reference, key] if contrast else [key]:
        own, name = curves.entries[each], printable(name_of(each)) if contrast else ""
        doses: list[Array] = [dose.values for dose in curves.doses[each].values()]
        marks = [(x, own.fit.predict(x[0])) for x in doses if not np.isnan(x[0])]
        traces.append(Trace(own.band, own.fit.observations(), marks, name))
    log_x, (x, y) = entry.fit.log_x, entry.fit.labels_
    found = [Sketch.of(traces, (x, y), log_x, limits, most, step)]
    if contrast:
        band = contrast.both.difference_band()
        found.append(Sketch.of([Trace(band)], (x, f"difference in {y}"), log_x, None, most, step))
    return found


def _curve(curves: "CurveSet", key: Key, limits: tuple[float, float]) -> dict[str, Any]:
    entry, contrast = curves.entries[key], curves.contrasts.get(key)
    texts = {}
    for name, dose in table.doses_and_ratios(curves, key).items():
        text = dose.in_words(entry.fit.log_x)
        texts[dose_title(name)] = text if dose.note in ("", text) else f"{text}; {dose.note}"
    if contrast:
        p, adjusted = (p_in_words(p, "= ") for p in (contrast.both.p_value, contrast.p_adjusted))
        texts["against"] = (
            f"{name_of(contrast.reference)}: p {p} of one common curve; adjusted p {adjusted}"
        )
    elif key in curves.uncompared:
        texts["not compared"] = curves.uncompared[key]
    said = {finding.message for finding in entry.fit.diagnostics_}
    others = [text for text in entry.warnings if text not in said]
    findings = [" ".join(text.split()).partition(": ")[2] for text in entry.paragraphs()]
    return {
        "key": [*map(printable, key)],
        "cells": _cells(curves, key),
        "sketches": _sketches(curves, key, limits),
        "facts": texts,
        "findings": findings + others,
        "summary": entry.fit.summary().split("\n\n")[0].partition("\n")[2],
    }


def save(curves: "CurveSet", path: PathLike, read: Sequence[str], command: str) -> None:
    """Write the page."""
    limits, entries = y_range(curves.entries.values()), curves.entries.values()
    keys = curves.ranked
    with warnings.catch_warnings(action="ignore"):  # each curve's entry has them
        shown = [_curve(curves, key, limits) for key in keys]
    first = next(iter(entries))
    environment = Environment(
        loader=PackageLoader("mcsgen.results", "."), autoescape=True, undefined=StrictUndefined,
        trim_blocks=True, lstrip_blocks=True,
    )  # fmt: skip
    page = environment.get_template("report.html").render(
        labels=[*map(printable, first.fit.labels_)],
        by=[*map(printable, curves.by)],
        curves=shown,
        columns=list(max((curve["cells"] for curve in shown), key=len)),
        opened=len(shown) <= MOST_OPEN,
        responding=sum(curves.responds.values()),
        false_discoveries=f"{FALSE_DISCOVERIES:.0%}",
        failed={printable(name_of(key)): reason for key, reason in curves.failed.items()},
        reference=curves.reference,
        findings=Counter(kind.replace("_", " ") for entry in entries for kind in entry.kinds),
        rows=sum(entry.fit.n_rows_ for entry in entries),
        band=replace(first.band, level=100 * first.band.level),
        by_network=not isinstance(first.fit, mcsgen.BareSpline),
        read=[*map(printable, read)],
        command=printable(command),
        version=mcsgen.__version__,
    )
    write_text(path, page)
