"""The compiled core: block principal pivoting, with one O(J) sweep a step.

The banded system H γ = b is eliminated from its last coefficient to its first, in the variables

    g = γ[j],   s = the slope that ends at γ[j],   c = the curvature that ends at s,

with e for the curvature before c. The penalty then touches only c and e, so no λ and no tiny knot
gap can swamp the data, as they do in BᵀWB + λΩ. A tie is the choice s = 0 in place of the best s:
every tie pattern runs the same instructions, and so replicates run side by side in SIMD lanes.

A step solves with the current ties, then flips every tie or rise that breaks its optimality
condition. It ends only when none is broken.

A set of lanes is an integer with a bit for each.
"""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.compiled import kernel, subkernel
from mcsgen.solvers.simd import (
    LANES,
    from_bits,
    greater,
    load,
    lowest_bit,
    spread,
    store,
    to_bits,
    where,
)

# The work array holds each lane's state, then the rule of each stage, then the right-hand sides
# and the coefficients. Those two lie apart, since rows enter and leave a lane at a time.
LAM, SLACK, WRONG, STATE = (LANES * i for i in range(4))
GAIN_G, GAIN_S, GAIN_E, OFFSET, PIVOT, RULE = (LANES * i for i in range(6))
EVERY_LANE = (1 << LANES) - 1

PATIENCE = 12  # block steps without progress before single flips, which cannot cycle, take over
SLACK_START, SLACK_END = 1e-14, 1e-9  # rounding forgiven in the optimality conditions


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


@subkernel
def _backward(stages: Array, work: Array, ties: Array) -> None:
    """Eliminate each stage's curvature, and store the rule for its best value."""
    lam, sides = load(work, LAM), STATE + len(stages) * RULE
    # The cost still to come, xᵀPx − 2pᵀx.
    gg = gs = gc = ss = sc = cc = pg = ps = pc = spread(0.0)
    for j in range(len(stages) - 1, 0, -1):
        a3, h, k = stages[j, 3], stages[j, 4], stages[j, 5]
        per_k, rule = 1.0 / k, STATE + j * RULE
        m = lam * stages[j, 6] + stages[j, 7]  # the interval costs m (c² + c e + e²)
        gg, gc, cc = gg + stages[j, 0], gc + stages[j, 2], cc + m
        pg = pg + load(work, sides + j * LANES)
        # Substitute g ← g + h s.
        before = gs + stages[j, 1]
        gs = before + h * gg
        ss, sc, se, ps = ss + h * (before + gs), sc + h * gc, h * a3, ps + h * pg
        # Substitute s ← s + k c, and minimise over c.
        cg, cs, ce, right = gc + k * gs, sc + k * ss, 0.5 * m + k * se, pc + k * ps
        pivot = cc + k * (sc + cs)
        inverse = 1.0 / pivot
        gain_g, gain_s, gain_e = cg * inverse, cs * inverse, ce * inverse
        store(work, rule + GAIN_G, gain_g)
        store(work, rule + GAIN_S, gain_s)
        store(work, rule + GAIN_E, gain_e)
        store(work, rule + OFFSET, right * inverse)
        store(work, rule + PIVOT, pivot)
        # A tie sets c = −s / k instead.
        tied = from_bits(ties[j])
        gg = where(tied, gg, gg - cg * gain_g)
        gs = where(tied, gc * -per_k, gs - cg * gain_s)
        gc = where(tied, a3, a3 - cg * gain_e)
        ss = where(tied, cc * (per_k * per_k), ss - cs * gain_s)
        sc = where(tied, m * (-0.5 * per_k), se - cs * gain_e)
        cc = where(tied, m, m - ce * gain_e)
        pg = where(tied, pg, pg - right * gain_g)
        ps = where(tied, pc * -per_k, ps - right * gain_s)
        pc = where(tied, 0.0, 0.0 - right * gain_e)
    pivot = gg + stages[0, 0]
    store(work, STATE + PIVOT, pivot)
    store(work, STATE + OFFSET, (pg + load(work, sides)) / pivot)


@subkernel
def _forward(stages: Array, work: Array, ties: Array, broken: Array, total_weight: float) -> int:
    """Recover the coefficients, and mark in `broken` the optimality conditions that fail.

    Returns the lanes whose arithmetic was sound.
    """
    found, slack = STATE + len(stages) * (RULE + LANES), load(work, SLACK)
    g, sound = load(work, STATE + OFFSET), to_bits(load(work, STATE + PIVOT) > 0.0)
    s = c = count = spread(0.0)
    store(work, found, g)
    for j in range(1, len(stages)):
        h, k = stages[j, 4], stages[j, 5]
        rule, tied = STATE + j * RULE, from_bits(ties[j])
        pivot, to_multiplier = load(work, rule + PIVOT), 1.0 / (k * k * h * total_weight)
        rest = load(work, rule + GAIN_S) * s + load(work, rule + GAIN_E) * c
        c = load(work, rule + OFFSET) - rest - load(work, rule + GAIN_G) * g
        best = s + k * c
        # A tie is wrong if its multiplier is negative; a free step, if it descends.
        wrong = best * where(tied, pivot * to_multiplier, -h) > slack
        broken[j], count = to_bits(wrong), where(wrong, count + 1.0, count)
        sound &= to_bits(pivot > 0.0)
        c = where(tied, s * (-1.0 / k), c)
        s = where(tied, 0.0, best)
        g = where(tied, g, g + h * best)
        store(work, found + j * LANES, g)
    store(work, WRONG, count)
    return sound & to_bits(g - g <= 0.0)


