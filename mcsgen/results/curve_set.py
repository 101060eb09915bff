"""`CurveSet`: named curves, ranked and compared."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mcsgen.files import PathLike
from mcsgen.results import sheets, table
from mcsgen.results.adjustment import q_values
from mcsgen.results.contrasts import Contrast, Key, contrasts, references
from mcsgen.results.entry import Dose, Entry, band_keywords, doses_of

if TYPE_CHECKING:
    import pandas as pd

FALSE_DISCOVERIES = 0.05


def _entry(fit: Any, percents: Any, levels: Any, draws: Mapping[str, Any]) -> Entry:
    if not hasattr(fit, "effective_dose"):
        raise ValueError(
            f"CurveSet takes a fitted curve, or a dict of them by name; got a {type(fit).__name__}."
        )
    with warnings.catch_warnings(record=True, action="always") as caught:
        band = fit.confidence_band(**band_keywords(fit, draws))
        asked = ("effective_dose", np.ravel(percents)), ("inverse", np.ravel(levels))
        doses, inverses = (doses_of(fit, kind, values.tolist(), draws) for kind, values in asked)
    return Entry(fit, band, doses, inverses, None, [str(each.message) for each in caught])


class CurveSet:
    """One fitted curve or a whole screen, as a table, pages of panels, or a report.

    Parameters
    ----------
    fits
        A fit, or a dict of them by name. A name may be a tuple, as `DataFrame.groupby` gives.
    by
        What the names are values of, such as `["line", "drug"]`.
    effective_dose, inverse
        Percents for effective doses, and values of y for the x at which each curve has them.
    compare
        The name of a reference curve. With several columns it may be one column's value: each
        curve is then compared with its like in the others.
    """

    def __init__(
        self, fits: Any, by: str | Sequence[str] | None = None, effective_dose: Any = (),
        inverse: Any = (), compare: Any = None, level: float = 0.95, n_boot: int = 2000,
        random_state: Any = 0,
    ) -> None:  # fmt: skip
        named = dict(fits) if isinstance(fits, Mapping) else {(): fits}
        keys = [tuple(map(str, key if isinstance(key, tuple) else [key])) for key in named]
        if len(set(keys)) < max(len(keys), 1) or len({len(key) for key in keys}) > 1:
            raise ValueError("fits needs at least one curve, and distinct names of one length.")
        default = [f"group{at + 1}" for at in range(len(keys[0]))]
        self.by = (
            [by] if isinstance(by, str) else list(by or ["group"] * (len(default) == 1) or default)
        )
        if len(self.by) != len(default):
            raise ValueError(f"by={by!r} must name the {len(default)} parts of {keys[0]!r}.")
        if compare is not None and not np.size(effective_dose) + np.size(inverse):
            effective_dose = 50
        self.draws = {"level": level, "n_boot": n_boot, "random_state": random_state}
        self.entries: dict[Key, Entry] = {
            key: fit if isinstance(fit, Entry) else _entry(fit, effective_dose, inverse, self.draws)
            for key, fit in zip(keys, named.values(), strict=True)
        }
        self.failed: dict[Key, str] = {}  # the groups that have no curve, and why

        q = q_values(np.array([entry.fit.p_value_ for entry in self.entries.values()]))
        self.q_values: dict[Key, float] = dict(zip(keys, q.tolist(), strict=True))
        self.responds = {
            key: "no_response" not in entry.kinds
            and not (len(keys) > 1 and self.q_values[key] > FALSE_DISCOVERIES)
            for key, entry in self.entries.items()
        }
        self.reference = ", ".join(map(str, compare)) if isinstance(compare, tuple) else compare
        self.contrasts: dict[Key, Contrast] = {}
        self.uncompared: dict[Key, str] = {}
        if compare is not None:
            if not (pairs := references(keys, str(self.reference))):
                raise ValueError(f"There is no other curve to compare with {compare!r}.")
            found = contrasts(self.entries, pairs, self.doses, self.draws)
            self.contrasts, self.uncompared = found

    @cached_property
    def doses(self) -> dict[Key, dict[str, Dose]]:
        """Each curve's, by names such as ed50."""
        ranked = len(self.entries) > 1
        return {key: entry.doses(self.responds[key], ranked) for key, entry in self.entries.items()}

    def _rank(self, key: Key) -> tuple[Any, ...]:
        entry, doses = self.entries[key], list(self.doses[key].values())
        if self.responds[key]:
            way = entry.band.fit * np.sign(entry.band.fit[-1] - entry.band.fit[0])
            halfway = entry.band.x[np.argmax(way >= (way[0] + way[-1]) / 2)]
            if not np.isnan(potency := doses[0].values[0] if doses else halfway):
                return 0, potency
        return 2 - self.responds[key], np.nan_to_num(entry.fit.p_value_, nan=1)

    @cached_property
    def ranked(self) -> list[Key]:
        """The curves that respond, by their first dose or else their ED50; then the rest, by p."""
        return sorted(self.entries, key=self._rank)

    def table(self) -> "pd.DataFrame":
        """A row for each curve, with those that respond first and the most potent at the top.

        Those are in the order of their first dose, or else of their ED50. The columns are:

        - the groups, `rows`, `direction` and `sigma`; `first` and `last`, the curve's values at its
          ends;
        - `p_value` of no change along x, its Benjamini–Hochberg `q_value`, and `responds`;
        - each dose, such as `ed50` or `inverse50`, with `_lower` and `_upper`. An open end is inf,
          -inf or 0;
        - `findings`, and a `note` on why a dose is missing or one-sided, or a group has no curve;
        - with `compare`: `reference`, `ed50_ratio` or `ed50_difference` with limits, `p_common`,
          and Holm's `p_adjusted`.
        """
        import pandas as pd

        header, rows = table.rows(self)
        return pd.DataFrame(rows, columns=header).infer_objects()

    def save_table(self, path: PathLike) -> None:
        """Write `table` as CSV, or as a workbook if the name ends in .xlsx.

        In CSV, a name that a spreadsheet would take for a formula, such as =A1, gets a leading '.
        """
        sheets.write(path, *table.rows(self), missing="")

    def save_plot(self, path: PathLike, residuals: bool = False) -> None:
        """Write a panel for each curve, on one scale of y. Only a .pdf can take several pages.

        A PDF has 20 panels to a page, in the table's order. An image has the first 48.
        """
        from mcsgen.results import panels

        panels.save(self, path, residuals)

    def save_report(self, path: PathLike, read: Sequence[str] = (), command: str = "") -> None:
        """Write one HTML page that works offline. It quotes the lines of `read`, and `command`.

        Up to 12 curves are open from the start, and printing prints those that are open.
        """
        from mcsgen.results import report

        report.save(self, path, read, command)
