"""Terms whose data run against their direction, or turn back."""

from collections.abc import Iterator

import numpy as np

from mcsgen.additive.levels import label
from mcsgen.additive.programme import JointProgramme
from mcsgen.additive.terms import SPECIAL, SplineTerm
from mcsgen.arrays import Array
from mcsgen.curves.wording import shown
from mcsgen.findings import Finding
from mcsgen.splines.conditions import DIRECTIONS

CLEARLY = 10.0  # the gain, in variances, by which one shape is the better
PILED = 0.03  # of the rows, on a column's least or greatest value


def unsure(programme: JointProgramme, at: int, sigma: float) -> bool:
    """Whether a term fits nearly as well the other way round."""
    other = programme.but(at, -programme.signs[at])
    return not programme.explained - other.explained > CLEARLY * sigma**2


def _turn(free: JointProgramme, at: int, sign: int) -> str:
    """Where the free term falls most, and what to do."""
    problem, term = free.problem, free.problem.terms[at]
    x = term.sites if isinstance(term, SplineTerm) else term.grid()[: term.usual]
    heights = sign * term.values(free.solution[problem.design.places[at]], x)
    end = int(np.argmax(np.maximum.accumulate(heights) - heights))
    ends = x[[int(np.argmax(heights[: end + 1])), end]]
    change = "falls" if sign > 0 else "rises"
    if not isinstance(term, SplineTerm):
        first, last = (label(term.levels[int(place)]) for place in ends)
        return f"{change} from {first!r} to {last!r}. Check their order, or use 'category'."
    first, last = shown(term.axis, ends.round(1 - int(np.floor(np.log10(np.ptp(ends) + 1e-300)))))
    remedy = "Use the shape 'smooth', or fit only one side of the turn."
    for code in _piles(problem.sample.columns[at], x) if term.axis.kind == "number" else ():
        remedy += (
            f" If {code:g} is a code and no amount, give it a level of its own with "
            f"special={{{term.name!r}: [{code:g}]}} (--special)."
        )
    return f"{change} from about {first} to {last}. {remedy}"


def _piles(x: Array, sites: Array) -> Iterator[float]:
    """End values that many rows share, and more than share the next one."""
    x = x[x < SPECIAL]
    for side in (1, -1):
        end = (side * x).min()
        piled, beside = (side * x == end).sum(), (side * x)[side * x > end].min()
        apart = beside - end > 2 * np.median(np.diff(sites))
        if piled >= PILED * len(x) and (apart or piled > 3 * (side * x == beside).sum()):
            yield side * end


def find(programme: JointProgramme, sigma: float) -> Iterator[Finding]:
    """The finding `not_monotone`, for each term that would fit far better without its order."""
    enough = programme.explained + CLEARLY * sigma**2 + 1e-9 * programme.sums[-1, -1]
    if not programme.signed(0 * programme.signs).explained > enough:
        return
    for at, (term, sign) in enumerate(zip(programme.problem.terms, programme.signs, strict=True)):
        if not sign or not (free := programme.but(at, 0)).explained > enough:
            continue
        if programme.but(at, -sign).explained > max(enough, free.explained - CLEARLY * sigma**2):
            message = (
                f"The data run against {term.shape!r} in column {term.name!r}, so its term is flat "
                f"or nearly so. Use {DIRECTIONS[-sign]!r}, 'auto' or 'smooth'."
            )
        else:
            message = (
                f"The term of column {term.name!r} is {DIRECTIONS[sign]}, and so misses the data: "
                f"by more than noise explains, y {_turn(free, at, sign)}"
            )
        yield Finding("not_monotone", message)
