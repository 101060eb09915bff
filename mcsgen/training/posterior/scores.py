"""A posterior generator beside the exact default fit, on data sets whose curve is known."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves.observations import Observations
from mcsgen.estimators.spline import MonotoneSpline
from mcsgen.generators.posterior.generator import Posterior
from mcsgen.intervals.result import Band
from mcsgen.training.records import Measures

LEVEL = 0.95


@dataclass(frozen=True, eq=False)
class Trial:
    """One data set from the prior, with its true curve at the rows."""

    family: str
    x: Array
    y: Array
    weights: Array
    truth: Array
    n_boot: int  # of the default band

    def _scored(self, fit: Array, lower: Array, upper: Array) -> Array:
        missed = np.maximum(lower - self.truth, 0) + np.maximum(self.truth - upper, 0)
        width = np.mean(upper - lower)
        score = width + 2 / (1 - LEVEL) * missed.mean()
        return np.array(
            [np.sqrt(np.mean((fit - self.truth) ** 2)), score, width, np.mean(missed == 0)]
        )

    def default_band(self, x: Array) -> Array:
        """(3, len(x)): the default fit and its limits."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the prior has outliers and crowded x
            fit = MonotoneSpline().fit(self.x, self.y, self.weights)
            band = fit.confidence_band(x, LEVEL, self.n_boot, random_state=0)
        return np.array([band.fit, band.lower, band.upper])

    def band(self, generator: Posterior, x: Array) -> Array:
        """(3, len(x)): the generator's curve and its limits."""
        summary = generator.summary(Observations.checked(self.x, self.y, self.weights))
        return np.array([summary.values(x), *summary.limits(x, LEVEL)])

    @cached_property
    def _default(self) -> Array:
        return self.default_band(self.x)

    def likeness(self, generator: Posterior) -> tuple[float, float]:
        """The relative gap to the default fit, and the Jaccard overlap with its band."""
        ours, theirs = (
            Band(self.x, fit, lower, upper, LEVEL)
            for fit, lower, upper in (self.band(generator, self.x), self._default)
        )
        return float(np.sum((ours.fit - theirs.fit) ** 2) / np.sum(theirs.fit**2)), ours.jaccard(
            theirs
        )

    def compared(self, generator: Posterior) -> Array:
        """The logs of three ratios to the default's: RMSE, score and width. Then both coverages."""
        ours, theirs = self._scored(*self.band(generator, self.x)), self._scored(*self._default)
        return np.append(np.log((ours[:3] + 1e-12) / (theirs[:3] + 1e-12)), (ours[3], theirs[3]))


def summarised(comparisons: Sequence[Array] | Array) -> Measures:
    """The geometric means of the ratios, and the mean coverages."""
    means = np.mean(comparisons, axis=0)
    (rmse, score, width), (coverage, exact) = np.exp(means[:3]).tolist(), means[3:].tolist()
    return Measures(
        rmse_ratio=rmse,
        score_ratio=score,
        width_ratio=width,
        coverage=coverage,
        exact_coverage=exact,
    )
