"""Runs under one header, which show only by x starting again."""

from itertools import pairwise

import numpy as np

from mcsgen.arrays import Array
from mcsgen.tables.account import MOST_RUNS, Account
from mcsgen.tables.blocks.headed import ALL, OTHER, Block, named, several
from mcsgen.tables.body.collection import Body
from mcsgen.tables.rows import Row

LEAST_RUN = 4  # distinct x


def _runs(x: Array, rows: Array) -> list[Array]:
    """The rows of each, if every one goes the same way over much the same x."""
    steps = np.sign(np.diff(x[rows]))
    against = steps == -np.sign(steps.sum()) if steps.sum() else np.zeros(len(steps), dtype=bool)
    runs = np.split(rows, np.flatnonzero(against) + 1) if against.sum() < MOST_RUNS else [rows]
    if len(runs) == 1 or min(len(np.unique(x[run])) for run in runs) < LEAST_RUN:
        return [rows]
    low, high = np.sort([x[run[[0, -1]]] for run in runs]).T
    return runs if low.max() < high.min() else [rows]


def _disagree(x: Array, y: Array, first: Array, other: Array) -> bool:
    """Whether two runs lie further apart than the whole of the smaller one's change."""
    first, other = (run[np.argsort(x[run])] for run in (first, other))
    other = other[(x[other] >= x[first[0]]) & (x[other] <= x[first[-1]])]
    if len(other) < LEAST_RUN:
        return False
    gaps = np.abs(y[other] - np.interp(x[other], x[first], y[first]))
    return bool(np.median(gaps) > min(np.ptp(y[first]), np.ptp(y[other])) > 0)


def outside(
    body: Body, x: Array, y: Array, usable: Array, above: list[Row], account: Account
) -> Array:
    """Which rows lie outside the run that is asked for. Runs are pooled only if they agree."""
    x = x.astype(float) if x.dtype.kind in "mM" else x
    runs, numbers = _runs(x, np.flatnonzero(usable)), body.numbers
    edges = [0, *(run[0] for run in runs[1:]), len(numbers)] if runs[1:] else []
    blocks, after = [], 0
    for start, end in pairwise(edges):
        titles = [row for row in body.remarks if after < row.number < numbers[start]]
        blocks.append(Block(titles, None, [], numbers[start:end].tolist()))
        after = numbers[end - 1]
    if titled := any(block.titles for block in blocks[1:]):
        blocks[0].titles = blocks[0].titles or above
    if account.block not in (None, ALL) and (chosen := named(blocks, str(account.block))):
        others = ~np.isin(numbers, chosen.numbers)
        account.leave_out(OTHER, numbers[others].tolist())
        account.block_is_met = True
        return others
    if blocks and account.block != ALL:
        told_apart = any(
            len({cells[run[0]] for run in runs}) == len(runs) and len({*cells}) <= len(runs) + 1
            for cells in body.labels.values()
        )
        apart = not told_apart and any(_disagree(x, y, runs[0], run) for run in runs[1:])
        if titled or apart or account.block:
            raise several(
                blocks, f"as x starts again {'under a title' if titled else 'with other values'}"
            )
        if not told_apart:
            account.note(
                f"x starts again at {account.where(*(block.numbers[0] for block in blocks[1:]))}, "
                "and the runs were pooled as replicates. To take one, set --block 1."
            )
    account.block_is_met |= account.block == "1"  # the only run
    return np.zeros(len(numbers), dtype=bool)
