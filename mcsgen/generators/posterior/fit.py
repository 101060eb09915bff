"""What `PosteriorSpline` holds: the network's answer, or else the default fit itself."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from mcsgen.arrays import Array
from mcsgen.curves.fit import CurveFit, Fit
from mcsgen.curves.observations import Observations
from mcsgen.estimators.summary import laid_out, summary
from mcsgen.generators.posterior import intervals
from mcsgen.generators.posterior.summary import PosteriorSummary
from mcsgen.intervals import confidence, inverse
from mcsgen.intervals.request import BandRequest, band_points
from mcsgen.intervals.result import Band
from mcsgen.intervals.unobserved import warn_if_far


@dataclass(frozen=True, eq=False)
class PosteriorFit(CurveFit):
    """A network's answer. It needs the network no more."""

    summary: PosteriorSummary
    generator: str  # its name or path
    trained_for: str
    rows: Observations | None  # None if it was saved without its data
    fallback: str | None = None  # if `summary` only stands for a default fit that lost its rows

    @property
    def data(self) -> Observations:
        if self.rows is None:
            raise ValueError(
                "This fit was saved without its data, which plots and readings need. Fit again, "
                "and save with include_data=True."
            )
        return self.rows

    def band(self, x: Any, level: float) -> Band:
        """At the user's x."""
        shown, points = band_points(self.curve, x)
        warn_if_far(self.curve, points, "ask only within them")
        fit, lower, upper = intervals.curve_and_limits(self, points, level)
        return Band(shown, fit, lower, upper, level)

    def inverse_interval(self, y: Array, level: float, readings: int | None) -> Array:
        """(2, len(y)), on the fitting scale."""
        return intervals.inverse_interval(self, y, level, readings)

    def dose_interval(self, shares: Array, level: float) -> Array:
        """(2, len(shares)), on the fitting scale."""
        return intervals.effective_dose_interval(self, shares, level)

    def describe(self) -> str:
        """A few lines."""
        direction, _, df, sigma, n = self.statistics
        rows = {
            "rows": f"{n:,}",
            "direction": str(direction),
            "generator": _not_used(self.fallback)
            or f"{self.generator}, trained for {self.trained_for}",
            "df": f"{df:.2f}",
            "sigma": f"{sigma:.4g}",
            "noise": self.noise.describe(sigma),
        }
        return laid_out(self, "Posterior spline", rows)


def _not_used(fallback: str | None) -> str | None:
    return fallback and f"not used. {fallback}"


@dataclass(frozen=True, eq=False, kw_only=True)
class FallbackFit(Fit):
    """`MonotoneSpline`'s fit, with the band that it gives for `random_state=0`."""

    generator: str
    fallback: str  # why

    def band(self, x: Any, level: float) -> Band:
        """At the user's x."""
        return confidence.confidence_band(self, x, BandRequest(level, random_state=0))

    def inverse_interval(self, y: Array, level: float, readings: int | None) -> Array:
        """(2, len(y)), on the fitting scale."""
        return inverse.inverse_interval(self, y, BandRequest(level, random_state=0), readings)

    def dose_interval(self, shares: Array, level: float) -> Array:
        """(2, len(shares)), on the fitting scale."""
        return inverse.effective_dose_interval(self, shares, BandRequest(level, random_state=0))

    def describe(self) -> str:
        """A few lines."""
        return summary(self, generator=str(_not_used(self.fallback)))


AnyFit: TypeAlias = PosteriorFit | FallbackFit
Outcome: TypeAlias = tuple[AnyFit, list[str]]  # with all that the user should be warned of
