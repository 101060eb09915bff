"""The design that a screen's curves share, and their readings in its terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves.axis import Axis
from mcsgen.splines.basis import subdivided
from mcsgen.splines.conditions import SIGNS
from mcsgen.splines.knots import nearest

PARTS = 3  # of each gap between doses; the network answers at their ends
SAME_DOSE = 0.03  # of the nearer gap, so that rounding does not matter
SURELY, FAR = 4.5, 0.5  # a fall across the doses, in standard errors and in the spread of y


class DoseMeans(NamedTuple):
    """What the network reads of B curves at D doses, in standardised y. Empty wells count 0."""

    means: Array
    counts: Array
    scatter: Array  # the root mean square about each mean

    def about_their_mean(self) -> tuple[Array, Array]:
        """Each dose's total of y less the curve's mean, and each curve's squares."""
        means, counts, scatter = self
        offsets = means - (counts * means).sum(1)[:, None] / np.maximum(counts.sum(1), 1)[:, None]
        return counts * offsets, (counts * (offsets**2 + scatter**2)).sum(1)

    def run_against(self) -> Array:
        """Which curves plainly run the other way, by their slope along the doses' ranks."""
        (totals, squares), counts = self.about_their_mean(), self.counts
        rank, n = np.linspace(0, 1, counts.shape[1]), np.maximum(counts.sum(1), 1)
        spread = counts @ rank**2 - (counts @ rank) ** 2 / n + 1e-12
        fall = -(totals @ rank) / spread
        explained = fall**2 * spread
        return np.asarray((fall > FAR) & (explained * (n - 2) > SURELY**2 * (squares - explained)))


@dataclass(frozen=True)
class ScreenDesign:
    """An export states it. It holds no reading."""

    doses: Sequence[float]  # in the user's units
    log_x: bool
    direction: str
    replicates: Sequence[int]  # the most readings of each dose
    curves: int  # that it was learnt from
    centre: float  # of y
    scale: float

    @cached_property
    def axis(self) -> Axis:
        """The fitting scale."""
        return Axis.for_values(self.doses, self.log_x)

    @cached_property
    def x(self) -> Array:
        """The doses on it."""
        return self.axis.encode(self.doses)

    @cached_property
    def sites(self) -> Array:
        """Where the network answers: the doses, and between them."""
        return subdivided(self.x, PARTS * (len(self.x) - 1))

    @property
    def sign(self) -> int:
        """1 if the curves rise."""
        return SIGNS[self.direction]

    def standardise(self, y: Array) -> Array:
        """So that the curves rise."""
        return self.sign * (y - self.centre) / self.scale

    def restore(self, standardised: Array) -> Array:
        """In the units of y."""
        return self.centre + self.sign * self.scale * standardised

    def index_of(self, doses: Array) -> Array:
        """Which of the design's doses each of these is; −1 for none."""
        gaps = np.diff(self.x)
        slack = SAME_DOSE * np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
        x = doses
        if self.log_x:
            zero = np.inf if self.axis.zero is None else self.axis.zero
            x = np.where(doses == 0, zero, np.log10(np.where(doses > 0, doses, 1e-300)))
        index = nearest(self.x, x)
        return np.where(np.abs(x - self.x[index]) <= slack[index], index, -1)

    def dose_means(self, curve: Array, dose: Array, y: Array, count: int) -> DoseMeans:
        """For readings of these curves at these doses, both by index."""
        well, size, y = curve * len(self.x) + dose, count * len(self.x), self.standardise(y)
        counts = np.bincount(well, minlength=size)
        means = np.bincount(well, y, size) / np.maximum(counts, 1)
        squares = np.bincount(well, (y - means[well]) ** 2, size) / np.maximum(counts, 1)
        return DoseMeans(*(part.reshape(count, -1) for part in (means, 1.0 * counts, squares**0.5)))

    def describe(self) -> str:
        """In words."""
        return (
            f"{self.direction} curves at {len(self.doses)} doses from {self.doses[0]:g} to "
            f"{self.doses[-1]:g}, with up to {max(self.replicates)} reading(s) each, "
            f"on {self.curves:,} curves of a screen"
        )
