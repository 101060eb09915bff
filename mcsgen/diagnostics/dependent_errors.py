"""Errors that carry over from one row to the next, as in running totals."""

import numpy as np
from scipy.special import ndtr

from mcsgen.arrays import Array
from mcsgen.curves.neighbours import is_formula, running_median
from mcsgen.diagnostics.case import Case
from mcsgen.findings import Finding
from mcsgen.splines.knots import EVERY_X_BELOW

LEAST_ROWS, LEAST_SITES = 20, 9  # distinct x; the second, if they have replicates
ROWS_A_DF = 7  # of the trend that is taken out
WINDOW = 15  # rows, for a local median
JUMP = 4.5  # typical steps; a greater one is the curve's own
MOST_STEADY = 0.3  # the share of slopes that are their own median; with more, the bend rules
MOST_JUMPS = 0.04  # of the steps; with more, the curve is too rough to tell its errors from it
INDEPENDENT = 0.41  # the trimming leaves this of the ½
CRITICAL, CRITICAL_ONE_WAY = 3.0, 1.5  # standard errors; data that never turn back are suspect
LEAST_EXCESS = 0.12  # of the steps' correlation; errors that correlate by 0.24 give it
REVERSALS = 4.0  # so many expected and none seen
LEAST_CORRELATION, SURELY = 0.25, 3.7  # of rows that share errors; in standard errors
MOST_ROWS = 5000  # that are searched for clusters


def _one_way(steps: Array) -> bool:
    return bool(steps.min() >= 0 or steps.max() <= 0)


def _error_steps(case: Case, rows: Array) -> Array:
    """The change in the error from each row to the next."""
    path = case.scatter.path
    working = path.equations
    # A criterion that trusts independence follows the errors, so hold its curve back.
    lam = max(path.select("auto").best, path.lam_for_df(2 + working.n / ROWS_A_DF))
    coefficients = path.solution_near(lam)
    residuals = working.y[rows] - working.values(coefficients, rows)
    return np.diff(residuals * np.sqrt(working.weights[rows]))


def _excess(steps: Array) -> float:
    """Steps between independent errors correlate by −½, and those of a random walk by about 0."""
    steps = steps / (running_median(np.abs(steps), 4 * WINDOW + 1) + 1e-300)
    steps = np.where(np.abs(steps) < JUMP, np.clip(steps, -2.5, 2.5), 0)
    return float(INDEPENDENT + steps[1:] @ steps[:-1] / (steps @ steps + 1e-300))


def _grow_with_gaps(steps: Array, gaps: Array) -> bool:
    """Independent errors differ as much between close rows as between distant ones."""
    if gaps.max() < 3 * gaps.min():
        return False
    sizes, gaps = (
        np.minimum(each / (running_median(each, WINDOW) + 1e-300), 3)
        for each in (np.abs(steps), gaps)
    )
    sizes, gaps = sizes - sizes.mean(), gaps - gaps.mean()
    least = max(LEAST_CORRELATION, SURELY / len(gaps) ** 0.5)
    return bool(sizes @ gaps > least * np.sqrt((sizes @ sizes) * (gaps @ gaps)) + 1e-9)


def _correlate(case: Case, rows: Array, steps: Array) -> bool:
    one_way = _one_way(steps)
    critical = (CRITICAL_ONE_WAY if one_way else CRITICAL) * np.sqrt(0.7 / len(steps))
    critical = max(critical, LEAST_EXCESS)
    errors, gaps = _error_steps(case, rows), np.diff(case.data.x[rows])
    if _grow_with_gaps(errors - gaps * running_median(errors / gaps, WINDOW), gaps):
        return True
    if _excess(errors - running_median(errors, WINDOW)) < critical:
        return False
    # A spline rings around sharp bends, which a running median of the slopes follows exactly.
    steps = gaps * (steps / gaps - running_median(steps / gaps, WINDOW))
    if np.mean(steps == 0) > MOST_STEADY:
        return False
    jumps = np.abs(steps) > JUMP * running_median(np.abs(steps), 4 * WINDOW + 1)
    return (one_way or jumps.mean() < MOST_JUMPS) and _excess(steps) > 0.8 * critical


def _never_turns_back(steps: Array, noise: Array) -> bool:
    """Independent errors of this size would now and then reverse two neighbours."""
    if not _one_way(steps):
        return False
    rises = np.convolve(np.abs(steps), np.ones(5) / 5, "same")
    return bool(ndtr(-rises / (2**0.5 * noise[1:] + 1e-300)).sum() > REVERSALS)


