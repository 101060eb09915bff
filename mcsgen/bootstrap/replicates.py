"""Bootstrap replicates, drawn in seeded blocks and evaluated in blocks."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence

from mcsgen.arrays import Array
from mcsgen.bootstrap import percentiles
from mcsgen.bootstrap.quantiles import quantiles
from mcsgen.bootstrap.resampling import BLOCK
from mcsgen.solvers.banded import combine, transpose
from mcsgen.solvers.compiled import blocks, map_blocks
from mcsgen.solvers.points import Points
from mcsgen.solvers.simd import aligned

BLOCKS_A_SOLVE = 4  # a network has a high cost for each call
STORED = 1 << 25  # coefficients kept at once; beyond it, replicates are drawn again for each window
SMALL = 1 << 20  # coefficients, of which a second copy does no harm
EVALUATED = 100_000  # values a block, few enough to stay in the cache
RANKED = 4_000_000  # values a block where only tails are evaluated; fewer would not repay a thread

# glibc would give a band's arrays back to the system each time, which costs a sixth of a default
# fit and band. Once it has seen a block this large freed, it keeps the smaller ones.
np.empty(2 * SMALL)


def entropy_from(random_state: Any) -> int:
    """One integer from None, a seed, or a NumPy Generator or RandomState."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    try:
        return int(np.random.default_rng(random_state).integers(2**63))
    except (TypeError, ValueError):
        raise ValueError(
            f"random_state={random_state!r} must be None, a whole number from 0 up, or a "
            "NumPy Generator."
        ) from None


@lru_cache(maxsize=16)  # the curves of a table's groups share one seed
def _seed(entropy: int, key: tuple[int, ...]) -> SeedSequence:
    return SeedSequence(entropy, spawn_key=key)


def stream(entropy: int, *key: int) -> Generator:
    """The independent random stream with this key."""
    return Generator(SFC64(_seed(entropy, key)))


class _Window(NamedTuple):
    """Points in order of their knot interval, and the replicates' coefficients that reach them."""

    places: Array  # of the points among all that were asked for
    points: Points
    columns: Callable[[], Array]

    def reduced(self, reduce: Callable[[Array, Array], Array], part: slice) -> tuple[Array, Array]:
        index = self.places[part]
        return index, reduce(index, combine(*self.points.take(part), self.columns()))

    def percentiles(self, tail: float) -> Array:
        columns = self.columns()
        count, means = columns.shape[1], columns.mean(axis=1)
        thin = percentiles.suits(count, tail)

        def limits(part: slice) -> Array:
            points = self.points.take(part)
            if thin:
                return percentiles.tail_quantiles(columns, means, *points, tail)
            return quantiles(combine(*points, columns), np.array([[tail], [1 - tail]]))

        parts = blocks(len(self.places), (RANKED if thin else EVALUATED) // count)
        found = np.hstack([*map_blocks(limits, parts, "Taking quantiles")])
        return np.vstack((found, self.points.values(means[None]).T))


class Replicates:
    """`count` rows of coefficients from `draw(rng, rows)`, the same on every visit.

    With `solve`, `draw` gives its input, and several blocks are solved in one call.
    """

    def __init__(
        self,
        draw: Callable[[Generator, int], Array],
        count: int,
        n_basis: int,
        entropy: int,
        threaded: bool = True,
        block: int = BLOCK,
        solve: Callable[[Array], Array] | None = None,
    ) -> None:
        self.draw, self.count, self.n_basis = draw, count, n_basis
        self.entropy, self.threaded, self.block = entropy, threaded, block
        self.solve = solve
        self._window: tuple[int, Array] | None = None

    def _drawn(self, rows: slice) -> Array:
        def draw(first: int) -> Array:
            return self.draw(stream(self.entropy, 0, first), min(self.block, rows.stop - first))

        if self.solve is None:
            return draw(rows.start)
        return self.solve(np.vstack([*map(draw, range(rows.start, rows.stop, self.block))]))

    @property
    def small(self) -> bool:
        """Whether all the coefficients are stored at once, in little memory."""
        return self.count * self.n_basis <= min(SMALL, STORED)

    def changed(self, change: Callable[[Array], Array]) -> "Replicates":
        """The replicates that `change` makes of these rows, with as many coefficients."""
        return _Changed(self, change)

    def _new_columns(self, start: int, size: int) -> Array:
        columns = aligned(min(size, self.n_basis - start), self.count)

        def fill(rows: slice) -> None:
            drawn = np.ascontiguousarray(self._drawn(rows), dtype=np.float64)
            transpose(drawn, (0, start), columns, (0, rows.start), (len(drawn), len(columns)))

        batches = blocks(self.count, self.block * (BLOCKS_A_SOLVE if self.solve else 1))
        for _ in map_blocks(fill, batches, "Refitting", self.threaded):
            pass
        return columns

    def _columns(self, start: int, size: int) -> Array:
        """Coefficients start to start + size of every replicate, a replicate a column."""
        if self._window is None or self._window[0] != start:
            self._window = None
            self._window = start, self._new_columns(start, size)
        return self._window[1]

    def _windows(self, points: Points) -> Iterator[_Window]:
        """Each stretch of the curve that holds points. Only the latest keeps its columns."""
        size = max(STORED // self.count, 4)
        for start in range(0, self.n_basis - 3, size - 3):
            inside = np.flatnonzero((points.first >= start) & (points.first < start + size - 3))
            if len(inside):
                inside = inside[np.argsort(points.first[inside], kind="stable")]
                first, local = points.take(inside)
                columns = partial(self._columns, start, size)
                columns()  # drawn here, where the threads are free to share the work
                yield _Window(inside, Points(first - start, local), columns)

    def visit(
        self, points: Points, reduce: Callable[[Array, Array], Array]
    ) -> Iterator[tuple[Array, Array]]:
        """(index, reduce(index, values)) for blocks of points; values is (len(index), count)."""
        for window in self._windows(points):
            parts = blocks(len(window.places), EVALUATED // self.count)
            yield from map_blocks(partial(window.reduced, reduce), parts, "Taking quantiles")

    def percentiles(self, points: Points, level: float) -> Array:
        """(3, points): the limits of the replicates' central interval, and their mean."""
        out = np.empty((3, len(points.first)))
        for window in self._windows(points):
            out[:, window.places] = window.percentiles((1 - level) / 2)
        return out

    def limits(self, points: Points, rule: Callable[[Array, Array], Array]) -> Array:
        """(2, points): the lower and upper limits that `rule` makes of each point's values."""
        out = np.empty((2, len(points.first)))
        for index, found in self.visit(points, rule):
            out[:, index] = found
        return out


class _Changed(Replicates):
    """A function of other replicates. Those are solved only once if they are small."""

    def __init__(self, source: Replicates, change: Callable[[Array], Array]) -> None:
        super().__init__(
            source.draw, source.count, source.n_basis, source.entropy,
            source.threaded, source.block, source.solve,
        )  # fmt: skip
        self.source, self.change = source, change

    def _drawn(self, rows: slice) -> Array:
        return self.change(self.source._drawn(rows))

    def _new_columns(self, start: int, size: int) -> Array:
        if not self.small:
            return super()._new_columns(start, size)
        return np.ascontiguousarray(self.change(self.source._columns(start, size).T).T)
