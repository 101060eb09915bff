"""The O(J) elimination for shapes, which `pivoting` and `barrier` repeat.

It minimises ½γᵀHγ − bᵀγ in the variables of `sweep`: g, s and c at each stage, with e for the
curvature before c. A constraint that recurs along the curve belongs to a stage. The few others,
the *side* constraints, are met through their Schur complement. No lane depends on the others.
"""

from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.compiled import subkernel
from mcsgen.solvers.lane_tables import Lanes, table
from mcsgen.solvers.simd import greater, lesser, spread, where

# Columns of `stages`, after the Gram band's four. A tie sets c = −TIE_GAIN · s.
SLOPE_STEP, CURVATURE_STEP, PENALTY, TIE_GAIN = range(4, 8)
# Columns of a point, and of the forces on it. Only a point has the last: how far c would rise
# above its tie if it were free.
G, S, C, ABOVE_TIE = range(4)
# Columns of `rules`: what the elimination leaves, then what it is given. The last six add to the
# stage's cost, in c and in the s and e before it.
GAIN_G, GAIN_S, GAIN_E, PIVOT, INVERSE, TIED, SS, SE, SC, EE, EC, CC = range(12)
# Columns of `sides`. A solve meets value + SOFTNESS · FORCE = TARGET.
TARGET, SOFTNESS, FORCE, VALUE = range(4)

DEPENDENT = 1e-14  # the least pivot of a side constraint, as a share of its diagonal
MISS = 1e-9  # by which a side constraint may fail


class System(NamedTuple):
    """The workspace of the elimination."""

    rules: Lanes
    sides: Lanes
    reduced: Lanes  # the force left on each stage's c: by each side constraint, then by b
    schur: Lanes
    forces: Lanes
    point: Lanes


@subkernel
def new_system(size: int, n_sides: int) -> System:
    return System(
        table(size, CC + 1), table(n_sides, VALUE + 1), table(size, n_sides + 1),
        table(n_sides, n_sides), table(size, C + 1), table(size, ABOVE_TIE + 1),
    )  # fmt: skip


@subkernel
def eliminate(stages: Array, rules: Lanes) -> Lanes:
    """Store the rule for each stage's best curvature. Returns the least pivot."""
    gg = gs = gc = ss = sc = cc = spread(0.0)
    least = spread(np.inf)
    for j in range(len(stages) - 1, 0, -1):
        h, k, m = stages[j, SLOPE_STEP], stages[j, CURVATURE_STEP], stages[j, PENALTY]
        ge, tie_gain = stages[j, 3], stages[j, TIE_GAIN]
        gg, before, gc, cc = gg + stages[j, 0], gs + stages[j, 1], gc + stages[j, 2], cc + m
        # Substitute g ← g + h s, then s ← s + k c.
        gs = before + h * gg
        ss, sc, se = ss + h * (before + gs), sc + h * gc, h * ge
        cg, cs = gc + k * gs, sc + k * ss
        pivot = cc + k * (sc + cs) + rules[j, CC]
        cs, ce = cs + rules[j, SC], 0.5 * m + k * se + rules[j, EC]
        inverse, tied = 1.0 / pivot, rules[j, TIED] > 0.0
        gain_g, gain_s, gain_e = cg * inverse, cs * inverse, ce * inverse
        rules[j, GAIN_G], rules[j, GAIN_S], rules[j, GAIN_E] = gain_g, gain_s, gain_e
        rules[j, PIVOT], rules[j, INVERSE], least = pivot, inverse, lesser(least, pivot)
        kept = 0.0 if tie_gain else 1.0  # of the slope, across a tie
        gg = where(tied, gg, gg - cg * gain_g)
        gs = where(tied, kept * gs - tie_gain * gc, gs - cg * gain_s)
        gc = where(tied, ge, ge - cg * gain_e)
        ss = where(tied, kept * ss + tie_gain * tie_gain * cc, ss + rules[j, SS] - cs * gain_s)
        sc = where(tied, kept * se - 0.5 * m * tie_gain, se + rules[j, SE] - cs * gain_e)
        cc = where(tied, m, m + rules[j, EE] - ce * gain_e)
    rules[0, INVERSE] = 1.0 / (gg + stages[0, 0])
    return lesser(least, gg + stages[0, 0])


