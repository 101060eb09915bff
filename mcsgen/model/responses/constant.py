"""Errors of one size, apart from what the weights say."""

from dataclasses import dataclass

from mcsgen.arrays import Array
from mcsgen.model.responses.base import NoiseModel, NoiseSize
from mcsgen.solvers.equations import NormalEquations


@dataclass(frozen=True, eq=False, repr=False)
class ConstantNoise(NoiseModel):
    """One programme, on the rows as they are. The band allows for what `profile` leaves open."""

    kind = "constant"

    def working(self, observed: NormalEquations, fitted: Array | None) -> NormalEquations:
        return observed

    def size(self) -> NoiseSize:
        return NoiseSize(self.profile)
