"""The compiled core: block principal pivoting, with one O(J) sweep a step.

The banded system H γ = b is eliminated from its last coefficient to its first, in the variables

    g = γ[j],   s = the slope that ends at γ[j],   c = the curvature that ends at s,

with e for the curvature before c. The penalty then touches only c and e, so no λ and no tiny knot
gap can swamp the data, as they do in BᵀWB + λΩ. A tie is the choice s = 0 in place of the best s:
every tie pattern runs the same instructions, and so replicates run side by side in SIMD lanes.

Lanes lie at constant offsets and loops over them have a known bound, which lets the compiler prove
that nothing overlaps. Kernels that call each other stay in this file, since numba's cache watches
only the caller's file.
"""

from typing import Any

import numpy as np
from numba import carray, float64, types, uint64
from numba.core import cgutils
from numba.extending import intrinsic

from mcsgen.arrays import Array
from mcsgen.solvers.compiled import kernel

LANES = 32
# Rows of a stage's record.
RHS, TIED, WANTED, COEF, GAIN_G, GAIN_S, GAIN_E, OFFSET, PIVOT = (
    uint64(LANES * i) for i in range(9)
)
RECORD = 9 * LANES
# Rows of each lane's state, which precedes the records.
LAM, G, S, C, WRONG, LAST, SLACK, FLIP_ALL = (uint64(LANES * i) for i in range(8))
STATE = 8 * LANES
# Rows of the cost still to come, xᵀPx − 2pᵀx.
GG, GS, GC, SS, SC, CC, PG, PS, PC, OWN_LAM = (uint64(LANES * i) for i in range(10))
STACK = 10 * LANES

PATIENCE = 12  # block steps without progress before single flips, which cannot cycle, take over
SLACK_START, SLACK_END = 1e-14, 1e-9  # rounding forgiven in the optimality conditions


@intrinsic
def _stack_floats(typing_context: Any) -> Any:
    """Stack memory. The compiler knows that it overlaps no array, and so vectorises its users."""

    def allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        memory = cgutils.alloca_once(builder, context.get_value_type(float64), size=STACK)
        memory.align = 64
        return memory

    return types.CPointer(float64)(), allocate


@kernel
def stage_costs(gram: Array, geometry: Array) -> Array:
    """Row j of the Gram band and the penalty of interval j − 3, in the sweep's variables.

    Columns of `geometry`: the slope step h, the curvature step k, the penalty at λ = 1, and the
    floor on the penalty for unit weight, all aligned with the coefficient that they end at.
    """
    size = len(gram)
    stages = np.zeros((size, 8))
    mean_weight = 0.0
    for j in range(size):
        mean_weight += gram[j, 0] / size
    for j in range(size):
        h1, k1 = geometry[j, 0], geometry[j, 1]
        h2, k2 = geometry[max(j - 1, 0), 0], geometry[max(j - 1, 0), 1]
        h3 = geometry[max(j - 2, 0), 0]
        g1, g2, g3 = gram[j, 1], gram[j, 2], gram[j, 3]
        stages[j, 0] = gram[j, 0] + 2 * (g1 + g2 + g3)
        stages[j, 1] = -(g1 * h1 + g2 * (h1 + h2) + g3 * (h1 + h2 + h3))
        stages[j, 2] = k1 * (g2 * h2 + g3 * (h2 + h3))
        stages[j, 3] = g3 * h3 * k2
        stages[j, 4] = h1
        stages[j, 5] = k1
        stages[j, 6] = geometry[j, 2]
        stages[j, 7] = geometry[j, 3] * mean_weight
    return stages


