"""Where the knots go. Every rule returns increasing positions that include both ends."""

from typing import Any

import numpy as np

from mcsgen.arrays import Array, as_floats, check_count
from mcsgen.limits import MAX_KNOTS

TIE_TOLERANCE = 1e-6  # of the interquartile range, as in R's smooth.spline
EVERY_X_BELOW = 50  # fewer distinct x are all knots
BLOCK = 1 << 16


def _sorted_quantiles(ordered: Array, probabilities: Array) -> Array:
    position = probabilities * (len(ordered) - 1)
    below = np.minimum(position.astype(int), len(ordered) - 2)
    return ordered[below] + (position - below) * (ordered[below + 1] - ordered[below])


def distinct_values(x: Array) -> Array:
    """The sorted values of x, with those closer than 1e-6 of its IQR counted as one."""
    ordered = np.sort(x)
    low, high = ordered[0], ordered[-1]
    rounding = 4 * np.spacing(max(abs(low), abs(high)))
    if high - low <= rounding:
        raise ValueError(
            f"x is constant: all {len(x)} sample(s) share one value. "
            "A curve needs at least 2 distinct x."
        )
    first, third = _sorted_quantiles(ordered, np.array([0.25, 0.75]))
    tolerance = TIE_TOLERANCE * (third - first if third - first > rounding else high - low)
    # Blocks stay in the cache, and each is compacted into the part of `ordered` already read.
    mean, count, last_cell, last_value = ordered.mean(), 0, -np.inf, -np.inf
    for start in range(0, len(ordered), BLOCK):
        block = ordered[start : start + BLOCK]
        cells = np.rint((block - mean) / tolerance)
        firsts, last_cell = block[cells > np.concatenate(([last_cell], cells[:-1]))], cells[-1]
        # Two spellings of one number can fall on either side of a cell's edge.
        gaps = firsts - np.concatenate(([last_value], firsts))[:-1]
        kept = firsts[gaps > max(1e-3 * tolerance, rounding)]
        last_value = firsts[-1] if len(firsts) else last_value
        ordered[count : count + len(kept)] = kept
        count += len(kept)
    values = ordered[:count]
    if len(values) == 1:
        return np.array([low, high])
    values[-1] = high
    return values


def nearest(sites: Array, x: Array) -> Array:
    """For each x, the position of the closest of some rising sites."""
    return np.searchsorted((sites[1:] + sites[:-1]) / 2, x)


def automatic_count(n_distinct: int) -> int:
    """The number of knots that R's smooth.spline takes for so many distinct x."""
    if n_distinct < EVERY_X_BELOW:
        return n_distinct
    if n_distinct >= 3200:
        return int(200 + (n_distinct - 3200) ** 0.2)
    exponent = np.interp(n_distinct, [50, 200, 800, 3200], np.log2([50, 100, 140, 200]))
    return int(2**exponent + 1e-9)


def at_even_ranks(x: Array) -> tuple[Array, Array]:
    """Distinct values of x at even ranks: rounded down as in R, and unrounded, which mirrors."""
    values = distinct_values(x)
    count = automatic_count(len(values))
    rank, rest = np.divmod(np.arange(count) * (len(values) - 1), count - 1)
    below, above = values[rank], values[rank + (rest > 0)]
    return below, below + rest / (count - 1) * (above - below)


def automatic_knots(x: Array) -> Array:
    """Those of R's smooth.spline."""
    return at_even_ranks(x)[0]


def quantile_knots(x: Array, count: int) -> Array:
    """`count` knots at quantiles of x, or of its distinct values if ties would merge knots."""
    values = distinct_values(x)
    probabilities = np.linspace(0, 1, count)
    knots = _sorted_quantiles(np.sort(x), probabilities)
    if np.diff(knots).min() <= 1e-9 * (values[-1] - values[0]):
        knots = _sorted_quantiles(values, probabilities)
    knots[[0, -1]] = values[[0, -1]]
    return knots


def covering(knots: Array, low: float, high: float) -> Array:
    """`knots` with `low` and `high` added where they lie outside."""
    wider = np.concatenate(([min(low, knots[0])], knots, [max(high, knots[-1])]))
    apart = np.concatenate(([True], wider[1:] - wider[:-1] > 1e-13 * (wider[-1] - wider[0])))
    kept = wider[apart]
    kept[-1] = wider[-1]
    return kept


def place_knots(x: Array, knots: Any) -> Array:
    """The knots for a `knots` argument: "auto", a count, or positions."""
    if isinstance(knots, str):
        if knots != "auto":
            raise ValueError(f"knots={knots!r} is not known; give 'auto', a count or positions.")
        return automatic_knots(x)
    if np.ndim(knots) == 0:
        return quantile_knots(x, check_count("knots", knots, 2, MAX_KNOTS))
    positions = as_floats("knots", knots)
    if positions.ndim != 1 or not 1 <= len(positions) <= MAX_KNOTS:
        raise ValueError(
            f"knots has shape {positions.shape}; give a flat list of 1 to {MAX_KNOTS:,} positions."
        )
    if len(np.unique(positions)) < len(positions):
        raise ValueError(f"knots={positions} repeats a position; give each once.")
    low, high = x.min(), x.max()
    if high - low <= TIE_TOLERANCE * max(abs(low), abs(high)):
        distinct_values(x)  # refuses a constant x
    return covering(np.sort(positions), low, high)
