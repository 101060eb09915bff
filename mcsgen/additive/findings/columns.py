"""Columns that stand in for each other, or that are so skewed as to need a log."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from mcsgen.additive.problem import Problem
from mcsgen.additive.terms import SplineTerm
from mcsgen.findings import Finding, quoted

CROWDED = 0.02  # of its range, within which most of a column's values lie
COMPARED_ROWS = 500


def _in_one_order(problem: Problem) -> Iterator[tuple[str, str]]:
    """Pairs of columns such as a dose and its log, of which a curve can mimic the other."""
    terms = problem.terms
    ranks = {
        at: np.unique(x[:: max(len(x) // COMPARED_ROWS, 1)], return_inverse=True)[1]
        for at, x in enumerate(problem.sample.columns)
        if isinstance(terms[at], SplineTerm)
    }
    for (first, a), (second, b) in combinations(ranks.items(), 2):
        curved = {terms[first].shape, terms[second].shape} != {"linear"}
        if curved and a.max() >= 4 and ((a == b).all() or (a == b.max() - b).all()):
            yield terms[first].name, terms[second].name


def find(problem: Problem) -> Iterator[Finding]:
    """The findings `collinear` and `crowded_x`."""
    if collinear := [repr(problem.terms[at].name) for at in problem.lines.collinear()]:
        yield Finding(
            "collinear",
            f"Columns {quoted(collinear)} are collinear: in these rows, some follow from the "
            "others. How the effect is shared among them is arbitrary, and their bands do not "
            "show that. Leave some out, or add rows.",
        )
    for first, second in _in_one_order(problem):
        yield Finding(
            "collinear",
            f"Columns {first!r} and {second!r} put the rows in the same order, so either term can "
            "stand in for the other, and their bands do not show that. Leave one out.",
        )
    for term in problem.terms:
        if isinstance(term, SplineTerm) and len(term.sites) > 4:
            gaps = np.sort(np.diff(term.sites[:: max(len(term.sites) // 20, 1)]))
            if gaps[: round(0.55 * len(gaps))].sum() < CROWDED * np.ptp(term.sites):
                yield Finding(
                    "crowded_x",
                    f"Most values of column {term.name!r} lie within {CROWDED:.0%} of its range, "
                    "so its plot shows little of them, and few rows settle the rest of its term. "
                    "Fit its log, or check it for a mistyped value.",
                )
