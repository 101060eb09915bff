"""Responses that are outcomes, proportions or counts, whose errors are not normal."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.diagnostics.case import Case
from mcsgen.findings import Finding

LOW_COUNT = 10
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
    return bool(0.4 < dispersion < 25 if means.min() < LOW_COUNT else 0.7 < dispersion < 1.4)


def find(case: Case) -> Finding | None:
    """The finding, which names the family that suits y."""
    y = case.data.y
    if y.min() < 0 or case.data.known_sd:
        return None
    whole = _whole(y)
    if whole and y.max() == 2 and y.min() == 1:
        what, remedy = "1 or 2", "y − 1 with family='binomial' (--family binomial)"
    elif y.max() <= 1 and (whole or _proportions(y, case.data.weights)):
        what = "0 or 1" if whole else "a proportion of some trials"
        remedy = (
            "family='binomial' (--family binomial), with any trials as sample_weight (--trials)"
        )
    elif whole and _counts(case):
        what, remedy = "a count", "family='poisson' (--family poisson)"
    else:
        return None
    return Finding("counts", f"Every y is {what}. {EFFECT} Use {remedy}.")
