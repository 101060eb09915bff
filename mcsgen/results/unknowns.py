"""Readings of unknown samples to their x on a standard curve."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mcsgen.arrays import Array, all_missing
from mcsgen.results.entry import Estimator, band_keywords
from mcsgen.texts import open_ends

if TYPE_CHECKING:
    import pandas as pd

BELOW, ABOVE = "below the lowest standard", "above the highest standard"
BLANK = "not distinguishable from the blank"


def replicates(readings: Array) -> dict[str, Array]:
    """Each row's mean as y, how many readings it has, and their coefficient of variation in %."""
    counts = (~np.isnan(readings)).sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        means = np.nansum(readings, axis=1) / counts
        squares = np.nansum((readings - means[:, None]) ** 2, axis=1)
        cv = 100 * np.sqrt(squares / np.where(counts > 1, counts - 1, np.nan)) / np.abs(means)
    return {"y": means, "readings": counts, "cv_percent": cv}


def _intervals(fit: Estimator, y: Array, counts: Array, band: Mapping[str, Any]) -> Array:
    """(2, rows). A count of 0 takes y as a level of the true curve."""
    ends = all_missing((2, len(y)), fit.knots_)
    for count in np.unique(counts[known := ~np.isnan(y)]).tolist():
        rows = known & (counts == count)
        ends[:, rows] = fit.inverse_interval(
            y[rows], readings=count or None, **band_keywords(fit, band)
        )
    return ends


def _at_blank_level(fit: Estimator, y: Array, counts: Array, band: Mapping[str, Any]) -> Array:
    """Which readings a sample with nothing in it could give, or one far below the standards."""
    try:
        standards = np.unique(fit.observations()["x"])
        if standards.dtype.kind != "f" or not (standards[0] == 0 or fit.log_x):
            return np.zeros(len(y), dtype=bool)
        with warnings.catch_warnings(action="ignore"):
            lower, upper = _intervals(fit, y, counts, band)
    except ValueError:  # exact data, or a fit saved without its data, show no noise
        return np.zeros(len(y), dtype=bool)
    if standards[0] == 0:
        return np.asarray(lower <= 0)
    return np.asarray((lower <= standards[0]) & (upper >= standards[1]))


def found_at(
    fit: Estimator, y: Array, counts: Array, band: Mapping[str, Any], banded: bool, noisy: bool
) -> dict[str, Array]:
    """The columns x, perhaps lower and upper, and note. `noisy` says that y are readings."""
    known, x = ~np.isnan(y), all_missing(len(y), fit.knots_)
    x[known] = fit.inverse(y[known])
    first, last = fit.predict(fit.knots_[[0, -1]])
    below = known & np.isnan(x) & (np.abs(y - first) <= np.abs(y - last))
    above = known & np.isnan(x) & ~below
    if fit.log_x and fit.knots_[0] == 0:  # the scale has no place for x short of the least standard
        below |= x < 10 ** (fit.spline_.t[0] + 1) * (1 - 1e-9)
    blank = ~above & (noisy and _at_blank_level(fit, y, np.maximum(counts, 1), band))
    columns, notes = {"x": x}, np.full(len(y), "", dtype=object)
    if banded:
        columns["lower"], columns["upper"] = ends = _intervals(fit, y, counts, band)
        for side, words in zip(open_ends(ends[0], ends[1], fit.log_x), (BELOW, ABOVE), strict=True):
            notes[side] = [
                f"{note} or {words}" if note else f"may be {words}" for note in notes[side]
            ]
    notes[blank], notes[below], notes[above], notes[~known] = BLANK, BELOW, ABOVE, "no reading"
    notes[blank & below] = f"{BELOW}; {BLANK}"
    x[blank | below] = None
    return columns | {"note": notes}


def diluted(columns: dict[str, Array], factors: Array) -> dict[str, Array]:
    """With x and its limits as they were before each sample was diluted by its factor."""
    if columns["x"].dtype.kind != "f":
        raise ValueError("A dilution scales amounts, and this curve's x are times. Leave it out.")
    if (wrong := (factors <= 0) | np.isinf(factors)).any():
        raise ValueError(
            f"A dilution factor must be above 0, such as 10 for 1:10; got {factors[wrong][0]:g}."
        )
    scaled = {name: columns[name] * factors for name in ("x", "lower", "upper") if name in columns}
    lacking = np.isnan(factors) & (columns["note"] == "")
    return columns | scaled | {"note": np.where(lacking, "no dilution factor", columns["note"])}


def read_off(
    fit: Estimator, readings: Any, dilution: Any = 1, level: float = 0.95, n_boot: int = 2000,
    random_state: Any = 0,
) -> "pd.DataFrame":  # fmt: skip
    """A row for each sample: its mean reading y, and the x that gives it, with an interval.

    `readings` has one value for each sample, or a column for each replicate; NaN is a missing one.
    x and its limits are multiplied by `dilution`. A sample outside the standards, or at the level
    of the blank, gets NaN for x, and `note` says why. A pandas index is kept.

    The notes are:

    - "below the lowest standard" or "above the highest standard": x is missing, and its interval
      one-sided. On a log scale the lowest is the least above zero.
    - "not distinguishable from the blank": x is missing, since the reading's interval holds 0. On a
      log scale with no blank, it holds the two lowest standards.
    - "may be below…" or "may be above…": x is given, with a one-sided interval.
    - "no reading" or "no dilution factor": x is missing.
    """
    import pandas as pd

    try:
        table = pd.DataFrame([readings] if np.ndim(readings) == 0 else readings)
        values = table.to_numpy(float, na_value=np.nan)
        factors = np.broadcast_to(np.asarray(dilution, dtype=float), len(values))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"readings must be numbers, and dilution one number or one for each sample ({error})."
        ) from None
    means, band = (
        replicates(values),
        {"level": level, "n_boot": n_boot, "random_state": random_state},
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\d+ value\(s\) of y|The curve is flat")  # see the notes
        found = found_at(fit, means["y"], means["readings"], band, banded=True, noisy=True)
    found = found if (factors == 1).all() else diluted(found, factors)
    return pd.DataFrame({"y": means["y"], **found, **means}, table.index)
