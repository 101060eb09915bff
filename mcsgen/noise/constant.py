"""Errors of one size, apart from what the weights say."""

from dataclasses import dataclass

from mcsgen.arrays import Array
from mcsgen.noise.model import NoiseModel
from mcsgen.solvers.equations import NormalEquations


@dataclass(frozen=True)
class ConstantNoise(NoiseModel):
    """The paper's model: one programme, on the rows as they are."""

    def working(self, observed: NormalEquations, fitted: Array | None) -> NormalEquations:
        return observed
