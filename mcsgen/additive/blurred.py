"""A family beside random terms, whose levels are known only roughly.

Taking them as exact would shrink their variance and flatten every curve. So the loss is averaged
over their posterior, which is the Gaussian variational approximation.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model.responses.base import NoiseModel, NoiseSize
from mcsgen.model.responses.family import Family
from mcsgen.solvers.equations import NormalEquations

NODES, SHARES = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6  # Gauss and Hermite's


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Blurred(NoiseModel):
    """The sum at each row is unsure by `doubt`, a standard deviation on the scale of the link."""

    kind = "blurred"
    passes = Family.passes
    family: NoiseModel
    doubt: Array

    def _averaged(
        self, rows_at: Callable[..., NormalEquations], observed: NormalEquations, fitted: Array
    ) -> NormalEquations:
        points = fitted + NODES[:, None] * self.doubt
        each = [rows_at(observed, point) for point in points]
        weights = SHARES[:, None] * [rows.weights for rows in each]
        pulls = (weights * ([rows.y for rows in each] - points)).sum(axis=0)
        weights = weights.sum(axis=0)
        return NormalEquations(observed.basis, observed.x, fitted + pulls / weights, weights)

    def working(self, observed: NormalEquations, fitted: Array | None) -> NormalEquations:
        if fitted is None:
            return self.family.working(observed, None)
        return self._averaged(self.family.working, observed, fitted)

    def step(self, observed: NormalEquations, fitted: Array) -> NormalEquations:
        return self._averaged(self.family.step, observed, fitted)

    def loss(self, observed: NormalEquations, fitted: Array) -> float:
        return float(SHARES @ [self.family.loss(observed, fitted + z * self.doubt) for z in NODES])

    def size(self) -> NoiseSize:
        return self.family.size()
