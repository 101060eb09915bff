"""The points along x at which the network reads and answers. They mirror when x does."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from mcsgen.arrays import Array
from mcsgen.simulation.prior.designs import LEAST_DISTINCT
from mcsgen.simulation.prior.prior import spread_out
from mcsgen.splines.knots import TIE_TOLERANCE

# Neither is whole, so that an even design does not land on an edge that rounding would decide.
BINS = 80 * np.pi  # more distinct x than this are pooled
FILL = 9 * np.pi  # no gap is left wider than 1 / FILL
WEIGHT_RATIO = 1e6  # to the median; such a row is as good as a pin
CROWDED = 0.6  # the logit of the median, past which the axis is spread out


class FewSitesError(ValueError):
    """The data have fewer distinct x than any prior."""


def _starts(u: Array, resolution: float) -> tuple[Array, bool]:
    """The first row of each site, and whether sites pool different x."""
    n = len(u)
    quartiles = u[n - 1 - n // 4] - u[n // 4]
    tolerance = max(TIE_TOLERANCE * (quartiles or 1), resolution)
    starts = np.flatnonzero(np.append(True, np.diff(u) > tolerance))
    if len(starts) <= BINS:
        return starts, False
    # Between ranks and values, and finer at the ends, where curves can be steepest.
    values = np.add.reduceat(2 * u - 1, starts) / np.diff(starts, append=n)
    place = (np.linspace(-1, 1, len(starts)) + values) / 2
    place = 0.7 * place + 0.3 * np.arcsin(np.clip(place, -1, 1)) * 2 / np.pi
    return starts[np.diff(np.rint(place * BINS / 2), prepend=-np.inf) > 0], True


def _filled(means: Array, resolution: float) -> tuple[Array, Array]:
    """The sites from 0 to 1 with the wide gaps filled, and where `means` stand among them."""
    # A bin's mean lies short of the end, which then needs a site of its own.
    first = int(means[0] > max(1e-5 * means[1], resolution))
    last = int(1 - means[-1] > max(1e-5 * (1 - means[-2]), resolution))
    fixed = np.concatenate(([0.0], means[1 - first : len(means) - 1 + last], [1.0]))
    places = np.append(0, np.cumsum(np.ceil(np.diff(fixed) * FILL))).astype(int)
    return np.interp(np.arange(places[-1] + 1), places, fixed), places[first : len(places) - last]


@dataclass(frozen=True, eq=False)
class Sites:
    """Each distinct x, or a bin of them, and further points in the wide gaps."""

    u: Array  # (G,) rising from 0 to 1
    weights: Array  # (G,) sum to 1; 0 where there are no rows
    counts: Array  # (G,) of rows
    within_dof: Array  # (G,) of the scatter within each site
    row_weights: Array  # (n,)
    row_offsets: Array | None  # (n,) from the middle of the bin, with Σ w · offset² = 1 in each
    reduction: float  # rows beyond `most_rows` sharpen the means, but add no degrees of freedom
    total_weight: float  # of the rows, in the units given

    @classmethod
    def of(
        cls, u: Array, weights: Array, resolution: float = 1e-12, most_rows: float = np.inf
    ) -> "Sites":
        """For rows in order of u, from 0 to 1. Values within `resolution` count as tied."""
        middle = np.median(weights)
        weights = np.clip(weights / middle, 1e-30, WEIGHT_RATIO)
        total = weights.sum()
        weights /= total
        starts, binned = _starts(u, resolution)
        if len(starts) < LEAST_DISTINCT:
            raise FewSitesError(
                f"x has {len(starts)} distinct values, and it needs {LEAST_DISTINCT}"
            )
        counts, totals = np.diff(starts, append=len(u)), np.add.reduceat(weights, starts)
        means = np.add.reduceat(weights * u, starts) / totals
        dof, offsets = counts - 1, None
        if binned:
            offsets = u - np.repeat(means, counts)
            spread = np.add.reduceat(weights * offsets**2, starts)
            sloped = spread > 1e-24 * totals
            offsets *= np.repeat(sloped / np.sqrt(np.where(sloped, spread, 1)), counts)
            dof = dof - sloped
        filled, held = _filled(means, resolution)
        reduction = min((most_rows - len(starts)) / max(dof.sum(), 1), 1)
        placed = np.zeros((3, len(filled)))
        placed[:, held] = totals, counts, reduction * dof
        return cls(
            filled, placed[0], placed[1], placed[2], weights, offsets, reduction, middle * total
        )

    @cached_property
    def held(self) -> Array:
        """Whether each site has rows."""
        return self.counts > 0

    @cached_property
    def n(self) -> float:
        """The number of rows, less one for the slope in each bin."""
        return float(self.held.sum() + self.within_dof.sum())

    @cached_property
    def ranks(self) -> Array:
        """From 0 to 1 by equal steps between the sites that have rows."""
        return np.interp(self.u, self.u[self.held], np.linspace(0, 1, self.held.sum()))

    @cached_property
    def crowding(self) -> float:
        """The logit of the median site."""
        u = self.u[self.held]
        return float(logit(min(max((u[len(u) // 2] + u[~(len(u) // 2)]) / 2, 1e-6), 1 - 1e-6)))

    @cached_property
    def v(self) -> Array:
        """u, or its logarithm where the sites crowd at one end."""
        excess = np.sign(self.crowding) * max(self.crowding**2 - CROWDED**2, 0) ** 0.5
        return spread_out(self.u, float(expit(excess)))

    def pooled(self, y: Array) -> tuple[Array, Array]:
        """(B, G): each site's mean, and the weighted squares about it, for y of shape (B, n).

        A site with no rows takes the line between its neighbours.
        """
        counts = self.counts[self.held].astype(int)
        starts, found = np.cumsum(counts) - counts, np.zeros((2, len(y), len(self.u)))

        def totals(values: Array) -> Array:
            return np.add.reduceat(self.row_weights * values, starts, axis=1)

        found[0][:, self.held] = means = totals(y) / self.weights[self.held]
        rest = y - np.repeat(means, counts, axis=1)
        if self.row_offsets is not None:
            rest -= self.row_offsets * np.repeat(totals(self.row_offsets * rest), counts, axis=1)
        found[1][:, self.held] = self.reduction * totals(rest**2)
        return self.bridged(found[0]), found[1]

    @cached_property
    def _neighbours(self) -> tuple[Array, Array, Array]:
        held = np.flatnonzero(self.held)
        place = np.interp(self.u, self.u[held], np.arange(len(held)))
        left = np.minimum(place.astype(int), len(held) - 2)
        return held[left], held[left + 1], place - left

    def bridged(self, values: Array) -> Array:
        """`values`, with straight lines across the sites that have no rows."""
        left, right, share = self._neighbours
        return np.ascontiguousarray(values[..., left] * (1 - share) + values[..., right] * share)
