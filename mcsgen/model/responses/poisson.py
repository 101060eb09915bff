"""Counts, or rates whose weights are their exposures."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import pdtrik

from mcsgen.arrays import Array
from mcsgen.model.responses.family import Family
from mcsgen.model.responses.links import LOG


@dataclass(frozen=True, eq=False, repr=False)
class Poisson(Family):
    """The spline is the log of the rate."""

    kind = "poisson"
    link = LOG
    expects = "a count or a rate, from 0 up. If a background was subtracted, add it back"

    def padded(self, y: Any, padding: float) -> Array:
        return np.asarray(y + padding / 2)

    def unit_deviance(self, y: Array, fitted: Array) -> Array:
        # Measured from the saturated fit, so that large counts lose nothing to rounding.
        return 2 * (LOG.inverse(fitted) - y - y * (fitted - np.log(np.maximum(y, 1e-300))))

    def count_quantile(self, probability: Array, mean: Array, size: Array) -> Array:
        return np.asarray(pdtrik(probability, mean * size))

    @classmethod
    def separated(cls, x: Array, y: Array) -> bool:
        events = x[y > 0]
        return bool(not len(events) or events.min() == x.max() or events.max() == x.min())
