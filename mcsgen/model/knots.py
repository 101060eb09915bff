"""The model's knots: evenly spread over the range of x, its ranks, and the rise of y."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from mcsgen.arrays import Array
from mcsgen.model.cells import Means, cell_means

# Ordered coefficients need room between few doses, so R's count of knots is raised.
MORE, FEWEST, MOST = 12, 32, 64  # knots beyond the distinct x; the range that they bring it to
PARTS = 4  # the most knot intervals for each gap between those x
BY_RANK = 0.62  # in a place along x, beside its position
BY_RISE = 0.47  # in the spacing of the knots, beside their places


def isotonic(means: Means) -> Array:
    """The isotonic regression of the cells' means, in the direction that fits them better."""
    rising, falling = (
        isotonic_regression(means.y, weights=means.weight, increasing=way).x
        for way in (True, False)
    )
    centre = means.weight @ means.y / means.weight.sum()
    gains = [means.weight @ (fit - centre) ** 2 for fit in (rising, falling)]
    return np.asarray(falling if gains[1] > gains[0] * (1 + 1e-9) else rising)


class Staircase(NamedTuple):
    """A first look at the rows, by isotonic regression."""

    sites: Array  # the distinct x, or a spread of them
    places: Array  # of the sites, from 0 to 1: a blend of their position and their rank
    means: Means  # between them
    height: Array  # of the regression there, from 0 to 1
    sign: int  # 1 if it rises

    @classmethod
    def of(cls, sites: Array, x: Array, y: Array, weights: Array) -> "Staircase":
        """For these rows."""
        means = cell_means(sites, x, y, weights)
        height = np.abs((fit := isotonic(means)) - fit[0])
        position = (sites - sites[0]) * ((1 - BY_RANK) / (sites[-1] - sites[0]))
        places = position + np.arange(len(sites)) * (BY_RANK / (len(sites) - 1))
        height = height / height[-1] if height[-1] > 1e-12 else 0 * height
        return cls(sites, places, means, height, -1 if fit[-1] < fit[0] else 1)

    def place(self, x: Array) -> Array:
        """Where x lies, on the scale of `places`."""
        return np.interp(x, self.sites, self.places)

    def height_at(self, x: Array) -> Array:
        """The regression's, from 0 to 1."""
        return np.interp(x, self.means.x, self.height)

    def knots(self, most: int | None = None) -> Array:
        """Close together where the rows are, and where the curve rises."""
        sites = len(self.sites)
        count = max(sites, min(max(sites + MORE, FEWEST), MOST, PARTS * (sites - 1) + 1))
        count = count if most is None else min(count, most)
        x = np.sort(np.concatenate((self.means.x, self.sites)))
        measure = (1 - BY_RISE) * self.place(x) + BY_RISE * self.height_at(x)
        knots = np.interp(np.arange(count) * (measure[-1] / (count - 1)), measure, x)
        knots[0], knots[-1] = self.sites[0], self.sites[-1]
        # Far from 0, x may not have the digits for so many.
        apart = knots[1:] - knots[:-1] > 4 * np.spacing(max(-x[0], x[-1]))
        return (
            knots
            if apart.all()
            else self.sites[np.linspace(0, sites - 1, min(count, sites), dtype=int)]
        )
