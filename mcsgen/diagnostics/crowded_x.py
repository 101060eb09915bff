"""Data whose curve rises within a sliver of the range of x, as doses over decades do."""

import numpy as np

from mcsgen.diagnostics.case import Case
from mcsgen.findings import Finding

CROWD = 0.015  # of the range of x, holding over a quarter of the distinct x
SLIVER = 0.06  # of that range, at the same end
LEAST_RISE = 0.15  # the share of the curve's rise within the sliver
CRITICAL = 3.0  # standard errors of that rise


def _rises_within(case: Case, inside: slice) -> bool:
    cells = case.scatter.cells
    weight, mean = cells.weight[inside], cells.mean[inside]
    third = max(len(mean) // 3, 1)
    ends = slice(third), slice(-third, None)
    first, last = (mean[end] @ weight[end] / weight[end].sum() for end in ends)
    error = case.scatter.sigma * np.sqrt(sum(1 / weight[end].sum() for end in ends))
    rise = abs(last - first)
    return bool(rise > LEAST_RISE * np.ptp(cells.level) and rise > CRITICAL * error)


def find(case: Case) -> Finding | None:
    """The finding, which names a scale that spreads x out."""
    data, x = case.data, case.scatter.cells.x
    margin = SLIVER * (x[-1] - x[0])
    low_end, high_end = np.searchsorted(x, [x[0] + margin, x[-1] - margin])
    quarter, crowd = max(len(x) // 4, 1), CROWD * (x[-1] - x[0])
    low = x[quarter] - x[0] < crowd and _rises_within(case, slice(low_end))
    high = x[-1] - x[-1 - quarter] < crowd and _rises_within(case, slice(high_end, None))
    if not (low or high):
        return None
    crowded = (low & (data.x <= x[low_end - 1])) | (high & (data.x >= x[min(high_end, len(x) - 1)]))
    places = []
    if low:
        places.append(f"below x={case.shown(x[0] + margin)[0]}")
    if high:
        places.append(f"above x={case.shown(x[-1] - margin)[0]}")
    plain = data.axis.kind == "number" and x[0] >= 0
    if plain and not high:
        remedy = "Use log_x=True (--log-x)."
    elif plain and x[-1] <= 1:
        remedy = "Fit against the logit of x, log(x / (1 − x)), or its ranks if x reaches 0 or 1."
    else:
        remedy = "Fit against the ranks of x, or the log of its distance from that end."
    message = (
        f"{crowded.mean():.0%} of the rows are crowded {' and '.join(places)}, where y changes "
        "fast. One smoothness cannot suit both that sliver and the rest, so the curve, its band "
        f"and its plot are poor. {remedy}"
    )
    return Finding("crowded_x", message, tuple(data.positions(np.flatnonzero(crowded)).tolist()))
