"""The rows of an additive model, and the programmes that a noise model makes of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcsgen.additive.coordinates import TermCoordinates
from mcsgen.additive.design import DesignMatrix
from mcsgen.additive.programme import Equations, JointProgramme
from mcsgen.additive.terms import Term
from mcsgen.arrays import Array
from mcsgen.curves.observations import Observations
from mcsgen.curves.reweighting import Descent, descend
from mcsgen.model.responses.base import NoiseModel
from mcsgen.solvers.equations import NormalEquations


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows of positive weight: a column for each term, on its fitting scale, and the responses."""

    columns: tuple[Array, ...]
    responses: Observations  # their x is 0, since no one column orders the noise


class Problem:
    """A sample on the bases of its terms, with y standardised."""

    def __init__(self, terms: Sequence[Term], sample: Sample) -> None:
        self.design = DesignMatrix(terms, sample.columns)
        self.observed = sample.responses.equations(np.array([0.0, 1.0]))
        self._gram = self.design.gram(self.observed.weights)
        self.coordinates = TermCoordinates(terms, self._gram)

    def values(self, z: Array) -> Array:
        """The sum at the rows."""
        return np.asarray(self.design.matrix @ (self.coordinates.to_coefficients @ z))

    def gram(self, weights: Array) -> Array:
        """ZᵀWZ."""
        gram = self._gram if weights is self.observed.weights else self.design.gram(weights)
        return np.asarray(
            self.coordinates.to_coefficients.T @ gram @ self.coordinates.to_coefficients
        )

    def equations(self, rows: NormalEquations) -> Equations:
        """Those of a noise model's working rows."""
        rhs = (rows.weights * rows.y) @ self.design.matrix @ self.coordinates.to_coefficients
        return Equations(self.coordinates, self.gram(rows.weights), rhs, rows.total_squares, rows.n)

    def converged(
        self, noise: NoiseModel, programme: JointProgramme, start: Array, enough: float
    ) -> tuple[Array, JointProgramme]:
        """The best z at the programme's λ and directions, and the programme of its working rows."""
        if noise.passes == 1:
            return programme.solution, programme

        def of_rows(rows: NormalEquations) -> JointProgramme:
            return replace(programme, equations=self.equations(rows))

        curves = Descent(
            self.values,
            lambda z: self.coordinates.penalty(programme.lams, z),
            lambda rows: of_rows(rows).solution,
        )
        z = descend(self.observed, noise, curves, start, enough)
        return z, of_rows(noise.working(self.observed, self.values(z)))