def _shared_by_replicates(case: Case) -> Finding | None:
    """Means that zigzag from one x to the next, by far more than their replicates explain."""
    cells = case.scatter.cells
    if len(cells.x) < LEAST_SITES:
        return None
    # Fourth divided differences, which are about 0 for a smooth curve on any spacing.
    wiggles = np.eye(len(cells.x))
    for order in (1, 2, 3, 4):
        wiggles = np.diff(wiggles, axis=0) / (cells.x[order:] - cells.x[:-order])[:, None]
        wiggles *= cells.x[-1] - cells.x[0]
    scores = wiggles @ cells.mean / (case.scatter.sigma * np.sqrt(wiggles**2 @ (1 / cells.weight)))
    changes = np.sum(scores[1:] * scores[:-1] < 0)  # a sigmoid has three
    if changes < max(4, len(scores) / 2) or np.mean(np.abs(scores) > 3) < 0.7:
        return None
    message = (
        "The replicates at each x agree far better than their means follow any smooth curve, so "
        "they share an error, as repeated readings of one sample or copied rows do. The band is "
        "far too narrow. Name the sample of each row as cluster= (--cluster), or fit their means."
    )
    return Finding("dependent_errors", message)


def _in_clusters(case: Case) -> Finding | None:
    """Residuals that agree from row to row of the table, or among the k-th rows of all x."""
    cells, working = case.scatter.cells, case.scatter.path.equations
    x, y = working.x[:MOST_ROWS], working.y[:MOST_ROWS]
    by_x, steps = np.argsort(x, kind="stable"), np.diff(x)
    tied, rises = np.diff(x[by_x]) == 0, np.diff(y[by_x])
    if len(x) < LEAST_ROWS or any(
        _one_way(each) for each in (np.diff(y), rises[tied]) if len(each)
    ):
        return None  # a table that is sorted by y shows nothing
    orders = [np.arange(len(x))] if 2 * tied.sum() >= len(x) or not _one_way(steps) else []
    if 2 * tied.sum() < len(x):  # few x repeat, so a fit stands in for their means
        if not orders:
            return None
        coefficients = case.scatter.path.solution_near(case.scatter.path.select("auto").best)
        errors = y - working.values(coefficients, slice(MOST_ROWS))
    else:
        errors = y - np.interp(x, cells.x, cells.mean)
        turn = np.arange(len(x)) - x[by_x].searchsorted(x[by_x])
        orders.append(by_x[np.argsort(turn, kind="stable")])
    errors *= np.sqrt(working.weights[:MOST_ROWS])
    errors = errors.clip(-(reach := 2.5 * np.abs(errors).mean()), reach)
    least = max(LEAST_CORRELATION, SURELY / len(x) ** 0.5) * (errors @ errors) + 1e-9 * len(x)
    if not any(errors[order][1:] @ errors[order][:-1] > least for order in orders):
        return None
    message = (
        "The rows seem to come in sets that stray from the curve together, as those of one plate, "
        "subject or run do. The band is then too narrow. Give the sets as cluster= (--cluster)."
    )
    return Finding("dependent_errors", message)


def _in_series(case: Case) -> Finding | None:
    rows, _, noise = case.neighbourhood
    first = np.append(True, np.diff(case.data.x[rows]) > 0)
    if first.sum() < max(LEAST_ROWS, 0.7 * len(rows)):
        return None
    rows, noise = rows[first], noise[first]
    steps = np.diff(case.data.y[rows])
    if not (_correlate(case, rows, steps) or _never_turns_back(steps, noise)):
        return None
    if is_formula(case.data.x[rows], case.data.y[rows]):
        return None
    message = (
        "Neighbouring rows share their errors all along x, as in a running total, a distribution "
        "function or a drifting instrument. The curve follows those errors, and its band is far "
        "too narrow. Use noise='serial' (--noise serial), or for exact totals interpolate=True "
        "(--interpolate)."
    )
    return Finding("dependent_errors", message)


def find(case: Case) -> Finding | None:
    """The finding. Replicates have no order, so their means are read."""
    if len(case.scatter.cells.x) <= min(len(case.data.x) / 2, EVERY_X_BELOW - 1):
        return _shared_by_replicates(case) or _in_clusters(case)
    return _in_series(case) or _in_clusters(case)