@kernel
def _backward(stages: Array, work: Array, width: int) -> None:
    """Eliminate each stage's curvature, and store the rule for its best value."""
    cost = carray(_stack_floats(), STACK)  # type: ignore[call-arg]
    for i in range(STACK):
        cost[i] = 0.0
    for i in range(min(uint64(width), uint64(LANES))):
        cost[OWN_LAM + i] = work[LAM + i]
    for j in range(len(stages) - 1, 0, -1):
        a0, a1, a2, a3 = stages[j, 0], stages[j, 1], stages[j, 2], stages[j, 3]
        h, k, penalty, floor = stages[j, 4], stages[j, 5], stages[j, 6], stages[j, 7]
        per_k = 1.0 / k
        record = work[STATE + j * RECORD :]
        for i in range(min(uint64(width), uint64(LANES))):
            m = cost[OWN_LAM + i] * penalty + floor  # the interval costs m (c² + c e + e²)
            gg, gc, cc = cost[GG + i] + a0, cost[GC + i] + a2, cost[CC + i] + m
            pg, pc = cost[PG + i] + record[RHS + i], cost[PC + i]
            # Substitute g ← g + h s.
            before = cost[GS + i] + a1
            gs = before + h * gg
            ss = cost[SS + i] + h * (before + gs)
            sc, se, ps = cost[SC + i] + h * gc, h * a3, cost[PS + i] + h * pg
            # Substitute s ← s + k c, and minimise over c.
            cg, cs, ce, right = gc + k * gs, sc + k * ss, 0.5 * m + k * se, pc + k * ps
            pivot = cc + k * (sc + cs)
            inverse = 1.0 / pivot
            gain_g, gain_s, gain_e = cg * inverse, cs * inverse, ce * inverse
            record[GAIN_G + i], record[GAIN_S + i], record[GAIN_E + i] = gain_g, gain_s, gain_e
            record[OFFSET + i], record[PIVOT + i] = right * inverse, pivot
            # A tie sets c = −s / k instead.
            tied = record[TIED + i] > 0.0
            cost[GG + i] = gg if tied else gg - cg * gain_g
            cost[GS + i] = -gc * per_k if tied else gs - cg * gain_s
            cost[GC + i] = a3 if tied else a3 - cg * gain_e
            cost[SS + i] = cc * per_k * per_k if tied else ss - cs * gain_s
            cost[SC + i] = -0.5 * m * per_k if tied else se - cs * gain_e
            cost[CC + i] = m if tied else m - ce * gain_e
            cost[PG + i] = pg if tied else pg - right * gain_g
            cost[PS + i] = -pc * per_k if tied else ps - right * gain_s
            cost[PC + i] = 0.0 if tied else -right * gain_e
    for i in range(min(uint64(width), uint64(LANES))):
        at = uint64(STATE) + i
        work[at + PIVOT] = cost[GG + i] + stages[0, 0]
        work[at + OFFSET] = (cost[PG + i] + work[at + RHS]) / work[at + PIVOT]


@kernel
def _forward(stages: Array, work: Array, width: int, total_weight: float) -> None:
    """Recover the coefficients, and count the optimality conditions that fail in each lane."""
    state = carray(_stack_floats(), STACK)  # type: ignore[call-arg]
    for i in range(STATE):
        state[i] = work[i]
    for i in range(min(uint64(width), uint64(LANES))):
        at = uint64(STATE) + i
        state[G + i] = work[at + COEF] = work[at + OFFSET]
        state[S + i] = state[C + i] = state[WRONG + i] = 0.0
    for j in range(1, len(stages)):
        h, k = stages[j, 4], stages[j, 5]
        per_k, to_multiplier = 1.0 / k, 1.0 / (k * k * h * total_weight)
        record = work[STATE + j * RECORD :]
        for i in range(min(uint64(width), uint64(LANES))):
            g, s, slack, last = state[G + i], state[S + i], state[SLACK + i], state[LAST + i]
            c = record[OFFSET + i] - record[GAIN_G + i] * g
            c -= record[GAIN_S + i] * s + record[GAIN_E + i] * state[C + i]
            best = s + k * c
            tie, pivot = record[TIED + i], record[PIVOT + i]
            tied = tie > 0.0
            # A tie is wrong if its multiplier is negative; a free step, if it descends.
            wrong = (best * pivot * to_multiplier if tied else -best * h) > slack
            record[WANTED + i] = 1.0 - tie if wrong else tie
            state[WRONG + i] += 1.0 if wrong else 0.0
            state[LAST + i] = j if wrong else last
            state[S + i] = 0.0 if tied else best
            state[C + i] = -s * per_k if tied else c
            state[G + i] = record[COEF + i] = g if tied else g + h * best
    for i in range(STATE):
        work[i] = state[i]


@kernel
def _flip(size: int, work: Array, width: int) -> None:
    for j in range(1, size):
        record = uint64(STATE + j * RECORD)
        for i in range(uint64(width)):
            at = record + i
            wanted, tie = work[at + WANTED], work[at + TIED]
            work[at + TIED] = wanted if (work[FLIP_ALL + i] > 0.0) | (work[LAST + i] == j) else tie


