"""Rising step functions: isotonic regression, and the same without its doubtful steps."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.solvers.compiled import kernel, subkernel

DOUBT = 9.0  # a step stays if it lowers the squares by so many variances


@subkernel
def _pool(y: Array, w: Array, means: Array, totals: Array, ends: Array) -> int:
    """Pool adjacent violators into blocks, and count them."""
    count = 0
    for i in range(len(y)):
        if w[i] > 0:
            mean, total = y[i], w[i]
            while count and means[count - 1] >= mean:
                count -= 1
                total += totals[count]
                mean += (means[count] - mean) * totals[count] / total
            means[count], totals[count], ends[count] = mean, total, i + 1
            count += 1
    return count


@subkernel
def _prune(means: Array, totals: Array, ends: Array, count: int, limit: float) -> int:
    """Merge the blocks whose step matters least, while it lowers the squares by under `limit`."""
    while count > 1:
        least, at = limit, -1
        for k in range(count - 1):
            pull = totals[k] * totals[k + 1] / (totals[k] + totals[k + 1])
            cost = pull * (means[k + 1] - means[k]) ** 2
            if cost < least:
                least, at = cost, k
        if at < 0:
            break
        totals[at] += totals[at + 1]
        means[at] += (means[at + 1] - means[at]) * totals[at + 1] / totals[at]
        ends[at], count = ends[at + 1], count - 1
        for k in range(at + 1, count):
            means[k], totals[k], ends[k] = means[k + 1], totals[k + 1], ends[k + 1]
    return count


@kernel
def staircases(y: Array, w: Array, within: Array, n: float) -> tuple[Array, Array]:
    """(B, 2, G): the isotonic fits and the pruned ones; (B, 2): their numbers of levels.

    Values at sites of weight 0 mean nothing.
    """
    sets, size = y.shape
    fits, levels = np.zeros((sets, 2, size)), np.empty((sets, 2))
    means, totals, ends = np.empty(size), np.empty(size), np.empty(size, np.int64)
    for s in range(sets):
        count = _pool(y[s], w[s], means, totals, ends)
        for kind in range(2):
            squares, start = within[s], 0
            for k in range(count):
                for i in range(start, ends[k]):
                    fits[s, kind, i] = means[k]
                    squares += w[s, i] * (y[s, i] - means[k]) ** 2
                start = ends[k]
            levels[s, kind] = count
            if kind == 0:
                count = _prune(means, totals, ends, count, DOUBT * squares / max(n - count, 1))
    return fits, levels


def isotonic_squares(y: Array, w: Array) -> Array:
    """(B,): the weighted squares about the best rising fit."""
    fits = staircases(y, w, np.zeros(len(y)), 0.0)[0][:, 0]
    return np.asarray((w * (y - fits) ** 2).sum(-1))
