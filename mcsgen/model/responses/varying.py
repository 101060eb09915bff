"""Errors whose size changes along x."""

from dataclasses import dataclass

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model.responses.base import NoiseModel, NoiseSize
from mcsgen.model.responses.profile import Profile
from mcsgen.solvers.equations import NormalEquations


@dataclass(frozen=True, eq=False, repr=False)
class VaryingNoise(NoiseModel):
    """Each row's weight is divided by the relative variance at its x."""

    kind = "varying"
    profile: Profile

    def weights(self, observed: NormalEquations) -> Array:
        if np.ptp(self.profile.log_variance) < 1e-9:
            return observed.weights
        return observed.weights / self.profile.variance(observed.x)

    def working(self, observed: NormalEquations, fitted: Array | None) -> NormalEquations:
        if (weights := self.weights(observed)) is observed.weights:
            return observed
        return NormalEquations(observed.basis, observed.x, observed.y, weights)

    def size(self) -> NoiseSize:
        return NoiseSize(self.profile, weighted=True)

    def describe(self, sigma: float) -> str:
        sizes = sigma * np.exp(self.profile.log_variance / 2)
        return f"varying, from {sizes.min():.3g} to {sizes.max():.3g}"