@subkernel
def _workspace(size: int) -> Array:
    # Start on a cache line, so that no vector load straddles two.
    raw = np.zeros(STATE + size * (RULE + 2 * LANES) + 8)
    return raw[-np.int64(raw.ctypes.data >> 3) & 7 :]


@kernel
def solve_ordered(stages: Array, rhs: Array, lams: Array, sign: float, out: Array) -> int:
    """Write the ordered solution for each row of `rhs` to `out`; return the steps taken in all.

    A row whose optimality conditions cannot be met within the step limit is filled with NaN.
    A lane that finishes takes the next row, so no lane waits for a slower one. `out` may be `rhs`.
    """
    count, size = rhs.shape
    work, sides = _workspace(size), STATE + size * RULE
    found = sides + size * LANES
    # Every row starts with no ties: starting from a nearby fit's saves no steps.
    ties, broken = np.zeros(size, np.int64), np.zeros(size, np.int64)
    row, steps = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    fewest, stalls = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    total_weight = 0.0
    for j in range(size):
        total_weight += stages[j, 0]
    busy = loaded = all_steps = 0
    while busy or loaded < count:
        while busy != EVERY_LANE and loaded < count:
            lane = lowest_bit(~busy)
            for j in range(size):
                work[np.uint64(sides + lane + j * LANES)] = sign * rhs[loaded, j]
            work[LAM + lane], work[SLACK + lane] = lams[loaded], SLACK_START
            row[lane], steps[lane], fewest[lane], stalls[lane] = loaded, 0, size, 0
            busy |= 1 << lane
            loaded += 1
        _backward(stages, work, ties)
        sound = _forward(stages, work, ties, broken, total_weight)
        solved = to_bits(load(work, WRONG) <= 0.0)
        finished = busy & (solved | to_bits(load(work, SLACK) > SLACK_END))
        busy &= ~finished

        level = load(work, found)
        for j in range(size if finished else 0):
            level = greater(level, load(work, found + j * LANES))  # descents within the slack
            store(work, found + j * LANES, level)
        while finished:
            lane = lowest_bit(finished)
            finished &= finished - 1
            at, factor = row[lane], sign if (solved & sound) >> lane & 1 else np.nan
            for j in range(size):
                out[at, j] = factor * work[np.uint64(found + lane + j * LANES)]
            all_steps += steps[lane] + 1

        waiting = flip_all = busy
        while waiting:
            lane = lowest_bit(waiting)
            waiting &= waiting - 1
            wrong = int(work[WRONG + lane])
            stalls[lane] = 0 if wrong < fewest[lane] else stalls[lane] + 1
            fewest[lane] = wrong if wrong < fewest[lane] else fewest[lane]
            steps[lane] += 1
            if stalls[lane] >= PATIENCE:
                last = size - 1
                while not broken[last] >> lane & 1:
                    last -= 1
                ties[last] ^= 1 << lane
                flip_all ^= 1 << lane
            if steps[lane] % (50 + 4 * size) == 0:
                work[SLACK + lane] *= 4
        for j in range(size):
            ties[j] = (ties[j] ^ (broken[j] & flip_all)) & busy
    return all_steps


@kernel
def solve_tied(stages: Array, rhs: Array, lams: Array, ties: Array, rules: Array) -> Array:
    """The solution for each row of `rhs` with the given ties and no other constraint.

    `rules` (rows, J, r) receives the last r of each stage's three gains, offset and pivot.
    """
    count, size = rhs.shape
    out, kept = np.empty((count, size)), rules.shape[2]
    work, sides = _workspace(size), STATE + size * RULE
    tied, broken = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for j in range(size):
        tied[j] = EVERY_LANE if ties[j] > 0.0 else 0
    for first in range(0, count, LANES):
        width = LANES if first + LANES < count else count - first
        for lane in range(width):
            work[LAM + lane] = lams[first + lane]
            for j in range(size):
                work[sides + j * LANES + lane] = rhs[first + lane, j]
        _backward(stages, work, tied)
        _forward(stages, work, tied, broken, 1.0)
        for lane in range(width):
            for j in range(size):
                out[first + lane, j] = work[sides + (size + j) * LANES + lane]
                for r in range(kept):
                    rules[first + lane, j, r] = work[
                        STATE + (j + 1) * RULE - (kept - r) * LANES + lane
                    ]
    return out


@kernel
def solve_ordered_each(
    grams: Array, geometry: Array, stiffness: Array, rhs: Array, lams: Array, sign: float,
    out: Array,
) -> None:  # fmt: skip
    """`solve_ordered` for equal runs of rows that each have a Gram band and a factor on the
    stiffness of their own."""
    each = -(-len(rhs) // len(grams))
    for t in range(len(grams)):
        stages, rows = stage_costs(grams[t], geometry), slice(t * each, (t + 1) * each)
        for i in range(stiffness.shape[1]):
            stages[i + 3, 6] *= stiffness[t, i]
        solve_ordered(stages, rhs[rows], lams[rows], sign, out[rows])


@kernel
def solve_tied_each(grams: Array, geometry: Array, rhs: Array, lams: Array, ties: Array) -> Array:
    """`solve_tied` for rows that each have their own ties, and one Gram band or one each."""
    out, stages, no_rules = np.empty_like(rhs), stage_costs(grams[0], geometry), np.empty((0, 0, 0))
    for row in range(len(rhs)):
        if 0 < row < len(grams):
            stages = stage_costs(grams[row], geometry)
        found = solve_tied(stages, rhs[row : row + 1], lams[row : row + 1], ties[row], no_rules)
        for j in range(rhs.shape[1]):
            out[row, j] = found[0, j]
    return out
