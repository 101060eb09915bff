"""Each group against its reference."""

import difflib
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

import mcsgen
from mcsgen.findings import quoted
from mcsgen.results.adjustment import holm
from mcsgen.results.entry import Dose, Entry, dose_name
from mcsgen.texts import open_ends

if TYPE_CHECKING:
    from mcsgen.estimators.comparison import Comparison

Key = tuple[str, ...]  # a curve's value in each column that tells the curves apart


def name_of(key: Key) -> str:
    """As the summary and the plots show it."""
    return ", ".join(key)


@dataclass(frozen=True)
class Contrast:
    """One curve against its reference."""

    reference: Key
    both: "Comparison"
    ratios: dict[str, Dose]
    p_adjusted: float = np.nan


def references(keys: Collection[Key], name: str) -> dict[Key, Key]:
    """Each other curve's reference: the curve of this name, or its like with this one value."""
    if whole := [key for key in keys if name_of(key) == name]:
        return {key: whole[0] for key in keys if key != whole[0]}
    places = {at for key in keys for at, value in enumerate(key) if value == name}
    if len(places) > 1:
        raise ValueError(
            f"{name!r} is a value of several group columns. To compare with one curve, give its "
            f"whole name, such as {name_of(next(key for key in keys if name in key))!r}."
        )
    if not places:
        values = list(dict.fromkeys(value for key in keys for value in key))
        near = difflib.get_close_matches(name, values, 3) if len(values) > 8 else []
        raise ValueError(
            f"There is no group {name!r} to compare with. Choose one such as "
            f"{quoted([*map(repr, near or values)])}."
        )
    at = places.pop()
    return {key: (*key[:at], name, *key[at + 1 :]) for key in keys if key[at] != name}


def _ratios(both: "Comparison", entry: Entry, *doses: Mapping[str, Dose]) -> dict[str, Dose]:
    found = {}
    for asked, columns in (("percent", entry.effective_doses), ("y", entry.inverses)):
        for value in columns.get(asked, ()):
            name, values = dose_name(asked, value), np.array(both.dose_ratio(**{asked: value}))
            one_sided = np.any(open_ends(values[1], values[2], entry.fit.log_x))
            found[name] = Dose(values, "one-sided" if one_sided else "")
            if lacking := [own[name].note for own in doses if np.isnan(own[name].values[0])]:
                # A level that is not reached may still bound the ratio.
                known = Dose(values, lacking[0])
                found[name] = known if np.isnan(values[0]) else known.missing(lacking[0])
    return found


def contrasts(
    entries: Mapping[Key, Entry], pairs: Mapping[Key, Key],
    doses: Mapping[Key, Mapping[str, Dose]],
    draws: Mapping[str, Any],
) -> tuple[dict[Key, Contrast], dict[Key, str]]:  # fmt: skip
    """Those that can be made, and why the others cannot."""
    found, failed = {}, {}
    for key, reference in pairs.items():
        if reference not in entries:
            failed[key] = f"there is no curve for {name_of(reference)!r}."
            continue
        with warnings.catch_warnings(action="ignore"):  # each curve's entry has them
            try:
                both = mcsgen.compare(entries[reference].fit, entries[key].fit, **draws)
                ratios = _ratios(both, entries[key], doses[key], doses[reference])
                both.set_names(name_of(reference), name_of(key))
                found[key] = Contrast(reference, both, ratios, both.p_value)
            except ValueError as error:
                failed[key] = str(error)
    adjusted = holm(np.array([each.p_adjusted for each in found.values()], dtype=float))
    pairs_of = zip(found.items(), adjusted.tolist(), strict=True)
    return {key: replace(each, p_adjusted=p) for (key, each), p in pairs_of}, failed
