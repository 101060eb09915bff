"""A solved additive model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcsgen.additive.problem import Sample
from mcsgen.additive.terms import SplineTerm, Term
from mcsgen.arrays import Array
from mcsgen.model.responses.base import NoiseModel
from mcsgen.model.responses.family import Family
from mcsgen.model.responses.links import IDENTITY, Link


@dataclass(frozen=True, eq=False)
class Effect:
    """A fitted term. It averages 0 over the rows, on the scale of the link."""

    term: Term  # its shape is never "auto"
    coefficients: Array
    lam: float  # NaN if it has no penalty
    df: float
    unsure: bool = False  # whether "auto" found the other direction nearly as good

    def values(self, x: Array) -> Array:
        """The term at x on its fitting scale."""
        return self.term.values(self.coefficients, x)


@dataclass(frozen=True, eq=False)
class AdditiveFit:
    """All that a fitted model knows. `source` is None if it was saved without its data."""

    effects: tuple[Effect, ...]
    intercept: float
    noise: NoiseModel
    sigma: float  # in units of y, for a row of weight 1; in a family, the root of the dispersion
    n: int
    source: Sample | None
    cautions: tuple[str, ...] = ()

    @property
    def terms(self) -> list[Term]:
        """Those of the effects."""
        return [effect.term for effect in self.effects]

    @property
    def curved(self) -> dict[int, SplineTerm]:
        """The terms that may bend, by their place."""
        terms = enumerate(self.terms)
        return {at: t for at, t in terms if isinstance(t, SplineTerm) and t.shape != "linear"}

    @property
    def link(self) -> Link:
        """The scale on which the terms add up."""
        return self.noise.link if isinstance(self.noise, Family) else IDENTITY

    @property
    def df(self) -> float:
        """The trace of the hat matrix."""
        return 1 + sum(effect.df for effect in self.effects)

    @property
    def sample(self) -> Sample:
        """The rows that were fitted."""
        if self.source is None:
            raise ValueError(
                "This model was saved without the rows that bands and plots are drawn from. "
                "Fit again, and save with include_data=True."
            )
        return self.source

    def summed(self, columns: Sequence[Array]) -> Array:
        """The intercept and all terms."""
        total = np.full(len(columns[0]), self.intercept)
        for effect, x in zip(self.effects, columns, strict=True):
            total += effect.values(x)
        return total

    def predict(self, columns: Sequence[Array]) -> Array:
        """The mean of y."""
        return self.link.inverse(self.summed(columns))

    def residuals(self) -> Array:
        """Of the rows, on the scale of the link, to first order."""
        mean = self.predict(self.sample.columns)
        slope = self.noise.variance(mean) if isinstance(self.noise, Family) else 1.0
        return np.asarray((self.sample.responses.y - mean) / slope)
