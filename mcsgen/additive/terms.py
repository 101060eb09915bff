"""The terms of a sum. Each is a basis in one column, whose functions add up to 1."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from mcsgen.arrays import Array, as_column
from mcsgen.bootstrap.refinement import FEW_SITES, PARTS
from mcsgen.curves.axis import Axis
from mcsgen.curves.curve import Curve
from mcsgen.findings import quoted
from mcsgen.splines.basis import SplineBasis, subdivided
from mcsgen.splines.knots import distinct_values

SHAPES = ("increasing", "decreasing", "auto", "smooth", "linear", "category")
MONOTONE = {"increasing": 1, "decreasing": -1, "auto": 1}
MOST_KNOTS = 40
MOST_LEVELS = 1_000


def _constant(name: str, rows: int) -> ValueError:
    return ValueError(
        f"Column {name!r} is constant: all {rows} sample(s) share one value, so its effect "
        "cannot be told from the intercept. Leave it out of the terms."
    )


@dataclass(frozen=True, eq=False)
class SplineTerm:
    """A cubic spline in a column of numbers, dates or durations. A line is one with no bend."""

    name: str
    shape: str
    axis: Axis
    basis: SplineBasis
    sites: Array  # the knots at which there are data

    @classmethod
    def of(cls, name: str, shape: str, axis: Axis, x: Array, most_knots: int) -> "SplineTerm":
        """The term for x on the fitting scale, with knots at evenly spaced ranks."""
        try:
            values = distinct_values(x)
        except ValueError:
            raise _constant(name, len(x)) from None
        count = max(round(6 * len(values) ** 0.2), FEW_SITES + 1)
        count = 2 if shape == "linear" else min(count, len(values), most_knots)
        knots = sites = values[np.arange(count) * (len(values) - 1) // (count - 1)]
        if shape in MONOTONE and 2 < len(values) <= FEW_SITES:
            knots = subdivided(sites, PARTS * (count - 1))  # ordered coefficients need the room
        return cls(name, shape, axis, SplineBasis(knots), sites)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.basis.n_basis

    def encode(self, values: Any) -> Array:
        """The user's column on the fitting scale."""
        label = f"Column {self.name!r}"
        return as_column(label, self.axis.encode(values, label))

    def decode(self, x: Array) -> Array:
        """The user's values for x."""
        return self.axis.decode(x)

    def grid(self) -> Array:
        """Points across the data."""
        return self.curve(np.zeros(self.size)).grid()

    def local(self, x: Array) -> tuple[Array, Array]:
        """The first basis function alive at each x, and the values of those that are."""
        return self.basis.local(x)

    def curve(self, coefficients: Array) -> Curve:
        """The term with these coefficients. It goes on as a line beyond the data."""
        return Curve(self.basis, coefficients, self.axis)

    def values(self, coefficients: Array, x: Array) -> Array:
        """The term at x."""
        return self.curve(coefficients).values(x)

    def free(self) -> Array:
        """Coefficients, a column each, of what no penalty holds back: the line."""
        return np.append(0, np.cumsum(self.basis.slope_steps))[:, None]

    def bends(self) -> Array:
        """Those of the other curves, scaled so that ∫ f''² du is their sum of squares."""
        if self.shape == "linear":
            return np.empty((self.size, 0))
        basis, widths = self.basis, self.basis.widths
        # f'' is linear between the knots, so its square integrates by a tridiagonal form.
        form = np.diag(np.append(widths, 0) + np.append(0, widths)) / 3 + np.diag(widths / 6, 1)
        found = solve_triangular(cholesky(form), np.eye(len(form)))
        for steps in (basis.curvature_steps, basis.slope_steps):
            found = np.pad(np.cumsum(steps[:, None] * found, axis=0), ((1, 0), (0, 0)))
        return np.asarray(found)


def _label(level: Any) -> str:
    """What a level is known by, so that 1, 1.0 and the "1" of a file are one level."""
    whole = isinstance(level, float) and level.is_integer()
    return str(int(level) if whole else level)


def _factorised(name: str, values: Any) -> tuple[Array, list[Any]]:
    import pandas as pd

    codes, uniques = pd.factorize(pd.Series(np.asarray(values, dtype=object).reshape(-1)))
    if (codes < 0).any():
        raise ValueError(
            f"Column {name!r} has {(codes < 0).sum()} missing value(s) (NaN); drop those rows, or "
            "give them a category of their own."
        )
    levels = [level.item() if isinstance(level, np.generic) else level for level in uniques]
    return codes, [level if isinstance(level, int | float) else str(level) for level in levels]


@dataclass(frozen=True, eq=False)
class CategoryTerm:
    """A value for each level of a column. On the fitting scale, x counts the levels from 0."""

    name: str
    levels: tuple[str | int | float, ...]
    shape = "category"

    @classmethod
    def of(cls, name: str, values: Any) -> "CategoryTerm":
        """The term for the levels that occur: numbers in order, then text in order."""
        codes, found = _factorised(name, values)
        levels = {_label(level): level for level in found}.values()
        if len(levels) < 2:
            raise _constant(name, len(codes))
        if len(levels) > MOST_LEVELS:
            raise ValueError(
                f"Column {name!r} has {len(levels):,} levels, and a category takes up to "
                f"{MOST_LEVELS:,}. Merge the rare ones, or leave it out if it only names the rows."
            )
        return cls(name, tuple(sorted(levels, key=lambda level: (isinstance(level, str), level))))

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return len(self.levels)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {_label(level): place for place, level in enumerate(self.levels)}

    def encode(self, values: Any) -> Array:
        """The place of each value among the levels."""
        codes, found = _factorised(self.name, values)
        if unseen := [repr(level) for level in found if _label(level) not in self._places]:
            raise ValueError(
                f"Column {self.name!r} has a category that the fit has not seen: {quoted(unseen)}. "
                f"Its levels are {quoted([*map(repr, self.levels)])}. Use one of those, or fit "
                "again with rows of the new one."
            )
        return np.array([self._places[_label(level)] for level in found], dtype=float)[codes]

    def decode(self, x: Array) -> Array:
        """The levels at these places."""
        return np.array(self.levels, dtype=object)[x.astype(int)]

    def grid(self) -> Array:
        """Every level."""
        return np.arange(self.size, dtype=float)

    def local(self, x: Array) -> tuple[Array, Array]:
        """The one basis function alive at each x, and its value."""
        return x.astype(int), np.ones((len(x), 1))

    def values(self, coefficients: Array, x: Array) -> Array:
        """The term at x."""
        return np.asarray(coefficients[x.astype(int)])

    def free(self) -> Array:
        """Coefficients, a column each, of the contrasts with the first level."""
        return np.eye(self.size)[:, 1:]

    def bends(self) -> Array:
        """None: the levels are not penalised."""
        return np.empty((self.size, 0))


Term: TypeAlias = SplineTerm | CategoryTerm
