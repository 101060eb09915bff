"""Block principal pivoting: finds the stages whose slope or curvature is tied to zero.

The constraints at the ends are flipped like ties, and a straight stretch gains a bend only where
its multipliers peak. Where block steps stall, a primal active set method takes over. A row that it
cannot certify is NaN.
"""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.compiled import kernel, subkernel
from mcsgen.solvers.lane_tables import Lanes, gather, scatter, table
from mcsgen.solvers.shaped_sweep import (
    ABOVE_TIE,
    FORCE,
    MISS,
    PIVOT,
    SOFTNESS,
    TARGET,
    TIE_GAIN,
    TIED,
    VALUE,
    G,
    System,
    factor,
    new_system,
    solve,
)
from mcsgen.solvers.simd import LANES, greater, lesser, magnitude, spread, to_bits, where

SLACK = 1e-14  # rounding forgiven in the optimality conditions of a tie
SIDE_SLACK = 1e-12  # ... and of a side constraint, which sums the rounding of many stages
SLOPE_PATIENCE, CURVATURE_PATIENCE = 12.0, 4.0  # block steps without progress
# Columns of `status`, which has a row for each stage and then each side constraint: whether it is
# held as an equality; if so, how hard the curve pulls away from it; if not, by how much the curve
# clears it; and by how much the last feasible point did.
HELD, PULL, MARGIN, ROOM = range(4)


@subkernel
def _assess(
    units: Array, limits: Array, n_equal: int, system: System, status: Lanes
) -> tuple[Lanes, Lanes]:
    """Count the optimality conditions that fail.

    Also returns the share of the way from the last feasible point that stays feasible.
    """
    rules, sides, _, _, _, point = system
    size, wrong, reach = len(units), spread(0.0), spread(1.0)
    for j in range(1, size + len(sides)):
        if j < size:
            margin, slack = point[j, ABOVE_TIE] * units[j], SLACK
            pull = point[j, ABOVE_TIE] * rules[j, PIVOT] * (1.0 / units[j] if units[j] else 0.0)
        else:
            margin, slack = sides[j - size, VALUE] - limits[j - size], SIDE_SLACK
            pull = -sides[j - size, FORCE] if j - size >= n_equal else spread(0.0)
        held, room = status[j, HELD] > 0.0, status[j, ROOM]
        pulls, crosses = held & (pull > slack), ~held & (margin < -slack)
        status[j, PULL] = where(pulls, pull, 0.0)
        status[j, MARGIN] = where(crosses, margin, where(held, 0.0, greater(margin, 0.0)))
        wrong += where(pulls | crosses, 1.0, 0.0)
        reach = where(crosses, lesser(room / (room - margin), reach), reach)
    return wrong, reach


@subkernel
def _flip(stages: Array, status: Lanes, careful: Lanes, reach: Lanes) -> None:
    """Hold what is crossed and release what pulls.

    Careful lanes stop at the first constraint in their way, and release only if there is none.
    """
    share = where(careful, reach, 1.0)
    for j in range(1, len(status) - 1):
        pull, margin, room = status[j, PULL], status[j, MARGIN], status[j, ROOM]
        holds = (margin < 0.0) & (room / (room - margin) <= share)
        releases = (pull > 0.0) & (share >= 1.0)
        if j < len(stages) and not stages[j, TIE_GAIN]:
            # One new bend relieves a whole straight stretch; freeing all of it would overshoot.
            releases &= pull >= greater(status[j - 1, PULL], status[j + 1, PULL])
        status[j, HELD] = where(holds, 1.0, where(releases, 0.0, status[j, HELD]))
        status[j, ROOM] = where(holds, 0.0, greater(room + share * (margin - room), 0.0))


@kernel
def solve_by_pivoting(
    stages: Array, units: Array, side_rows: Array, limits: Array, n_equal: int, rising: bool,
    rhs: Array,
) -> Array:  # fmt: skip
    """The solution for each row of `rhs`; with `rising`, its coefficients never descend.

    Stage j must have units[j] · (c + TIE_GAIN · s) ≥ 0, and side constraint a must have
    side_rows[a] · point ≥ limits[a], with equality in the first `n_equal`.
    """
    size, n_sides, out = len(stages), len(limits), np.empty_like(rhs)
    system, status = new_system(size, n_sides), table(size + n_sides + 1, ROOM + 1)
    rules, sides, _, _, forces, point = system
    patience = SLOPE_PATIENCE if stages[1, TIE_GAIN] else CURVATURE_PATIENCE
    for first in range(0, len(rhs), LANES):
        for j in range(size):
            forces[j, G] = gather(rhs, first, j)
        for j in range(size + n_sides):
            status[j, HELD] = spread(1.0 if size <= j < size + n_equal else 0.0)
            status[j, ROOM] = spread(0.0)
        fewest = wrong = spread(np.inf)
        stalls = least_pivot = spread(0.0)
        for _step in range(100 + 4 * size):
            for j in range(size):
                rules[j, TIED] = status[j, HELD]
            for a in range(n_sides):
                sides[a, TARGET] = spread(limits[a])
                sides[a, SOFTNESS] = where(status[size + a, HELD] > 0.0, 0.0, np.inf)
            least_pivot = factor(stages, side_rows, system)
            solve(stages, side_rows, system)
            wrong, reach = _assess(units, limits, n_equal, system, status)
            if not to_bits(wrong > 0.0):
                break
            stalls = where((wrong < fewest) & (stalls < patience), 0.0, stalls + 1.0)
            fewest = lesser(wrong, fewest)
            _flip(stages, status, stalls >= patience, reach)
        sound = (wrong <= 0.0) & (least_pivot > 0.0) & (magnitude(point[size - 1, G]) < np.inf)
        for a in range(n_sides):
            sound &= (sides[a, SOFTNESS] > 0.0) | (magnitude(sides[a, VALUE] - limits[a]) <= MISS)
        level = point[0, G]
        for j in range(size):
            # This removes the descents that the slack forgave.
            level = greater(level, point[j, G]) if rising else point[j, G]
            scatter(out, first, j, where(sound, level, np.nan))
    return out
