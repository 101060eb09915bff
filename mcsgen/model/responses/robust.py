"""Normal errors, among which some rows are grossly wrong."""

from dataclasses import dataclass, field

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model.responses.base import NoiseModel, NoiseSize
from mcsgen.model.responses.constant import ConstantNoise
from mcsgen.solvers.equations import NormalEquations


@dataclass(frozen=True, eq=False, repr=False)
class Robust(NoiseModel):
    """A suspect's squared residual counts only up to its cutoff; past that it has no say.

    Only rows that lie outside their neighbours are suspects, so a jump is never cut away.
    """

    kind = "robust"
    passes = 100

    clean: NoiseModel = field(default_factory=ConstantNoise)  # of the other rows
    suspects: Array = field(default_factory=lambda: np.empty(0, dtype=int))
    cutoffs: Array = field(default_factory=lambda: np.empty(0))  # in standardised y

    @property
    def more_knots(self) -> str:  # type: ignore[override]
        return self.clean.more_knots

    def discounted(self, y: Array, fitted: Array | None) -> Array:
        """The rows that have no say: at first, every suspect."""
        suspects = self.suspects.astype(int)
        if fitted is None:
            return suspects
        return suspects[np.abs(y[suspects] - fitted[suspects]) > self.cutoffs]

    def working(self, observed: NormalEquations, fitted: Array | None) -> NormalEquations:
        out = self.discounted(observed.y, fitted)
        rows = (np.delete(part, out) for part in (observed.x, observed.y, observed.weights))
        return self.clean.working(NormalEquations(observed.basis, *rows), None)

    def loss(self, observed: NormalEquations, fitted: Array) -> float:
        sizes, suspects = np.abs(observed.y - fitted), self.suspects.astype(int)
        sizes[suspects] = np.minimum(sizes[suspects], self.cutoffs)
        return float(self.clean.weights(observed) @ sizes**2)

    def size(self) -> NoiseSize:
        return self.clean.size()

    def sd(self, x: Array, mean: Array, sigma: float) -> Array:
        return self.clean.sd(x, mean, sigma)

    def describe(self, sigma: float) -> str:
        return f"robust; apart from outliers, {self.clean.describe(sigma)}"
