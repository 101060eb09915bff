"""What a noise model must answer. A new family is a subclass in a file of its own."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from mcsgen.arrays import Array
from mcsgen.noise.resampling import SCHEMES, Parametric, Scheme
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import Solution


class NoiseModel(ABC):
    """How y scatters about the curve. The defaults suit normal errors of unknown size."""

    passes: ClassVar[int] = 1  # the most programmes that the reweighting loop may solve

    @abstractmethod
    def working(self, observed: NormalEquations, fitted: Array | None) -> NormalEquations:
        """The weights and responses of the next programme, given the last curve at the rows."""

    def deviance(self, squares: Any, count: float) -> Array:
        """−2 log likelihood, up to a constant, of `count` errors with this sum of squares."""
        return count * np.log(squares)

    def scheme(self, solution: Solution, resample: str, cautious: bool) -> Scheme:
        """What draws the replicates for a `resample` argument."""
        return (Parametric if resample == "auto" else SCHEMES[resample])(solution, cautious)
