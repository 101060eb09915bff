"""Weights that a family takes for trials or exposures, and that seem to be something else."""

import numpy as np

from mcsgen.diagnostics.case import Case
from mcsgen.findings import Finding

UNEVEN = 3.0  # the ratio of the two outcomes' mean weights
ROWS_A_WEIGHT = 5  # sampling weights are few and shared; trials differ from row to row


def _counts_for_rates(case: Case) -> str | None:
    y, weights = case.data.y, case.data.weights
    if not (y.any() and weights.min() >= 1 and weights.max() > 1 and (y == np.rint(y)).all()):
        return None
    return (
        "Every y is a whole number, but with sample_weight it is taken as a rate, and times its "
        "weight as the count. If y counts events, give the weights as exposure= (--exposure)."
    )


def _sampled_by_outcome(case: Case) -> str | None:
    y, weights = case.data.y, case.data.weights
    if not (y.any() and not y.all() and ((y == 0) | (y == 1)).all()):
        return None
    ratio = weights[y == 1].mean() / weights[y == 0].mean()
    if max(ratio, 1 / ratio) < UNEVEN or ROWS_A_WEIGHT * len(np.unique(weights)) > len(y):
        return None
    return (
        "The weights depend on the outcome, as when only some rows of one outcome were kept. They "
        "are taken as trials, so if they are sampling weights the band is too narrow. Then fit "
        f"without them, and multiply the odds of the curve and its limits by {ratio:.3g}."
    )


def find(case: Case) -> Finding | None:
    """The finding, with the way to give what was meant."""
    check = {"poisson": _counts_for_rates, "binomial": _sampled_by_outcome}.get(case.options.family)
    message = check(case) if check else None
    return Finding("weights", message) if message else None
