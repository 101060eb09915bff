"""A fitted curve in the user's units: its values, derivatives and inverse."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

from mcsgen.arrays import Array, as_column, as_floats, check_count
from mcsgen.curves.axis import Axis
from mcsgen.findings import FitWarning
from mcsgen.model.responses.links import IDENTITY, Link
from mcsgen.solvers.banded import first_reaching, spline_values
from mcsgen.solvers.points import Points
from mcsgen.splines.basis import SplineBasis, padded
from mcsgen.splines.conditions import check_monotone

EXTRAPOLATIONS = ("linear", "clip", "nan", "raise")
GRID_POINTS = 200
STEEP = 0.12  # of the whole rise, within a seventh of the range of x


@dataclass(frozen=True, eq=False)
class Curve:
    """A spline and its continuation beyond the knots. Methods take x on the fitting scale."""

    basis: SplineBasis
    coefficients: Array
    axis: Axis
    extrapolation: str = "linear"
    low: float = -np.inf
    high: float = np.inf
    link: Link = IDENTITY  # the spline lies on its scale, and all else on that of y

    @cached_property
    def spline(self) -> BSpline:
        """The curve between the outer knots."""
        return BSpline.construct_fast(padded(self.basis.knots), self.coefficients.copy(), 3)

    def _without_zero(self, x: Any) -> Any:
        """On a log axis fitted with no zero dose, 0 goes where a fit with one would have it."""
        if self.axis.kind != "log10" or self.axis.zero is not None:
            return x
        if not (zero := (doses := as_floats("x", x)) == 0).any():
            return doses
        least = 10 ** self.basis.knots[0]
        if self.extrapolation != "raise":
            warnings.warn(
                f"x = 0 has no logarithm, and the curve was fitted from x = {least:g} up. It is "
                f"taken as {least / 10:g}, with extrapolation={self.extrapolation!r}.",
                FitWarning,
                stacklevel=4,
            )
        return np.where(zero, least / 10, doses)

    def encode(self, x: Any) -> Array:
        """The user's points as a flat array on the fitting scale."""
        numbers = as_column("x", self.axis.encode(self._without_zero(x)))
        if self.extrapolation == "raise" and (outside := self.beyond(numbers) != 0).any():
            first, last = self.axis.decode(self.basis.knots[[0, -1]])
            raise ValueError(
                f"x has {outside.sum()} value(s) outside the fitted range {first} to {last}, such "
                f"as {self.axis.decode(numbers[outside])[0]}. To allow that, fit with "
                "extrapolation='linear', 'clip' or 'nan'."
            )
        return numbers

    def grid(self, count: int = GRID_POINTS) -> Array:
        """Evenly spaced points from the first knot to the last."""
        return np.linspace(self.basis.knots[0], self.basis.knots[-1], count)

    def inside(self, x: Array) -> Array:
        """The nearest points within the knots."""
        return np.asarray(np.minimum(np.maximum(x, self.basis.knots[0]), self.basis.knots[-1]))

    def beyond(self, x: Array) -> Array:
        """The signed distance past the knots; an end that returns rounded is still inside."""
        distance = x - self.inside(x)
        distance[np.abs(distance) <= 1e-12 * self.basis.span] = 0
        return distance

    def points(self, x: Array, basis: SplineBasis | None = None) -> Points:
        """x as the bands evaluate it, on any finer basis. Pass what they find through `finish`."""
        return Points.at(
            basis or self.basis, x if self.extrapolation == "linear" else self.inside(x)
        )

    def finish(self, x: Array, values: Array, bounded: bool = True) -> Array:
        """Apply the bounds and the "nan" extrapolation to values at x."""
        if self.extrapolation == "nan":
            values = np.where(self.beyond(x) != 0, np.nan, values)
        return np.clip(values, self.low, self.high) if bounded else values

    def _end_slopes(self, beyond: Array) -> Array:
        slopes = self.basis.slopes(self.coefficients) / self.basis.span
        return np.where(beyond < 0, slopes[0], slopes[-1]) * (self.extrapolation == "linear")

    def values(self, x: Array) -> Array:
        """f(x)."""
        basis, beyond = self.basis, self.beyond(x)
        values = spline_values(basis.knots, basis.pieces, self.coefficients, self.inside(x))
        if beyond.any():
            values += beyond * self._end_slopes(beyond)
        return self.finish(x, self.link.inverse(values))

    def derivative(self, x: Array, order: int) -> Array:
        """The derivative of `values` of order 1, 2 or 3."""
        order = check_count("order", order, 1, 3)
        beyond, values = self.beyond(x), self.values(x)
        ends = self._end_slopes(beyond) * ((values > self.low) & (values < self.high))
        d1, d2, d3 = (
            np.where(beyond == 0, self.spline.derivative(k)(self.inside(x)), ends if k == 1 else 0)
            if k <= order else 0.0
            for k in (1, 2, 3)
        )  # fmt: skip
        g1, g2, g3 = self.link.slopes(values)
        slopes = g1 * (d1, d2, d3)[order - 1]
        if self.link is not IDENTITY:  # the rest of the chain rule
            slopes += (0, g2 * d1**2, g3 * d1**3 + 3 * g2 * d1 * d2)[order - 1]
        return self.finish(x, slopes, bounded=False)

    def orientation(self) -> int:
        """1 if the curve never falls, −1 if it never rises."""
        rises = self.coefficients[1:] - self.coefficients[:-1]
        if (rising := rises.min() >= 0) or rises.max() <= 0:
            return 1 if rising else -1
        for sign, direction in ((1, "increasing"), (-1, "decreasing")):
            if check_monotone(self.basis.knots, self.coefficients, direction, 1e-4).exact:
                return sign
        raise ValueError(
            "The curve is not monotone, so it has no inverse; fit with direction='auto'."
        )

    def between_ends(self, shares: Any) -> Array:
        """The levels that lie these shares of the way from the curve's first value to its last."""
        first, after, before, last = self.values(self.grid(8)[[0, 1, -2, -1]])
        rises = {"first": 0 if self.axis.zero is not None else after - first, "last": last - before}
        if steep := [end for end, rise in rises.items() if abs(rise) > STEEP * abs(last - first)]:
            warnings.warn(
                f"The curve has not levelled off at its {' or '.join(steep)} x, so an effective "
                f"dose, which lies between its values there ({first:.4g} and {last:.4g}), depends "
                "on the range tested. For the x at a fixed level, such as 50, use inverse.",
                FitWarning,
                stacklevel=3,
            )
        return np.asarray(first + shares * (last - first))

    def inverse(self, y: Array) -> Array:
        """The x with f(x) = y: the middle of a flat stretch, NaN for a y never reached."""
        sign = self.orientation()
        levels, (lowest, highest) = sign * self.link.to(y), sign * self.coefficients[[0, -1]]
        rounding = 1e-13 * (highest - lowest) + 4 * np.spacing(max(abs(lowest), abs(highest)))
        rising = self.basis.knots, self.basis.pieces, sign * self.coefficients
        start, end = (first_reaching(*rising, levels + slack) for slack in (-rounding, rounding))
        missed = (levels < lowest - rounding) | (levels > highest + rounding)
        if missed.any():
            first, last = np.sort(self.link.inverse(self.coefficients[[0, -1]]))
            message = (
                f"{missed.sum()} value(s) of y, such as {y[missed][0]:g}, lie outside the curve's "
                f"range {first:g} to {last:g}, and have no inverse."
            )
            if self.extrapolation == "raise":
                raise ValueError(message + " Ask for values within that range.")
            warnings.warn(message + " They give NaN.", stacklevel=3)
        flat = (end - start > 1e-3 * self.basis.span) & ~missed
        if flat.any():
            first, last = self.axis.decode(np.array([start[flat][0], end[flat][0]]))
            warnings.warn(
                f"The curve is flat at y={y[flat][0]:g}, from x={first} to {last}; the inverse is "
                "the middle of that stretch. Fit with min_slope for a unique inverse.",
                stacklevel=3,
            )
        return np.where(missed, np.nan, (start + end) / 2)
