"""The scales on which a spline may lie: y itself, its logit, or its log."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from mcsgen.arrays import Array


class Link(NamedTuple):
    """A rising map from the mean of y to the spline's scale."""

    name: str
    low: float  # the range of the mean
    high: float
    forward: Callable[[Any], Array]
    inverse: Callable[[Any], Array]
    slopes: Callable[[Array], tuple[Any, Any, Any]]  # of `inverse`, of order 1 to 3, given the mean

    def to(self, mean: Any) -> Array:
        """The spline's value for each mean; infinite at and past the ends of the range."""
        if self.name == "identity":
            return np.array(mean, dtype=float)
        with np.errstate(divide="ignore"):
            return self.forward(np.clip(mean, self.low, self.high))


def _logistic_slopes(mean: Array) -> tuple[Array, Array, Array]:
    first = mean * (1 - mean)
    return first, first * (1 - 2 * mean), first * (1 - 6 * first)


def _exp(values: Any) -> Array:
    return np.asarray(np.exp(np.minimum(values, 150)))


IDENTITY = Link("identity", -np.inf, np.inf, np.asarray, np.asarray, lambda _: (1, 0, 0))
LOGIT = Link("logit", 0.0, 1.0, logit, expit, _logistic_slopes)
LOG = Link("log", 0.0, np.inf, np.log, _exp, lambda mean: (mean, mean, mean))
