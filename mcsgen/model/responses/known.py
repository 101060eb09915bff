"""Errors whose standard deviations the user knows."""

from dataclasses import dataclass

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model.responses.base import NoiseModel, NoiseSize
from mcsgen.model.responses.profile import Profile
from mcsgen.solvers.equations import NormalEquations


@dataclass(frozen=True, eq=False, repr=False)
class KnownNoise(NoiseModel):
    """The weights are 1 / sd², and `profile` holds the typical sd² along x, in units of y."""

    kind = "known"
    profile: Profile
    sigma: float = 1.0  # one unit of y, standardised

    def working(self, observed: NormalEquations, fitted: Array | None) -> NormalEquations:
        return observed

    def size(self) -> NoiseSize:
        return NoiseSize(self.profile, weighted=True, sigma=self.sigma)

    def sd(self, x: Array, mean: Array, sigma: float) -> Array:
        return np.sqrt(self.profile.variance(x))

    def describe(self, sigma: float) -> str:
        return "known; sigma is the scatter over the given sd"
