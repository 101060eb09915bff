"""Rows far from their neighbours. No fit names the suspects, since they would have bent it."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves.observations import Observations
from mcsgen.curves.wording import shown
from mcsgen.diagnostics.case import Case
from mcsgen.findings import Finding
from mcsgen.model.ties import resolution

SUSPECT = 5.0  # robust standard deviations
CHANCE = 0.01  # that clean data with normal errors have a row so far out
ABSURD = 5.0  # times the range of the other rows
LEAST_ROWS, ROUNDS = 5, 3
MOST_SHARE = 0.25  # of the rows; more are the data's own scatter


def _suspects(case: Case) -> tuple[Array, Array]:
    """Rows worth a second look, and how far out each lies: infinitely, if that is sure."""
    rows, excess, noise = case.neighbourhood
    y, suspect = case.data.y[rows], excess > SUSPECT * noise
    # Few rows on a steep curve show no noise to judge by, but their range does.
    ordinary = y[excess <= np.partition(excess, -1 - len(y) // 5)[-1 - len(y) // 5]]
    absurd = excess > ABSURD * (ordinary.max() - ordinary.min())
    if (suspect := suspect | absurd).any() and (~suspect).any():
        # Rounded readings may agree exactly, but for one step.
        suspect &= excess > max(0.01 * np.ptp(y[~suspect]), 1.5 * resolution(y))
    return rows[suspect], np.where(absurd & (np.ptp(ordinary) > 0), np.inf, excess)[suspect]


def _confirmed(case: Case) -> tuple[Array, Case]:
    """The suspects that are far out by the noise of the other rows, worst first; and those rows."""
    data, (rows, excess) = case.data, _suspects(case)
    if not 0 < len(rows) <= MOST_SHARE * len(data.x) or np.ptp(np.delete(data.x, rows)) == 0:
        return rows[:0], case
    rest = case.without(rows)
    noise = rest.scatter.sd(data.x[rows]) * rest.data.standardisation[1]
    distance = excess * np.sqrt(data.weights[rows]) / np.maximum(noise, 1e-150)
    critical = rest.scatter.critical(CHANCE / 2 / len(data.x), data.x[rows])
    before, after = (each.scatter.profile for each in (case, rest))
    if len(rows) > 1 and before and before.varies and not (after and after.varies):
        critical *= 2  # the suspects may be the very rows that show the noise to vary
    if not (gross := distance > critical).any():
        return rows[:0], case
    if not gross.all():
        rest = case.without(rows[gross])
    return data.positions(rows[gross][np.argsort(-distance[gross])]), rest


def find(case: Case) -> tuple[Finding | None, Case]:
    """The finding, and the case without its rows, for the other checks to read."""
    data, rest, found = case.data, case, np.empty(0, dtype=int)
    for _ in range(ROUNDS):  # outliers hide one another
        rows, rest = _confirmed(rest) if len(rest.data.x) >= LEAST_ROWS else (found[:0], rest)
        found = np.append(found, rows)
        if len(rows) <= len(data.x) // 1000:
            break
    if not (count := len(found)):
        return None, case
    worst = found[0] if data.kept is None else np.searchsorted(data.kept, found[0])
    subject = f"y={data.y[worst]:.6g} at x={case.shown(data.x[worst])[0]} lies"
    if count > 1:
        subject = f"{count:,} rows, such as {subject.removesuffix(' lies')}, lie"
    message = (
        f"{subject} far further from the neighbouring values than their noise explains, which can "
        "bend or even reverse the curve and widens its band. Check for a typing error, or "
        + (
            "leave it out."
            if case.options.is_set("family")
            else "fit with loss='robust' (--loss robust)."
        )
    )
    return Finding("outlier", message, tuple(np.sort(found).tolist())), rest


def discounted(data: Observations, rows: Array) -> tuple[Finding, ...]:
    """The finding that lists the rows which a robust fit left out, if there are any."""
    if not len(rows):
        return ()
    x = shown(data.axis, data.x[rows[:1]])[0]
    message = (
        f"The robust fit gave no say to {len(rows):,} row(s) far from the curve, such as "
        f"y={data.y[rows[0]]:.6g} at x={x}. To count them, leave out loss='robust'."
    )
    return (Finding("outlier", message, tuple(data.positions(rows).tolist())),)
