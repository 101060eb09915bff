"""A grouped table as one array of wells, by curve, replicate and dose."""

import logging
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array, check_choice
from mcsgen.curves.axis import Axis
from mcsgen.generators.posterior.screen_design import ScreenDesign

log = logging.getLogger(__name__)

LEAST_CURVES, LEAST_DOSES, MOST_DOSES, MOST_READINGS = 10, 4, 64, 50
ROUNDING = 0.002  # of the range of x; doses so close are one
SHARED = 0.3  # of the curves have each dose of the design, at the least
MOST_LEFT_OUT = 0.2  # of the rows


class Wells(NamedTuple):
    """The curves that follow the design."""

    design: ScreenDesign
    y: Array  # (curves, replicates, doses), in the user's units; NaN where there is no reading
    rows: Array  # for each curve, one of its rows in the table


def _shared_doses(doses: Array, curve: Array, log_x: bool) -> list[float]:
    if (axis := Axis.for_values(doses, log_x)).kind not in ("number", "log10"):
        raise ValueError("A screen's x must be plain numbers. Convert dates and durations first.")
    values, which, counts = np.unique(doses, return_inverse=True, return_counts=True)
    x = axis.encode(values)
    alike = np.append(0, np.cumsum(np.diff(x) > ROUNDING * np.ptp(x)))
    curves = np.bincount(np.unique([alike[which], curve], axis=1)[0])
    shared = np.flatnonzero(curves >= SHARED * (curve.max() + 1))
    if not LEAST_DOSES <= len(shared) <= MOST_DOSES:
        raise ValueError(
            f"The curves share {len(shared)} doses, and a screen needs {LEAST_DOSES} to "
            f"{MOST_DOSES}. Check data.x and data.log_x. If each curve has its own range, give x "
            "as a share of its top dose."
        )
    return [float(values[np.argmax(counts * (alike == each))]) for each in shared]


def _slots(curve: Array, dose: Array, replicate: Array) -> Array:
    """Each row's place among its curve's replicates. A repeated well opens a further one."""
    seen: Counter[tuple[int, int, int]] = Counter()
    slots: dict[int, dict[tuple[int, int], int]] = {}
    found = np.empty(len(curve), int)
    for row, well in enumerate(zip(curve.tolist(), replicate.tolist(), dose.tolist(), strict=True)):
        own = slots.setdefault(well[0], {})
        found[row] = own.setdefault((well[1], seen[well]), len(own))
        seen[well] += 1
    if found.max() >= MOST_READINGS:
        raise ValueError(
            f"One curve has {found.max() + 1} replicates, and the most is {MOST_READINGS}. Check "
            "that data.group names every column that tells curves apart, and data.replicate."
        )
    return found


def _direction(y: Array, asked: str) -> str:
    check_choice("data.direction", asked, ("auto", "increasing", "decreasing"))
    if asked != "auto":
        return asked
    low, high = map(np.nanmean, np.array_split(y, 2, axis=2))
    return "increasing" if high > low else "decreasing"


def wells_of(
    doses: Array, y: Array, curve: Array, replicate: Array, log_x: bool, direction: str
) -> Wells:
    """For rows whose curves and replicates are numbered from 0."""
    design = ScreenDesign(_shared_doses(doses, curve, log_x), log_x, "increasing", (), 0, 0, 1)
    dose, count = design.index_of(doses), len(design.doses)
    held = np.bincount(
        np.unique([curve, dose], axis=1)[0], np.unique([curve, dose], axis=1)[1] >= 0
    )
    rows = np.flatnonzero((dose >= 0) & (2 * held[curve] >= count))
    if lost := len(y) - len(rows):
        what = "at a dose that few curves have, or of a curve with under half of the doses"
        if lost > MOST_LEFT_OUT * len(y):
            raise ValueError(
                f"The curves do not share one design: {lost:,} of {len(y):,} rows are {what}. "
                "Train on each design by itself."
            )
        log.info("Left out %s row(s) %s.", lost, what)
    _, first, curve = np.unique(curve[rows], return_index=True, return_inverse=True)
    if len(first) < LEAST_CURVES:
        raise ValueError(
            f"The table has {len(first)} curve(s). Training needs {LEAST_CURVES}, and gains from "
            "a few hundred. Check data.group, or use --generator posterior."
        )
    if not y[rows].std():
        raise ValueError("y is the same in every row. Check data.y.")
    slot = _slots(curve, dose[rows], replicate[rows])
    wells = np.full((len(first), slot.max() + 1, count), np.nan)
    wells[curve, slot, dose[rows]] = y[rows]
    centre, scale = (float(f"{value:.9g}") for value in (y[rows].mean(), y[rows].std()))
    design = replace(design, direction=_direction(wells, direction), centre=centre, scale=scale)
    kept = ~design.dose_means(curve, dose[rows], y[rows], len(first)).run_against()
    if kept.sum() < max(LEAST_CURVES, len(kept) / 2):
        raise ValueError(
            f"Only {kept.sum()} curves may be {design.direction}. Check data.direction."
        )
    if not kept.all():
        log.info("Left out %s curve(s) that are not %s.", (~kept).sum(), design.direction)
    replicates = np.isfinite(wells[kept]).sum(1).max(0).tolist()
    design = replace(design, curves=int(kept.sum()), replicates=replicates)
    return Wells(design, wells[kept], rows[first[kept]])
