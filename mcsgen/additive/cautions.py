"""What the user must know of the columns, and of how their terms came out."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from mcsgen.additive.coordinates import TermCoordinates
from mcsgen.additive.problem import Sample
from mcsgen.additive.programme import JointProgramme
from mcsgen.additive.terms import SplineTerm, Term
from mcsgen.findings import quoted
from mcsgen.splines.conditions import DIRECTIONS

AGAINST = 10.0  # the gain, in variances, by which one direction is clearly the better
CROWDED = 0.02  # of its range, within which most of a column's values lie
COMPARED_ROWS = 500


def refuse_copies(coordinates: TermCoordinates) -> None:
    """Stop if two columns say the same."""
    if pair := coordinates.copies():
        first, second = (coordinates.terms[at].name for at in pair)
        raise ValueError(
            f"Columns {first!r} and {second!r} are copies of each other, up to their units or "
            "labels, so their effects cannot be told apart. Leave one out of the terms."
        )


def _in_one_order(terms: Sequence[Term], sample: Sample) -> Iterator[tuple[str, str]]:
    """Pairs of columns such as a dose and its log, of which a curve can mimic the other."""
    ranks = {
        at: np.unique(x[:: max(len(x) // COMPARED_ROWS, 1)], return_inverse=True)[1]
        for at, x in enumerate(sample.columns)
        if isinstance(terms[at], SplineTerm)
    }
    for (first, a), (second, b) in combinations(ranks.items(), 2):
        curved = {terms[first].shape, terms[second].shape} != {"linear"}
        if curved and a.max() >= 4 and ((a == b).all() or (a == b.max() - b).all()):
            yield terms[first].name, terms[second].name


def about_columns(coordinates: TermCoordinates, sample: Sample) -> Iterator[str]:
    """Columns that stand in for each other, or that a curve cannot follow."""
    terms = coordinates.terms
    if collinear := [repr(terms[at].name) for at in coordinates.collinear()]:
        yield (
            f"Columns {quoted(collinear)} are collinear: in these rows, some follow from the "
            "others. How the effect is shared among them is arbitrary, and their bands do not "
            "show that. Leave some out, or add rows."
        )
    for first, second in _in_one_order(terms, sample):
        yield (
            f"Columns {first!r} and {second!r} put the rows in the same order, so either term can "
            "stand in for the other, and their bands do not show that. Leave one out."
        )
    for term in terms:
        if isinstance(term, SplineTerm) and len(term.sites) > 4:
            gaps = np.sort(np.diff(term.sites))
            if gaps[: round(0.55 * len(gaps))].sum() < CROWDED * gaps.sum():
                yield (
                    f"Most values of column {term.name!r} lie within {CROWDED:.0%} of its range, "
                    "where a smooth curve cannot follow them. Fit its log, or check it for a "
                    "mistyped value."
                )


def unsure_direction(programme: JointProgramme, term: int, sigma: float) -> bool:
    """Whether a term fits nearly as well the other way round."""
    return not programme.explained - programme.flipped(term).explained > AGAINST * sigma**2


def about_directions(programme: JointProgramme, sigma: float) -> Iterator[str]:
    """Terms that would fit far better in the other direction."""
    equations = programme.equations
    enough = programme.explained + AGAINST * sigma**2 + 1e-9 * equations.total_squares
    for at, (term, sign) in enumerate(
        zip(equations.coordinates.terms, programme.signs, strict=True)
    ):
        if term.shape in ("increasing", "decreasing") and programme.flipped(at).explained > enough:
            yield (
                f"The data run against {term.shape!r} in column {term.name!r}, so its term is flat "
                f"or nearly so. Use {DIRECTIONS[-sign]!r}, 'auto' or 'smooth'."
            )
