"""The two tail quantiles of many splines at many points, without evaluating most of them.

Across one knot interval a replicate stays near its own distance from the mean curve. Bounds on that
distance rule all but a few out of each tail, and only those few are evaluated and ranked.
"""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.compiled import kernel, subkernel
from mcsgen.solvers.simd import (
    LANES,
    aligned,
    count_bits,
    greater,
    greatest,
    least,
    lesser,
    load,
    lowest_bit,
    magnitude,
    padded_count,
    spread,
    store,
    to_bits,
    where,
)

WORD = 4 * LANES  # replicates whose truth values fill an integer
GUESSES = 6  # before bisection takes over
FAR = 1e3  # a point with such weights is bounded alone, or its rounding would swamp the others
HUGE = 8e307  # two of them have a finite sum
# Rows of the scratch array. For each tail: a bound on how far out a replicate can be, counted
# negative. Then the candidates' four coefficients, and the values to be ranked.
REACH, CANDIDATES, VALUES, SCRATCH_ROWS = 0, 2, 6, 7


@subkernel
def _ranked(values: Array, size: int, rank: int, guess: float, step: float) -> tuple[float, float]:
    """The values at a rank and the next, by counting. `step` is about the gap between them."""
    low, high, under, within, tries = -HUGE, HUGE, 0, size, 0
    while True:
        if not low <= guess < high:
            guess = (low + high) / 2 if (low + high) / 2 < high else low
        count, befores, afters = 0, spread(-np.inf), spread(np.inf)
        for at in range(0, size, LANES):
            some = load(values, at)
            passed = some <= guess
            count += count_bits(to_bits(passed))
            befores = where(passed, greater(befores, some), befores)
            afters = where(passed, afters, lesser(afters, some))
        before, after = greatest(befores), least(afters)
        if count == rank + 1:
            return before, after
        if count <= rank:
            low, under, guess = after, count, after + (rank - count) * step
        else:
            high, within, guess = before, count, before - (count - rank - 1) * step
        if not low < high:
            return low, low
        tries += 1
        if tries > GUESSES:
            guess = np.nan
        elif low > -HUGE and high < HUGE:
            guess = low + (high - low) * (rank + 0.5 - under) / (within - under - 1)


@subkernel
def _bound(rows: Array, means: Array, local: Array, scratch: Array, minima: Array) -> None:
    """Bound each replicate's distance from the mean at these points of one interval.

    `scratch` takes the outer bounds for each tail. `minima` takes the best inner bound in each of
    some groups: as many replicates as there are groups surely reach those.
    """
    count, width, groups = rows.shape[1], scratch.shape[1], minima.shape[1]
    # A value is the first coefficient and a share of each rise. The shares lie in a box.
    box = np.empty((2, 3))
    for k in range(3):
        low, high = np.inf, -np.inf
        for p in range(len(local)):
            share = 0.0
            for later in range(k + 1, 4):
                share += local[p, later]
            low, high = share if share < low else low, share if share > high else high
        box[0, k], box[1, k] = (high + low) / 2, (high - low) / 2
    mid1, mid2, mid3, half1, half2, half3 = (
        box[0, 0], box[0, 1], box[0, 2], box[1, 0], box[1, 1], box[1, 2]
    )  # fmt: skip
    mean, mean1, mean2, mean3 = (
        means[0], means[1] - means[0], means[2] - means[1], means[3] - means[2]
    )  # fmt: skip
    for at in range(0, 2 * groups, LANES):
        store(minima, at, np.inf)
    group = 0
    for start in range(0, count, LANES):
        at = start if start + LANES <= count else count - LANES
        c0, c1 = load(rows, at), load(rows, count + at)
        c2, c3 = load(rows, 2 * count + at), load(rows, 3 * count + at)
        r1, r2, r3 = c1 - c0 - mean1, c2 - c1 - mean2, c3 - c2 - mean3
        middle = c0 - mean + mid1 * r1 + mid2 * r2 + mid3 * r3
        doubt = half1 * magnitude(r1) + half2 * magnitude(r2) + half3 * magnitude(r3)
        lowest, highest = middle - doubt, middle + doubt
        store(scratch, REACH * width + at, lowest)
        store(scratch, (REACH + 1) * width + at, 0.0 - highest)
        if at == start:  # the last lanes may overlap, and no replicate may count twice
            store(minima, group, lesser(load(minima, group), highest))
            store(minima, groups + group, lesser(load(minima, groups + group), 0.0 - lowest))
            group = group + LANES if group + LANES < groups else 0


