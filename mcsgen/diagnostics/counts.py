"""Responses that are outcomes, proportions or counts, whose errors are not normal."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.diagnostics.case import Case
from mcsgen.findings import Finding

LOW_COUNT, MANY_ZEROS = 10, 0.05
LEAST_OUTCOMES = 8  # rows, for two values to be more than chance
MOST_TRIALS = 100
EFFECT = "A fit with normal errors can leave the possible range, and its band fails near its ends."


def _whole(values: Array) -> bool:
    # A few rows settle most data, however many there are.
    return all(
        (np.abs(part - np.rint(part)) <= 1e-6 * np.minimum(part, 1)).all()
        for part in (values[:20], values)
    )


def _proportions(y: Array, weights: Array) -> bool:
    """Whether y are events over trials: the weights, or one number that all rows share."""
    if (weights > 1).any() and _whole(weights) and _whole(y * weights):
        return True
    distinct = np.unique(y[:10_000])
    if len(distinct) > MOST_TRIALS + 1 or not np.isin([0, 1], distinct).any():
        return False
    if len(distinct) == len(y) and np.ptp(np.diff(distinct)) < 1e-9:  # a distribution function
        return False
    multiples = np.arange(2, MOST_TRIALS)[:, None] * distinct  # not 100: that is any rounded y
    off = np.abs(multiples - np.rint(multiples))
    return bool((off <= 1e-6 * np.minimum(multiples, 1)).all(axis=1).any())


def _counts(case: Case) -> bool:
    """Whether whole numbers scatter about as Poisson counts of their size would."""
    cells, data = case.scatter.cells, case.data
    means = np.maximum(data.restore(cells.level), 0.1)
    variances = (case.scatter.sd(cells.x) * data.standardisation[1]) ** 2
    dispersion = variances @ cells.rows / (means @ cells.rows)
    if np.mean(data.y == 0) >= MANY_ZEROS:  # without them, any measure in whole units would do
        return bool(0.4 < dispersion < 25)
    return bool(0.4 < dispersion < 2 if means.min() < LOW_COUNT else 0.7 < dispersion < 1.4)


def find(case: Case) -> Finding | None:
    """The finding, which names the family that suits y."""
    y = case.data.y
    low, high, whole = y.min(), y.max(), _whole(y)
    two = low < high and len(y) >= LEAST_OUTCOMES and np.isin(y[:20], (low, high)).all()
    two = two and (low, high) != (0, 1) and np.isin(y, (low, high)).all()
    if case.data.known_sd or (low < 0 and not two):
        return None
    if two:
        what = f"{low:g} or {high:g}"
        remedy = f"the outcome y == {high:g} with family='binomial' (--family binomial)"
    elif y.max() <= 1 and (whole or _proportions(y, case.data.weights)):
        what = "0 or 1" if whole else "a proportion of some trials"
        remedy = "family='binomial' (--family binomial), with any trials as trials= (--trials)"
    elif whole and _counts(case):
        what, remedy = "a count", "family='poisson' (--family poisson)"
    else:
        return None
    return Finding("counts", f"Every y is {what}. {EFFECT} Use {remedy}.")
