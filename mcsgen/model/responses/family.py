"""What the binomial and Poisson families share: a link, a variance, and overdispersion."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtri

from mcsgen.arrays import Array
from mcsgen.model.responses.base import NoiseModel, NoiseSize
from mcsgen.model.responses.links import Link
from mcsgen.solvers.equations import NormalEquations

LEAST_VARIANCE = 1e-12
LONGEST_STEP = 1e3  # on the link scale


@dataclass(frozen=True, eq=False, repr=False)
class Family(NoiseModel):
    """y is events over its weight, and the loss is the deviance.

    Where a curve has almost no events, their count gives it no standard error. So the band fits y
    plus a few imagined events, spread over all rows, and takes them out of its limits again.
    """

    link: ClassVar[Link]
    expects: ClassVar[str]  # what y must be, for an error
    normal = False
    passes = 100
    gcv_share = 0.0  # few events mislead any estimate of the error on new data
    bend_cost = 0.8  # curves are often straight on the link scale

    dispersed: bool = False  # whether the variance has a factor, which the residuals give
    dispersion: float | None = None  # that factor, if it is held fixed while λ is chosen
    dof: float = 0.0  # of a fixed factor
    padding: float = 0.0  # imagined rows for each unit of weight, half of them events
    band_padding: float = 0.0
    unpads: bool = False

    @abstractmethod
    def padded(self, y: Any, padding: float) -> Array:
        """y with the imagined rows."""

    @abstractmethod
    def unit_deviance(self, y: Array, fitted: Array) -> Array:
        """Of each row of weight 1, up to a constant, for a curve on the link scale."""

    @abstractmethod
    def count_quantile(self, probability: Array, mean: Array, size: Array) -> Array:
        """Where the distribution function of a row's events, made continuous, reaches it."""

    @classmethod
    @abstractmethod
    def separated(cls, x: Array, y: Array) -> bool:
        """Whether a straight line could fit ever better, so that no best curve exists."""

    def variance(self, mean: Array) -> Array:
        """Of a row of weight 1 that is not overdispersed. The links are canonical."""
        return np.maximum(self.link.slopes(mean)[0], LEAST_VARIANCE)

    def weights(self, observed: NormalEquations) -> Array:
        weights = observed.weights
        return weights / self.profile.variance(observed.x) if self.profile else weights

    def working(self, observed: NormalEquations, fitted: Array | None) -> NormalEquations:
        y, weights = self.padded(observed.y, self.padding), self.weights(observed)
        if fitted is None:  # each row, drawn toward the overall mean by about one event
            overall = y @ observed.weights / observed.total_weight
            prior = 0.5 / self.variance(overall)
            fitted = self.link.to(
                (observed.weights * y + prior * overall) / (observed.weights + prior)
            )
        mean = self.link.inverse(fitted)
        variance = self.variance(mean)
        responses = fitted + (y - mean) / variance
        return NormalEquations(observed.basis, observed.x, responses, weights * variance)

    def step(self, observed: NormalEquations, fitted: Array) -> NormalEquations:
        # The same gradient, with enough curvature that no row asks for a leap.
        mean = self.link.inverse(fitted)
        missed = self.padded(observed.y, self.padding) - mean
        curvature = np.maximum(self.variance(mean), np.abs(missed) / LONGEST_STEP)
        weights = self.weights(observed) * curvature
        return NormalEquations(observed.basis, observed.x, fitted + missed / curvature, weights)

    def loss(self, observed: NormalEquations, fitted: Array) -> float:
        deviances = self.unit_deviance(self.padded(observed.y, self.padding), fitted)
        return float(np.einsum("i,i->", self.weights(observed), deviances))

    def size(self) -> NoiseSize:
        if self.dispersion is not None:
            return NoiseSize(self.profile, True, self.dispersion**0.5, self.dof)
        return NoiseSize(self.profile, weighted=True, sigma=None if self.dispersed else 1.0)

    def for_band(self) -> NoiseModel:
        return replace(self, padding=self.band_padding, unpads=True)

    def from_fit(self, values: Array) -> Array:
        return self.link.to(self.padded(self.link.inverse(values), self.padding))

    def means(self, values: Array) -> Array:
        padding = self.padding if self.unpads else 0.0
        zero, one = self.padded(np.array([0.0, 1.0]), padding)
        return (self.link.inverse(values) - zero) / (one - zero)

    def sd(self, x: Array, mean: Array, sigma: float) -> Array:
        factor = self.size().sigma or super().sd(x, mean, sigma)
        return factor * np.sqrt(self.variance(mean))

    def new_limits(self, band: Array, sd: Array, weight: Any, tails: Array) -> Array:
        """(2, points): limits for a new row, given the curve with its limits, and `sd` there.

        `tails` (2, 1) are their probabilities. They are those of the lighter row whose variance
        also holds the curve's own error.
        """
        mean = band[0]
        error = np.abs(band[1:] - mean) / ndtri(tails[1])
        shifted = mean + np.array([[-0.15], [0.15]]) * error  # that error is lopsided
        centre = np.clip(shifted, self.link.low + LEAST_VARIANCE, self.link.high - LEAST_VARIANCE)
        variance = self.variance(centre)
        size = variance / (sd**2 * variance / self.variance(mean) / weight + error**2)
        events = np.nan_to_num(self.count_quantile(tails, centre, size))
        events = np.where(events > 0, (events + 0.5) * weight / size - 0.5, 0)
        limits = np.ceil(events - 1e-6) / weight
        limits = np.array([np.minimum(limits[0], band[1]), np.maximum(limits[1], band[2])])
        return np.clip(limits, self.link.low, self.link.high)

    def describe(self, sigma: float) -> str:
        text = f"{self.kind}, on the {self.link.name} scale"
        if self.dispersed:
            text += f"; dispersed, with {self.dispersion or sigma**2:.3g} times that variance"
        return text + ("; separated, so an imagined event keeps it finite" if self.padding else "")