@subkernel
def carry_back(stages: Array, rules: Lanes, forces: Lanes, reduced: Lanes, column: int) -> None:
    """Carry forces, of lanes or of floats, back through the elimination."""
    on_g = on_s = on_c = spread(0.0)
    for j in range(len(stages) - 1, 0, -1):
        on_g, on_c = on_g + forces[j, G], on_c + forces[j, C]
        on_s = on_s + forces[j, S] + stages[j, SLOPE_STEP] * on_g
        reduced[j, column] = left = on_c + stages[j, CURVATURE_STEP] * on_s
        tied, tie_gain = rules[j, TIED] > 0.0, stages[j, TIE_GAIN]
        on_g = where(tied, on_g, on_g - left * rules[j, GAIN_G])
        on_s = where(tied, -tie_gain * on_c if tie_gain else on_s, on_s - left * rules[j, GAIN_S])
        on_c = where(tied, 0.0, -left * rules[j, GAIN_E])
    reduced[0, column] = on_g + forces[0, G]


@subkernel
def inverse_product(rules: Lanes, reduced: Lanes, a: int, b: int) -> Lanes:
    """aᵀH⁻¹b under the ties, for the forces behind two columns of `reduced`."""
    total = spread(0.0)
    for j in range(len(rules)):
        total += where(rules[j, TIED] > 0.0, 0.0, rules[j, INVERSE]) * reduced[j, a] * reduced[j, b]
    return total


@subkernel
def factor(stages: Array, side_rows: Array, system: System) -> Lanes:
    """Eliminate the stages, then the side constraints. Returns the least pivot of a stage."""
    rules, sides, reduced, schur, _, _ = system
    least = eliminate(stages, rules)
    for a in range(len(sides)):
        carry_back(stages, rules, side_rows[a], reduced, a)
        whole = spread(0.0)
        for b in range(a + 1):  # LDLᵀ, with LD below the diagonal and 1 / D on it
            entry = whole = inverse_product(rules, reduced, a, b)
            for i in range(b):
                entry -= schur[a, i] * schur[i, i] * schur[b, i]
            schur[a, b] = entry
        # Ties can make sides contradict each other. A huge force then undoes those ties.
        schur[a, a] = 1.0 / (greater(schur[a, a], DEPENDENT * whole) + sides[a, SOFTNESS])
    return least


@subkernel
def solve(stages: Array, side_rows: Array, system: System) -> None:
    """Set the point that the forces lead to, and the force and value of each side constraint."""
    rules, sides, reduced, schur, forces, point = system
    n_sides = len(sides)
    carry_back(stages, rules, forces, reduced, n_sides)
    for a in range(n_sides):
        short = sides[a, TARGET] - inverse_product(rules, reduced, a, n_sides)
        for b in range(a):
            short -= schur[a, b] * sides[b, FORCE]
        sides[a, FORCE], sides[a, VALUE] = short * schur[a, a], spread(0.0)
    for a in range(n_sides - 1, -1, -1):
        for b in range(a + 1, n_sides):
            sides[a, FORCE] -= schur[a, a] * schur[b, a] * sides[b, FORCE]
    g = s = c = spread(0.0)
    for j in range(len(stages)):
        left = reduced[j, n_sides]
        for a in range(n_sides):
            left += sides[a, FORCE] * reduced[j, a]
        best = left * rules[j, INVERSE]
        if j == 0:
            g = best
        else:
            best -= rules[j, GAIN_G] * g + rules[j, GAIN_S] * s + rules[j, GAIN_E] * c
            tied, tie_gain = rules[j, TIED] > 0.0, stages[j, TIE_GAIN]
            point[j, ABOVE_TIE], c = best + tie_gain * s, where(tied, -tie_gain * s, best)
            s = where(tied, spread(0.0) if tie_gain else s, s + stages[j, CURVATURE_STEP] * best)
            g += stages[j, SLOPE_STEP] * s
        point[j, G], point[j, S], point[j, C] = g, s, c
        for a in range(n_sides):
            sides[a, VALUE] += side_rows[a, j, G] * g + side_rows[a, j, S] * s