@subkernel
def _gather(rows: Array, side: int, ceiling: float, scratch: Array) -> int:
    """Copy the replicates that can reach `ceiling`, negated for the upper tail; count them."""
    width, sign, kept = scratch.shape[1], 1.0 - 2 * side, np.uint64(0)
    for start in range(0, rows.shape[1], WORD):
        chosen = 0
        for shift in range(0, WORD, LANES):
            reach = load(scratch, (REACH + side) * width + start + shift)
            chosen |= to_bits(reach <= ceiling) << shift
        while chosen:
            r = np.uint64(start + lowest_bit(chosen))
            chosen &= chosen - 1
            for k in range(4):
                scratch[CANDIDATES + k, kept] = sign * rows[k, r]
            kept += np.uint64(1)
    store(scratch, CANDIDATES * width + np.int64(kept), np.nan)
    return np.int64(kept)  # type: ignore[return-value]


@kernel
def _tails(
    columns: Array, means: Array, first: Array, local: Array, position: float,
    scratch: Array, minima: Array,
) -> Array:  # fmt: skip
    out, rank, width = np.empty((2, len(first))), int(position), scratch.shape[1]
    ceilings, distances, values = np.zeros(2), np.zeros(2), scratch[VALUES]
    end = 0
    while end < len(first):
        start, j = end, first[end]
        while (
            end < len(first) and first[end] == j and abs(local[end, 1]) + abs(local[end, 3]) < FAR
        ):
            end += 1
        end += end == start
        rows, mean = columns[j : j + 4], means[j : j + 4]
        _bound(rows, mean, local[start:end], scratch, minima)
        for side in range(2):
            # The last interval's answers are the guesses, and a normal tail gives the step.
            sign, step = 1.0 - 2 * side, abs(ceilings[side]) / (4 * rank + 4)
            ceilings[side] = _ranked(minima[side], minima.shape[1], rank, ceilings[side], step)[1]
            kept = _gather(rows, side, ceilings[side], scratch)
            for p in range(start, end):
                b1, b2, b3 = local[p, 1], local[p, 2], local[p, 3]
                for at in range(0, kept, LANES):
                    c0 = load(scratch, CANDIDATES * width + at)
                    rise = b1 * (load(scratch, (CANDIDATES + 1) * width + at) - c0)
                    rise += b2 * (load(scratch, (CANDIDATES + 2) * width + at) - c0)
                    rise += b3 * (load(scratch, (CANDIDATES + 3) * width + at) - c0)
                    store(values, at, c0 + rise)
                centre = b1 * (mean[1] - mean[0]) + b2 * (mean[2] - mean[0])
                centre = sign * (mean[0] + centre + b3 * (mean[3] - mean[0]))
                below, above = _ranked(values, kept, rank, centre + distances[side], step)
                distances[side] = (below + above) / 2 - centre
                out[side, p] = sign * (below + (position - rank) * (above - below))
    return out


def _groups(count: int, tail: float) -> int:
    return padded_count(2 * int(tail * (count - 1)) + 16)


def suits(count: int, tail: float) -> bool:
    """Whether so many replicates have tails thin enough to be worth picking out."""
    return 2 * _groups(count, tail) <= count


def tail_quantiles(columns: Array, means: Array, first: Array, local: Array, tail: float) -> Array:
    """(2, points): the quantiles `tail` and 1 − `tail` of the splines in the columns (J, count).

    `means` are those of the rows. Points with the same `first` should come together.
    """
    count = columns.shape[1]
    scratch = aligned(SCRATCH_ROWS, padded_count(count) + WORD)
    scratch[:CANDIDATES, count:] = np.nan  # it passes no comparison
    scratch[CANDIDATES:] = 0.0  # stale memory could hold subnormal numbers, which are slow
    minima = aligned(2, _groups(count, tail))
    return _tails(columns, means, first, local, tail * (count - 1), scratch, minima)
