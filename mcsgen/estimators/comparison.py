"""Whether two curves differ, where, and by what ratio of doses."""

import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mcsgen.arrays import Array, as_floats
from mcsgen.bootstrap.replicates import entropy_from
from mcsgen.curves.axis import Axis
from mcsgen.curves.curve import GRID_POINTS
from mcsgen.curves.fit import CurveFit, Fit
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.curves.wording import shown
from mcsgen.durations import from_seconds
from mcsgen.estimators import pictures
from mcsgen.estimators.bare_curve import BareCurve, shaped_like
from mcsgen.estimators.examination import examined_fit
from mcsgen.estimators.notebook import Shown
from mcsgen.intervals import common_curve
from mcsgen.intervals.difference import difference, dose_limits
from mcsgen.intervals.request import BandRequest
from mcsgen.intervals.result import Band
from mcsgen.intervals.sources import PosteriorDraws
from mcsgen.intervals.unobserved import EDGE
from mcsgen.texts import interval_in_words, p_in_words, readable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TESTED_POINTS = 60
SCALES = {"number": "plain numbers", "log10": "log_x=True", "date": "dates", "duration": "times"}


class Comparison(Shown):
    """What `compare` returns. Everything is of b against a."""

    def __init__(self, a: BareCurve, b: BareCurve, request: BandRequest) -> None:
        self.a, self.b, self.level, self.n_boot = a, b, request.level, request.n_boot
        self.names = "a", "b"
        self._seed = entropy_from(request.random_state)
        self._fits: tuple[CurveFit, CurveFit] = a._fitted(), b._fitted()
        one, other = (fit.curve.axis for fit in self._fits)
        if one.kind != other.kind:
            raise ValueError(
                f"The curves have x on different scales: {SCALES[one.kind]} and "
                f"{SCALES[other.kind]}. Fit both in the same way."
            )
        zeros = [axis.zero for axis in (one, other) if axis.zero is not None]
        self._axis = Axis(one.kind, min(zeros, default=None))
        self._x = [self._own(fit, fit.data.x) for fit in self._fits]
        self._ends = max(x.min() for x in self._x), min(x.max() for x in self._x)
        if not self._ends[0] < self._ends[1]:
            spans = (" to ".join(map(str, shown(self._axis, np.sort(x)[[0, -1]]))) for x in self._x)
            raise ValueError(
                f"The curves share no range of x: one has {' and the other '.join(spans)}. Check "
                "that their units agree."
            )

    def _has_result(self) -> bool:
        return True

    def _own(self, fit: CurveFit, x: Array) -> Array:
        """A fit's x on the common scale. Each fit has put a zero dose in its own place."""
        zero = fit.curve.axis.zero
        return x if zero is None else np.where(x <= zero, self._axis.zero or 0.0, x)

    def _keywords(self, side: int) -> dict[str, Any]:
        drawn = {"n_boot": self.n_boot, "random_state": self._seed + side}
        return {"level": self.level, **(drawn if isinstance(self._fits[side], Fit) else {})}

    def _band(self, side: int, x: Any, **more: bool) -> Band:
        curve: Any = (self.a, self.b)[side]
        return curve.confidence_band(x, **self._keywords(side), **more)

    def set_names(self, a: str, b: str) -> "Comparison":
        """Name the curves in the summary and the plots."""
        self.names = str(a), str(b)
        return self

    def difference_band(self, x: Any = None, simultaneous: bool = False) -> Band:
        """b − a with its limits, by default at 200 points where both curves have data."""
        if simultaneous and not all(isinstance(fit, Fit) for fit in self._fits):
            raise ValueError("A PosteriorSpline has no simultaneous band; fit a MonotoneSpline.")
        if x is None:
            x = self._axis.decode(np.linspace(*self._ends, GRID_POINTS))
        more = {"simultaneous": True} if simultaneous else {}
        a, b = (self._band(side, x, **more) for side in (0, 1))
        fit, lower, upper = difference(*(np.array([c.fit, c.lower, c.upper]) for c in (a, b)))
        return Band(a.x, fit, lower, upper, self.level, a.kind)

    def _dose(self, side: int, percent: Any, y: Any) -> Array:
        """(3, count): doses and their limits on the fitting scale. An open end is infinite."""
        curve: Any = (self.a, self.b)[side]
        name, at = ("effective_dose", percent) if y is None else ("inverse", y)
        fit, at = self._fits[side], np.ravel(as_floats("percent" if y is None else "y", at))
        doses = self._numbers(getattr(curve, name)(at))
        if fit.curve.axis.zero is not None:
            doses[doses < fit.curve.axis.zero + 1 - EDGE] = np.nan
        if isinstance(fit, Fit) and not fit.options.interpolate and np.isfinite(doses).all():
            request, of_ends = BandRequest(**self._keywords(side)), y is None
            return np.array([doses, *dose_limits(fit, request, doses, at / 100**of_ends, of_ends)])
        ends = map(self._numbers, getattr(curve, f"{name}_interval")(at, **self._keywords(side)))
        far = zip(ends, (-np.inf, np.inf), strict=True)
        return np.array([doses, *(np.where(np.isnan(end), side, end) for end, side in far)])

    def _numbers(self, x: Array) -> Array:
        if x.dtype.kind in "mM":
            unit = np.timedelta64(1, "D" if x.dtype.kind == "M" else "s")
            return np.asarray((x - np.zeros((), x.dtype)) / unit)
        with np.errstate(divide="ignore"):
            return np.log10(x) if self._axis.kind == "log10" else np.array(x)

    def dose_ratio(self, percent: Any = None, *, y: Any = None) -> tuple[Array, Array, Array]:
        """(b / a, lower, upper) of the effective doses, by default at 50%; or of the x at `y`.

        Where x is not on a log scale it is b − a. A curve with no such dose gives NaN, and for `y`
        still the limit that the data allow.
        """
        if percent is not None and y is not None:
            raise ValueError("Give a percent for effective doses, or y for the x at y; not both.")
        percent = 50 if percent is None else percent
        found = difference(self._dose(0, percent, y), self._dose(1, percent, y))
        found[:, np.isnan(found[0]) & np.isinf(found[1:]).all(axis=0)] = np.nan
        if self._axis.kind == "log10":
            found = 10**found
        elif self._axis.kind != "number":
            found = from_seconds(found * (86_400 if self._axis.kind == "date" else 1))
        ratio, lower, upper = (shaped_like(percent if y is None else y, row) for row in found)
        return ratio, lower, upper

    def _draws(self, side: int) -> PosteriorDraws:
        fit = self._fits[side]
        exact = fit if isinstance(fit, Fit) else examined_fit(fit.data, fit.options)[0]
        request = BandRequest(0.01, self.n_boot, random_state=self._seed + side)
        return PosteriorDraws(exact, request)

    def _p_from_draws(self) -> float:
        x, shares = np.concatenate(self._x), (np.arange(TESTED_POINTS) + 0.5) / TESTED_POINTS
        x = np.quantile(x[(x >= self._ends[0]) & (x <= self._ends[1])], shares, method="nearest")
        both = self._draws(0), self._draws(1)
        a, b = (each.restore(each.values(each.curve.inside(x))) for each in both)
        slope = common_curve.slope_of(
            lambda at: np.sum([each.curve.values(each.curve.inside(at)) for each in both], 0), x
        )
        return common_curve.from_draws(a, b, x, slope, 4 / sum(1 / each.dof for each in both))

    def _p_from_rows(self) -> float:
        a, b = self._fits
        known, parts = a.data.known_sd and b.data.known_sd, []
        noises = [fit.statistics.sigma**2 / fit.data.weights.mean() for fit in self._fits]
        dofs = [fit.statistics.n - fit.statistics.df for fit in self._fits]
        scaled = not (known or a.options.is_set("family"))
        sure = common_curve.unlike_noise(noises, dofs) if scaled else 0.0
        for side, (fit, x) in enumerate(zip(self._fits, self._x, strict=True)):
            data, weights = fit.data, fit.data.weights
            if scaled:
                weights = weights / weights.mean() / noises[side] ** sure
            wild = fit.discounted()
            parts.append(np.delete([x, data.y, weights, np.full(len(x), side)], wild, axis=1))
        x, y, weights, second = np.hstack(parts)
        if scaled:
            weights /= weights.mean()
        with warnings.catch_warnings(action="ignore"):  # of rows that may not belong together
            rows = Observations(self._axis, x, y, weights, known)
            even = scaled and a.noise.kind == b.noise.kind == "constant"
            options = Options(family=a.options.family, noise="constant" if even else "auto")
            pooled = examined_fit(rows, options)[0]
        return common_curve.from_rows(pooled, second, min(dofs) / sure**2 if sure else np.inf)

    @cached_property
    def p_value(self) -> float:
        """Of one common curve. It is NaN for interpolated curves."""
        a, b = (fit.options for fit in self._fits)
        if a.interpolate or b.interpolate:
            return np.nan
        dependent = any(isinstance(fit, Fit) and fit.dependent for fit in self._fits)
        if dependent or a.quantile or b.quantile or a.family != b.family:
            return self._p_from_draws()
        return self._p_from_rows()

    def summary(self) -> str:
        """The test, the ratio of the ED50s, and the greatest difference."""
        (x, y), (a, b), log = self._fits[0].labels, self.names, self._axis.kind == "log10"
        band, (ratio, *ends) = self.difference_band(), self.dose_ratio([50])
        at = [int(np.nanargmax(np.abs(band.fit)))]
        rows = {
            "p-value": f"{p_in_words(self.p_value)}, of one common curve",
            "ED50": f"{b} {'/' if log else '-'} {a} = {readable(ratio, 3)[0]} "
            f"({interval_in_words(ends[0], ends[1], log)[0]})",
            "widest gap": f"{b} - {a} = {readable(band.fit[at], 3)[0]} "
            f"({interval_in_words(band.lower[at], band.upper[at], False)[0]}), "
            f"at {x} = {readable(band.x[at], 3)[0]}",
        }
        if np.isnan(ratio[0]):
            rows["ED50"] = "not compared, since a curve shows no response"
        title = f"{b} against {a}: {y} on {x}, with {100 * self.level:g}% intervals"
        return "\n".join([title, *(f"  {name:<10} {text}" for name, text in rows.items())])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw both curves over each other, with their data and bands."""
        bands = [
            self._band(side, fit.curve.axis.decode(pictures.grid(fit)))
            for side, fit in enumerate(self._fits)
        ]
        return pictures.overlaid(self._fits, bands, self.names, self._axis, ax)

    def plot_difference(self, ax: "Axes | None" = None, simultaneous: bool = False) -> "Axes":
        """Draw `difference_band`."""
        from mcsgen.plots import plot_difference

        (x, y), (a, b), axis = self._fits[0].labels, self.names, self._axis
        band = self.difference_band(simultaneous=simultaneous)
        return plot_difference(band, (x, f"{y}: {b} − {a}"), axis.kind == "log10", axis.zero, ax)


def compare(
    a: BareCurve, b: BareCurve, level: float = 0.95, n_boot: int = 2000, random_state: Any = None
) -> Comparison:
    """Compare two fits to independent data: b against a, as a treatment against its control."""
    for name, fit in (("a", a), ("b", b)):
        if not isinstance(fit, BareCurve):
            raise ValueError(
                f"{name} is a {type(fit).__name__}. compare takes two fitted curves, such as "
                "MonotoneSpline().fit(x, y)."
            )
    both = Comparison(a, b, BandRequest(level, n_boot, random_state=random_state))
    one, other = (fit.data for fit in both._fits)
    if np.array_equal(one.x, other.x) and np.array_equal(one.y, other.y):
        warnings.warn(
            "Both curves were fitted to the same rows, and compare takes them as independent. "
            "Its intervals are too wide for two models of one data set.",
            stacklevel=2,
        )
    return both
