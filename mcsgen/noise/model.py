"""What a noise model must answer. A new family is a subclass in a file of its own."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mcsgen.arrays import Array
from mcsgen.noise.profile import Profile
from mcsgen.noise.resampling import SCHEMES, NoiseSize, Parametric, Scheme
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import Solution


@dataclass(frozen=True, eq=False, repr=False)
class NoiseModel(ABC):
    """How y scatters about the curve. The defaults suit normal errors of unknown size."""

    kind: ClassVar[str]
    passes: ClassVar[int] = 1  # the most programmes that the reweighting loop may solve

    profile: Profile | None = None  # what is known of the noise's size along x

    def __repr__(self) -> str:
        return f"<{self.kind} noise>"

    @abstractmethod
    def working(self, observed: NormalEquations, fitted: Array | None) -> NormalEquations:
        """The weights and responses of the next programme, given the last curve at the rows."""

    def deviance(self, squares: Any, count: int) -> Array:
        """−2 log likelihood, up to a constant, of `count` errors with this sum of squares."""
        return count * np.log(squares)

    def held_out_squares(self, rss: Any, df: Any, n: int) -> Array:
        """An estimate of the sum of squares on new data: GCV."""
        return np.where(df <= n - 1, rss / np.maximum(1 - df / n, 1e-9) ** 2, np.inf)

    def scheme(self, solution: Solution, resample: str, cautious: bool) -> Scheme:
        """What draws the replicates for a `resample` argument."""
        kind = Parametric if resample == "auto" else SCHEMES[resample]
        return kind(solution, cautious, self.size())

    def size(self) -> NoiseSize:
        """What the replicates should assume of the errors, beyond the working weights."""
        return NoiseSize()

    def for_band(self) -> "NoiseModel":
        """The model that the default band fits by."""
        return self

    def sd(self, x: Array, sigma: float) -> Array:
        """The standard deviation at x of a row of weight 1, given the fit's overall `sigma`."""
        if self.profile is None or not self.profile.varies:
            return np.full(len(x), sigma)
        return sigma * np.sqrt(self.profile.variance(x))

    def describe(self, sigma: float) -> str:
        """A few words for the summary."""
        return self.kind
