"""Rows far from their neighbours. No fit names the suspects, since they would have bent it."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.diagnostics.case import Case
from mcsgen.findings import Finding

SUSPECT = 5.0  # robust standard deviations
CHANCE = 0.01  # that clean data with normal errors have a row so far out
MOST_SHARE = 0.25  # of the rows; more are the data's own scatter


def _suspects(case: Case) -> tuple[Array, Array]:
    """Rows worth a second look, and how far out each lies."""
    rows, excess, noise = case.neighbourhood
    y, suspect = case.data.y[rows], excess > SUSPECT * noise
    if suspect.any() and (~suspect).any():
        steps = np.diff(np.unique(y))  # rounded readings may agree exactly, but for one step
        least = max(0.01 * np.ptp(y[~suspect]), 1.5 * steps.min() if len(steps) > 1 else 0)
        suspect &= excess > least
    return rows[suspect], excess[suspect]


def _without(case: Case, rows: Array) -> Case:
    data = case.data.without(rows)
    return Case.of(data, case.options)


def find(case: Case) -> tuple[Finding | None, Case]:
    """The finding, and the case without its rows, for the other checks to read."""
    data = case.data
    if len(data.x) < 6:
        return None, case
    rows, excess = _suspects(case)
    if not 0 < len(rows) <= MOST_SHARE * len(data.x) or np.ptp(np.delete(data.x, rows)) == 0:
        return None, case
    rest = _without(case, rows)
    noise = rest.scatter.sd(data.x[rows]) * rest.data.standardisation[1]
    distance = excess * np.sqrt(data.weights[rows]) / np.maximum(noise, 1e-300)
    gross = distance > rest.critical(CHANCE / 2 / len(data.x), data.x[rows])
    if not gross.any():
        return None, case
    worst, count = rows[np.argmax(np.where(gross, distance, 0))], int(gross.sum())
    subject = f"y={data.y[worst]:.6g} at x={case.shown(data.x[worst])[0]} lies"
    if count > 1:
        subject = f"{count:,} rows, such as {subject.removesuffix(' lies')}, lie"
    message = (
        f"{subject} far further from the neighbouring values than their noise explains, which can "
        "bend or even reverse the curve and widens its band. Check for a typing error, or fit "
        "with loss='robust' (--loss robust)."
    )
    return Finding("outlier", message, tuple(np.sort(data.positions(rows[gross])).tolist())), rest
