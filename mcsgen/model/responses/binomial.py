"""Outcomes of 0 or 1, or proportions whose weights are their trials."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import bdtrik

from mcsgen.arrays import Array
from mcsgen.model.responses.family import Family
from mcsgen.model.responses.links import LOGIT


@dataclass(frozen=True, eq=False, repr=False)
class Binomial(Family):
    """The spline is the log odds."""

    kind = "binomial"
    link = LOGIT
    expects = "from 0 to 1. If it counts events, give their trials as trials= (--trials)"

    def padded(self, y: Any, padding: float) -> Array:
        return np.asarray((y + padding / 2) / (1 + padding))

    def unit_deviance(self, y: Array, fitted: Array) -> Array:
        softplus = np.maximum(fitted, 0) + np.log1p(np.exp(-np.abs(fitted)))
        return 2 * (softplus - y * fitted)

    def count_quantile(self, probability: Array, mean: Array, size: Array) -> Array:
        return np.asarray(bdtrik(probability, size, mean))

    @classmethod
    def separated(cls, x: Array, y: Array) -> bool:
        events, failures = x[y > 0], x[y < 1]
        if not len(events) or not len(failures):
            return True
        return bool(failures.max() <= events.min() or events.max() <= failures.min())
