"""The row of each curve."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mcsgen.results.contrasts import Key, name_of
from mcsgen.results.entry import Dose

if TYPE_CHECKING:
    from mcsgen import CurveSet


def ratios(curves: "CurveSet", key: Key) -> dict[str, Dose]:
    """Of a curve's doses to its reference's, by names such as ed50_ratio."""
    kind = "ratio" if curves.entries[key].fit.log_x else "difference"
    found = curves.contrasts[key].ratios if key in curves.contrasts else {}
    return {f"{name}_{kind}": ratio for name, ratio in found.items()}


def doses_and_ratios(curves: "CurveSet", key: Key) -> dict[str, Dose]:
    """A curve's own doses, and then their `ratios`."""
    return curves.doses[key] | ratios(curves, key)


def note(curves: "CurveSet", key: Key) -> str:
    """All that qualifies the figures in a curve's row."""
    if key in curves.failed:
        return f"not fitted: {curves.failed[key]}"
    doses = doses_and_ratios(curves, key).items()
    notes = [f"{name}: {dose.note}" for name, dose in doses if dose.note]
    if not curves.responds[key] and "no_response" not in curves.entries[key].kinds:
        notes.insert(0, "among so many curves, its change may be chance")
    if key in curves.uncompared:
        notes.append(f"not compared: {curves.uncompared[key]}")
    return "; ".join(notes)


def _cells(doses: Mapping[str, Dose]) -> dict[str, Any]:
    return {
        name + ending: value
        for name, dose in doses.items()
        for ending, value in zip(("", "_lower", "_upper"), dose.values, strict=True)
    }


def _row(curves: "CurveSet", key: Key) -> dict[str, Any]:
    entry = curves.entries[key]
    row = {
        "rows": entry.fit.n_rows_,
        "direction": entry.fit.direction_ or "none",
        "responds": curves.responds[key],
        "p_value": entry.fit.p_value_,
        "first": entry.band.fit[0],
        "last": entry.band.fit[-1],
        "sigma": entry.fit.sigma_,
        **_cells(curves.doses[key]),
        "findings": "; ".join(entry.kinds),
        "note": note(curves, key),
        "q_value": curves.q_values[key],
    }
    if contrast := curves.contrasts.get(key):
        row |= {"reference": name_of(contrast.reference), **_cells(ratios(curves, key))}
        row |= {"p_common": contrast.both.p_value, "p_adjusted": contrast.p_adjusted}
    return row


def rows(curves: "CurveSet") -> tuple[list[str], list[list[Any]]]:
    """The header and the rows. A group that could not be fitted has a row too."""
    found = {key: _row(curves, key) for key in curves.ranked}
    found |= {key: {"responds": False, "note": note(curves, key)} for key in curves.failed}
    columns = max(([*row] for row in found.values()), key=len)
    empty = {
        name: "" if name in ("direction", "findings", "reference") else np.nan for name in columns
    }
    header = [f"{name} (group)" if name in columns else name for name in curves.by] + columns
    return header, [[*key, *(empty | row).values()] for key, row in found.items()]