@kernel
def _workspace(size: int) -> Array:
    # Start on a cache line, so that no vector load straddles two.
    raw = np.zeros(STATE + size * RECORD + 8)
    return raw[(-(raw.ctypes.data // uint64(8)) & uint64(7)) :]


@kernel
def _load(work: Array, lane: int, rhs: Array, sign: float, lam: Any, ties: Array) -> None:
    i = uint64(lane)
    work[LAM + i], work[SLACK + i] = lam, SLACK_START
    for j in range(len(rhs)):
        at = uint64(STATE + j * RECORD) + i
        work[at + RHS] = sign * rhs[j]
        work[at + TIED] = work[at + WANTED] = ties[j]


@kernel
def solve_ordered(stages: Array, rhs: Array, lams: Array, sign: float, out: Array) -> int:
    """Write the ordered solution for each row of `rhs` to `out`; return the steps taken in all.

    A row whose optimality conditions cannot be met within the step limit is filled with NaN.
    A lane that finishes takes the next row, so no lane waits for a slower one.
    """
    count, size = rhs.shape
    width = min(LANES, count)
    work = _workspace(size)
    start = np.zeros(size)  # starting from a nearby fit's ties saves no steps
    total_weight = 0.0
    for j in range(size):
        total_weight += stages[j, 0]
    row, steps, fewest, stalls = np.zeros((4, LANES), np.int64)
    for lane in range(width):
        _load(work, lane, rhs[lane], sign, lams[lane], start)
        row[lane], fewest[lane] = lane, size
    loaded, finished, all_steps = width, 0, 0
    round_length = 50 + 4 * size
    while finished < count:
        _backward(stages, work, width)
        _forward(stages, work, width, total_weight)
        for lane in range(width):
            if row[lane] < 0:
                continue
            i = uint64(lane)
            steps[lane] += 1
            wrong = int(work[WRONG + i])
            if wrong > 0 and work[SLACK + i] <= SLACK_END:
                stalls[lane] = 0 if wrong < fewest[lane] else stalls[lane] + 1
                fewest[lane] = min(wrong, fewest[lane])
                work[FLIP_ALL + i] = stalls[lane] < PATIENCE
                if steps[lane] % round_length == 0:
                    work[SLACK + i] *= 4
                continue
            level, sound = -np.inf, wrong == 0
            solution = out[row[lane]]
            for j in range(size):
                at = uint64(STATE + j * RECORD) + i
                level = max(level, work[at + COEF])  # removes descents within the slack
                solution[j] = sign * level
                sound &= work[at + PIVOT] > 0.0
            if not (sound and np.isfinite(work[G + i])):
                for j in range(size):
                    solution[j] = np.nan
            finished += 1
            all_steps += steps[lane]
            row[lane], steps[lane], fewest[lane], stalls[lane] = -1, 0, size, 0
            if loaded < count:
                _load(work, lane, rhs[loaded], sign, lams[loaded], start)
                row[lane] = loaded
                loaded += 1
        _flip(size, work, width)
    return all_steps


@kernel
def solve_tied(stages: Array, rhs: Array, lams: Array, ties: Array, rules: Array) -> Array:
    """The solution for each row of `rhs` with the given ties and no other constraint.

    `rules` (rows, J, r) receives the last r of each stage's three gains, offset and pivot.
    """
    count, size = rhs.shape
    out = np.empty((count, size))
    work = _workspace(size)
    kept = rules.shape[2]
    for first in range(0, count, LANES):
        width = min(LANES, count - first)
        for lane in range(width):
            _load(work, lane, rhs[first + lane], 1.0, lams[first + lane], ties)
        _backward(stages, work, width)
        _forward(stages, work, width, 1.0)
        for lane in range(width):
            for j in range(size):
                at = STATE + j * RECORD + lane
                out[first + lane, j] = work[at + int(COEF)]
                for r in range(kept):
                    rules[first + lane, j, r] = work[at + RECORD - (kept - r) * LANES]
    return out


@kernel
def solve_ordered_each(
    grams: Array, geometry: Array, rhs: Array, lams: Array, sign: float, out: Array
) -> None:
    """`solve_ordered` for rows that each have a Gram band of their own."""
    for r in range(len(rhs)):
        stages = stage_costs(grams[r], geometry)
        solve_ordered(stages, rhs[r : r + 1], lams[r : r + 1], sign, out[r : r + 1])
