"""Two terms that do not add up: the effect of one changes with the other."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtrit

from mcsgen.additive.procedure import Solved
from mcsgen.additive.terms import LevelTerm
from mcsgen.arrays import Array
from mcsgen.findings import Finding

CHANCE = 0.005  # that terms which do add up have the finding
LEAST_SHARE = 0.02  # of the residual variance; with many rows, any product is significant
MOST_LEVELS, MOST_ROWS = 12, 20_000


def _features(solved: Solved, at: int, rows: slice, weights: Array) -> Array:
    """A term's levels, or its value and that value's square; centred and of unit size."""
    problem = solved.programme.problem
    term, x = problem.terms[at], problem.sample.columns[at][rows]
    if term.shape == "random":  # its shrunken levels follow their own residuals
        return np.empty((0, len(x)))
    if isinstance(term, LevelTerm) and term.size <= MOST_LEVELS:
        found = 1.0 * (x == term.grid()[term.size == 2 :, None])
    else:
        values = term.values(solved.coefficients[problem.design.places[at]], x)
        values = values - weights @ values
        squares = values**2 - values * (weights @ values**3) / (weights @ values**2 + 1e-24)
        found = np.array([values, squares])
    found -= (found @ weights)[:, None]
    sizes = np.sqrt(found**2 @ weights)
    return np.asarray(found[sizes > 1e-9] / sizes[sizes > 1e-9, None])


def find(solved: Solved) -> Iterator[Finding]:
    """The finding `not_additive`, for the pair whose product explains most of the residuals."""
    problem, working = solved.programme.problem, solved.programme.equations.rows
    rows = slice(None, None, -(-working.n // MOST_ROWS))
    weights, residuals = working.weights[rows], (working.y - solved.fitted)[rows]
    weights, dof = weights / weights.sum(), len(weights) * (1 - solved.df / working.n) - 1
    each = [_features(solved, at, rows, weights) for at in range(len(problem.terms))]
    features, owner = np.vstack(each), np.repeat(np.arange(len(each)), [*map(len, each)])
    pairs, total = owner[:, None] < owner, weights @ residuals**2
    if not pairs.any() or dof < 3 or total < 1e-12:
        return
    pulls = (features * (weights * residuals) @ features.T) ** 2
    shares = pairs * pulls / (features**2 * weights @ features.T**2 * total + 1e-300)
    # A few rows with long tails in both columns must not decide.
    own = features**2 * (weights * residuals) ** 2 @ features.T**2
    critical = stdtrit(dof, CHANCE / 2 / pairs.sum()) ** 2
    shares *= (shares * dof > critical * (1 - shares)) & (pulls > 0.4 * critical * own)
    if shares.max() > LEAST_SHARE:
        first, second = (problem.terms[owner[k]].name for k in divmod(shares.argmax(), len(owner)))
        yield Finding(
            "not_additive",
            f"The terms of {first!r} and {second!r} do not add up: the effect of one changes with "
            "the other, so the sum and its band miss some rows. Fit each level or stretch of one "
            "by itself (--group), or put y on a scale where they add, such as its log.",
        )
