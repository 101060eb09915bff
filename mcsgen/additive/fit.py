"""A solved additive model."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mcsgen.additive.noise import NoiseSum
from mcsgen.additive.problem import Sample
from mcsgen.additive.programme import Variances
from mcsgen.additive.terms import Term, curved_among, random_among
from mcsgen.arrays import Array
from mcsgen.findings import Finding
from mcsgen.model.responses.base import NoiseModel
from mcsgen.model.responses.family import Family
from mcsgen.model.responses.links import IDENTITY, Link


@dataclass(frozen=True, eq=False)
class Effect:
    """A fitted term. It averages 0 over the rows, on the scale of the link."""

    term: Term  # its shape is never "auto"
    coefficients: Array
    lam: float  # one λ that smooths about as much; over σ², a random term's precision; or NaN
    df: float
    unsure: bool = False  # whether "auto" found the other direction nearly as good
    stiffness: Array | float = 1.0  # of each knot interval, as a factor on λ
    steady: float = 0.0  # the κ of its penalty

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
    findings: tuple[Finding, ...] = ()
    along: NoiseSum = field(default_factory=NoiseSum)  # how the noise varies
    explained: float = np.nan  # the share of the deviance

    @property
    def terms(self) -> list[Term]:
        """Those of the effects."""
        return [effect.term for effect in self.effects]

    @property
    def variances(self) -> Variances:
        """Those of the terms, over σ²."""
        roughness = {}
        for at, term in curved_among(self.terms).items():
            effect = self.effects[at]
            stiffness = np.broadcast_to(effect.lam * effect.stiffness, len(term.basis.widths))
            roughness[at] = np.append(np.log1p(effect.steady), -np.log(stiffness))
        return Variances(
            roughness, {at: 1 / self.effects[at].lam for at in random_among(self.terms)}
        )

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

    def noise_sd(self, columns: Sequence[Array]) -> Array:
        """The standard deviation of y, for a row of weight 1."""
        summed = self.summed(columns)
        if isinstance(self.noise, Family):
            return self.noise.sd(summed, self.link.inverse(summed), self.sigma)
        return np.asarray(self.sigma * np.sqrt(self.along.variance(columns, summed)))

    def level_sd(self, at: int) -> float:
        """That of a random term's levels, on the scale of the link."""
        return float((self.noise.size().sigma or self.sigma) / self.effects[at].lam ** 0.5)

    def with_share_explained(self) -> "AdditiveFit":
        """Of the deviance about one mean for all rows."""
        data, noise = self.sample.responses, self.noise

        def deviance(fitted: Array) -> float:
            if not isinstance(noise, Family):
                return float(data.weights @ ((data.y - fitted) / data.standardisation[1]) ** 2)
            best = noise.unit_deviance(data.y, self.link.to(data.y).clip(-40, 700))
            return float(data.weights @ (noise.unit_deviance(data.y, fitted) - best))

        mean = self.link.to(np.full(self.n, np.average(data.y, weights=data.weights)))
        if np.ptp(data.y) == 0:
            return self
        return replace(
            self, explained=1 - deviance(self.summed(self.sample.columns)) / deviance(mean)
        )

    def residuals(self) -> Array:
        """Of the rows, on the scale of the link, to first order."""
        mean = self.predict(self.sample.columns)
        slope = self.noise.variance(mean) if isinstance(self.noise, Family) else 1.0
        return np.asarray((self.sample.responses.y - mean) / slope)
