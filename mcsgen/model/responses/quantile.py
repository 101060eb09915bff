"""A quantile of y in place of its mean."""

from dataclasses import dataclass, field, replace

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model.responses.base import NoiseModel, NoiseSize
from mcsgen.solvers.equations import NormalEquations

SLACK = 0.02  # the curvature lent to rows outside the rounding, as a share of its expectation


@dataclass(frozen=True, eq=False, repr=False)
class Quantile(NoiseModel):
    """The loss is 2 · sparsity · Σ w ρ(r) / s(x), for the check function ρ and the noise's relative
    size s. That factor gives λ the meaning that it has for a mean.

    ρ is a parabola within `rounding` · s(x) of its corner, so that Newton's method applies.
    """

    kind = "quantile"
    normal = False
    passes = 300
    choices = 0  # around a curve that is too stiff, the check function hardly shows how much
    more_knots = "if very few"  # several quantiles must share them, so y cannot decide
    gcv_share = 0.0

    share: float = 0.5  # of y below the curve
    weighted: bool = False  # whether s follows `profile`
    sparsity: float = 1.0  # 1 over the density of r / s at the quantile, in standardised y
    rounding: float = 0.01
    sigma: float = 1.0  # of a working row of weight 1
    dof: float = 1.0  # of the estimated sparsity
    guess: Array = field(default_factory=lambda: np.zeros((2, 1)))  # x and y of a first curve

    def _scale(self, x: Array) -> Array:
        if self.weighted and self.profile:
            return np.sqrt(self.profile.variance(x))
        return np.ones(len(x))

    def _rows(self, observed: NormalEquations, fitted: Array, newton: bool) -> NormalEquations:
        scale = self._scale(observed.x)
        position = (observed.y - fitted) / (2 * self.rounding * scale)
        pull = self.sparsity * scale * (self.share - 0.5 + np.clip(position, -0.5, 0.5))
        rounded = self.sparsity / (2 * self.rounding)
        curvature: Array | float = 1.0
        if newton:  # a far row must not hold back a curve that has far to go
            far = np.clip(np.abs(position) / rounded, 1, 1e9)
            curvature = np.where(np.abs(position) < 0.5, rounded, SLACK / far)
        weights = observed.weights * curvature / scale**2
        return NormalEquations(observed.basis, observed.x, fitted + pull / curvature, weights)

    def working(self, observed: NormalEquations, fitted: Array | None) -> NormalEquations:
        fitted = np.interp(observed.x, *self.guess) if fitted is None else fitted
        return self._rows(observed, fitted, newton=False)

    def step(self, observed: NormalEquations, fitted: Array) -> NormalEquations:
        return self._rows(observed, fitted, newton=True)

    def loss(self, observed: NormalEquations, fitted: Array) -> float:
        # Beyond the curve's reach a residual adds only a constant, which would drown the rest.
        r = (np.clip(observed.y, -1e6, 1e6) - fitted) / self._scale(observed.x)
        inside = np.maximum(self.rounding - np.abs(r), 0)
        losses = (2 * self.share - 1) * r + np.abs(r) + inside**2 / (2 * self.rounding)
        return float(self.sparsity * np.einsum("i,i->", observed.weights, losses))

    def size(self) -> NoiseSize:
        return NoiseSize(self.profile, self.weighted, self.sigma, self.dof)

    def for_band(self) -> NoiseModel:
        return replace(self, weighted=bool(self.profile and self.profile.matters))

    def describe(self, sigma: float) -> str:
        size = "varying" if self.profile and self.profile.varies else "constant"
        return f"{size}; the curve is its {self.share:g} quantile"
