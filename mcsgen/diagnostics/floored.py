"""Readings cut off at a floor or a ceiling, as negative ones that were set to 0."""

import numpy as np

from mcsgen.curves.neighbours import is_formula
from mcsgen.diagnostics.case import Case
from mcsgen.findings import Finding

LEAST_ROWS, LEAST_SHARE = 5, 0.1
TIMES = 4  # as many rows as share any other value


def find(case: Case) -> Finding | None:
    """The finding, if many rows share the least or the greatest y, and few any other."""
    y, options = case.data.y, case.options
    if options.is_set("family") or options.quantile or case.data.known_sd:
        return None
    for end, side in ((y.min(), "below"), (y.max(), "above")):
        at = y == end
        if not max(LEAST_ROWS, LEAST_SHARE * len(y)) <= (count := at.sum()) < len(y) - LEAST_ROWS:
            continue
        order = np.argsort(case.data.x)
        noisy = not is_formula(case.data.x[order], y[order])  # an exact plateau is no floor
        others = np.unique(y[~at & (y != y.min()) & (y != y.max())], return_counts=True)[1]
        if noisy and len(others) and count >= TIMES * others.max():
            message = (
                f"{count / len(y):.0%} of the rows have y = {end:.6g} and none lies {side}, as if "
                "y were floored or capped there. The curve is the mean of y as given, but those "
                "rows hide their noise, so intervals near them are less sure. If readings were "
                "cut off, fit them as they were read."
            )
            return Finding(
                "floored", message, tuple(case.data.positions(np.flatnonzero(at)).tolist())
            )
    return None
