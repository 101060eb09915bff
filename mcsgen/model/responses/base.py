"""What a noise model must answer. A new family is a subclass in a file of its own."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model.responses.profile import Profile
from mcsgen.solvers.equations import NormalEquations


class NoiseSize(NamedTuple):
    """What is known of the errors' size, apart from the residuals."""

    profile: Profile | None = None
    weighted: bool = False  # whether the working weights already follow the profile
    sigma: float | None = None  # of a row of weight 1, if it is known
    dof: float = np.inf  # how well that is known


@dataclass(frozen=True, eq=False, repr=False)
class NoiseModel(ABC):
    """How y scatters about the curve. The defaults suit normal errors of unknown size."""

    kind: ClassVar[str]
    normal: ClassVar[bool] = True  # whether y itself has normal errors, outliers apart
    passes: ClassVar[int] = 1  # the most programmes that the reweighting loop may solve at one λ
    choices: ClassVar[int] = 8  # the most times that it may choose λ anew
    more_knots: ClassVar[str] = "if better"  # between few x; or "never", "if very few"
    # In lam="auto" with a named penalty:
    gcv_share: ClassVar[float] = 0.7  # beside REML
    bend_cost: ClassVar[float] = 0.0  # as deviance, for leaving the straight line

    profile: Profile | None = None  # what is known of the noise's size along x
    # What the stated model found with it, so that the same λ gives the same fit again.
    knots: Array | None = field(default=None, kw_only=True)
    stiffness: Array | None = field(default=None, kw_only=True)
    # Where rows share errors: their clusters and the sd between those, or neighbours' correlation.
    clusters: int | None = field(default=None, kw_only=True)
    between: float | None = field(default=None, kw_only=True)
    correlation: float | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return f"<{self.kind} noise>"

    # The next programme.

    def weights(self, observed: NormalEquations) -> Array:
        """The rows' weights in the loss."""
        return observed.weights

    @abstractmethod
    def working(self, observed: NormalEquations, fitted: Array | None) -> NormalEquations:
        """Weights and responses whose errors are about normal, given the last curve at the rows."""

    def step(self, observed: NormalEquations, fitted: Array) -> NormalEquations:
        """The rows of a Newton step on `loss`, where those of `working` would crawl."""
        return self.working(observed, fitted)

    # How good a curve is.

    def loss(self, observed: NormalEquations, fitted: Array) -> float:
        """The objective without its penalty. Only a model with several passes needs it."""
        raise NotImplementedError(f"{type(self).__name__} has several passes but no loss.")

    def deviance(self, squares: Any, count: int) -> Array:
        """−2 log likelihood, up to a constant, of `count` errors with this sum of squares."""
        sigma = self.size().sigma
        return count * np.log(squares) if sigma is None else np.asarray(squares / sigma**2)

    def held_out_squares(self, rss: Any, df: Any, n: int) -> Array:
        """An estimate of the sum of squares on new data: GCV, or Mallows' Cp for known noise."""
        if (sigma := self.size().sigma) is not None:
            return np.asarray(rss + 2 * df * sigma**2)
        return np.where(df <= n - 1, rss / np.maximum(1 - df / n, 1e-9) ** 2, np.inf)

    # Draws and replicates.

    def size(self) -> NoiseSize:
        """What is known of the working errors, beyond their weights."""
        return NoiseSize()

    def discounted(self, y: Array, fitted: Array | None) -> Array:
        """The rows that have no say."""
        return np.empty(0, dtype=int)

    def for_band(self) -> "NoiseModel":
        """The model that gives the draws their working rows, if the errors are not normal."""
        return self

    def from_fit(self, values: Array) -> Array:
        """Values of the fit's spline as those of this model's, which the band may rescale."""
        return values

    def means(self, values: Array) -> Array:
        """Values of this model's spline on the scale of y, before that is restored."""
        return values

    # For the user.

    def sd(self, x: Array, mean: Array, sigma: float) -> Array:
        """The standard deviation of a row of weight 1, given the curve and the overall `sigma`."""
        if self.profile is None or not self.profile.varies:
            return np.full(len(x), sigma)
        return sigma * np.sqrt(self.profile.variance(x))

    def describe(self, sigma: float) -> str:
        """A few words for the summary."""
        return self.kind
