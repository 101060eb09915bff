"""Quantiles of many rows. Bands want only the tails, which can be had without sorting."""

from typing import Any

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.compiled import kernel, subkernel


@subkernel
def _select(values: Array, count: Any, rank: int) -> float:
    """Quickselect on values[:count], with no branch to mispredict. Smaller values end up first."""
    start: Any = 0
    end = count
    while end - start > 1:
        a, b, c = values[start], values[(start + end) // 2], values[end - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        cut = np.uint64(start)
        for i in range(np.uint64(start), np.uint64(end)):
            value = values[i]
            values[i], values[cut] = values[cut], value
            cut += np.uint64(value < pivot)
        if rank < np.int64(cut):
            end = np.int64(cut)
        elif np.int64(cut) > start:
            start = np.int64(cut)
        else:  # the pivot is the least value: step over all its copies
            for i in range(np.uint64(start), np.uint64(end)):
                value = values[i]
                values[i], values[cut] = values[cut], value
                cut += np.uint64(not value > pivot)
            if rank < np.int64(cut):
                return pivot
            start = np.int64(cut)
    return values[rank]


@subkernel
def _lower_quantile(row: Array, sign: float, position: float, buffer: Array) -> float:
    """The value at a fractional rank of sign · row."""
    rank = int(position)
    groups, ceiling = 16 * (rank // 8 + 1), np.inf
    if 4 * groups <= len(row):
        # Each group's least value is a member of the row, so these bound the rank's value.
        for i in range(groups):
            buffer[i] = np.inf
        for start in range(0, len(row) - groups + 1, groups):
            part = row[start : start + groups]
            for i in range(groups):
                value = sign * part[i]
                buffer[i] = value if value < buffer[i] else buffer[i]
        ceiling = _select(buffer, groups, rank + 1)
    kept = np.uint64(0)
    for i in range(len(row)):
        buffer[kept] = sign * row[i]
        kept += np.uint64(sign * row[i] < ceiling)
    if np.int64(kept) <= rank:
        return ceiling
    above = _select(buffer, np.int64(kept), rank + 1) if np.int64(kept) > rank + 1 else ceiling
    below = buffer[0]
    for i in range(1, rank + 1):
        below = max(below, buffer[i])
    return below + (position - rank) * (above - below)


@kernel
def _quantiles(values: Array, probabilities: Array) -> Array:
    out = np.empty((len(probabilities), len(values)))
    buffer, last = np.empty(values.shape[1] + 1), values.shape[1] - 1
    for r in range(len(values)):
        for k in range(len(probabilities)):
            p = probabilities[k, r if probabilities.shape[1] > 1 else 0]
            sign = 1.0 if p <= 0.5 else -1.0
            out[k, r] = sign * _lower_quantile(values[r], sign, min(p, 1 - p) * last, buffer)
    return out


def quantiles(values: Array, probabilities: Array) -> Array:
    """(k, rows): quantiles of each row of at least two finite values, as `np.quantile` has them.

    `probabilities` is (k, 1), or (k, rows) to give each row its own.
    """
    if not ((probabilities >= 0) & (probabilities <= 1)).all():
        raise ValueError("Quantiles need probabilities from 0 to 1.")
    return _quantiles(np.ascontiguousarray(values), np.ascontiguousarray(probabilities))
