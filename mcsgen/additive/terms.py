"""The terms of a sum. Each is a basis in one column, whose functions add up to 1."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from mcsgen.additive.levels import Level, Places, as_series, factorised, label, special_places
from mcsgen.arrays import Array, as_column
from mcsgen.curves.axis import Axis
from mcsgen.curves.curve import Curve
from mcsgen.findings import quoted
from mcsgen.solvers.points import Points
from mcsgen.splines.basis import SplineBasis
from mcsgen.splines.knots import at_even_ranks

SHAPES = ("increasing", "decreasing", "auto", "smooth", "linear", "category", "random")
MONOTONE = {"increasing": 1, "decreasing": -1, "auto": 1}
MOST_LEVELS = 1_000
FIRST_KNOTS = 10
SPECIAL = 1e300  # on the fitting scale, the k-th special value of a column stands at k times this


class NeedlessColumnError(ValueError):
    """A column that can add nothing to the model."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(reason)
        self.name = name


def _constant(name: str, rows: int) -> ValueError:
    return NeedlessColumnError(name, f"Column {name!r} is constant over its {rows} sample(s).")


def _encoded(name: str, axis: Axis, values: Any, special: Sequence[Level]) -> Array:
    if special:
        at = special_places(values, special)
        x, usual = SPECIAL * (at + 1), as_series(values)[at < 0].infer_objects()
        x[at < 0] = _encoded(name, axis, usual, ()) if len(usual) else 0
        return np.asarray(x)
    try:
        return np.array(as_column(f"Column {name!r}", axis.encode(values, f"Column {name!r}")))
    except ValueError as error:
        if not as_series(values).isna().any():
            raise
        raise ValueError(f"{error} Or fit with special={{{name!r}: [np.nan]}}.") from None


@dataclass(frozen=True, eq=False)
class SplineTerm:
    """A cubic spline or a line in a column of numbers, dates or durations.

    Its coefficients are the spline's, or a line's two ends, and then one for each special value.
    """

    name: str
    shape: str
    axis: Axis
    basis: SplineBasis
    sites: Array  # the distinct x, or a spread of them
    special: tuple[Level, ...] = ()

    @classmethod
    def of(
        cls, name: str, shape: str, values: Any, special: Sequence[Level]
    ) -> tuple["SplineTerm", Array]:
        """The term with a few knots for a first fit, and its column on the fitting scale."""
        usual = values
        if special:
            at = special_places(values, special)
            usual = as_series(values)[at < 0].infer_objects()
            special = [special[place] for place in np.unique(at[at >= 0])]
        axis = Axis.for_values(usual)
        x = _encoded(name, axis, values, special)
        try:
            sites = at_even_ranks(x[x < SPECIAL])[1]
        except (ValueError, IndexError):
            raise _constant(name, len(usual)) from None
        count = 2 if shape == "linear" else min(FIRST_KNOTS, len(sites))
        knots = np.interp(np.linspace(0, len(sites) - 1, count), np.arange(len(sites)), sites)
        return cls(name, shape, axis, SplineBasis(knots), sites, tuple(special)), x

    @property
    def usual(self) -> int:
        """The number of coefficients, without the special ones."""
        return 2 if self.shape == "linear" else self.basis.n_basis

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.usual + len(self.special)

    def encode(self, values: Any) -> Array:
        """The user's column on the fitting scale."""
        return _encoded(self.name, self.axis, values, self.special)

    def decode(self, x: Array) -> Array:
        """The user's values for x."""
        found = self.axis.decode(np.where(usual := x < SPECIAL, x, self.sites[0]))
        if not usual.all():
            shown = np.array([np.nan if each is None else each for each in self.special], object)
            numbers = self.axis.kind == "number" and not any(isinstance(v, str) for v in shown)
            found = found if numbers else found.astype(object)
            found[~usual] = shown[self.coefficient_at(x[~usual]) - self.usual]
        return found

    def grid(self) -> Array:
        """Points across the data."""
        return self.curve(np.zeros(self.size)).grid()

    def named(self) -> dict[float, Level]:
        """The x that have a coefficient of their own."""
        return {SPECIAL * (at + 1): level for at, level in enumerate(self.special)}

    def coefficient_at(self, x: Array) -> Array:
        """Those of some `named` x."""
        return np.asarray(self.usual - 1 + np.rint(x / SPECIAL).astype(int))

    def local(self, x: Array) -> tuple[Array, Array]:
        """The basis functions alive at each x, and their values."""
        inside = np.where(usual := x < SPECIAL, x, self.sites[0])
        if self.shape == "linear":
            along = (inside - self.basis.knots[0]) / self.basis.span
            first, values = np.zeros(len(x), int), np.column_stack((1 - along, along))
        else:
            first, values = Points.at(self.basis, inside)
        alive = first[:, None] + np.arange(values.shape[1])
        if self.special:
            alive[~usual] = self.coefficient_at(x[~usual])[:, None]
            values[~usual] = np.eye(values.shape[1])[0]
        return alive, values

    def curve(self, coefficients: Array) -> Curve:
        """The term with these coefficients. It goes on as a line beyond the data."""
        own = coefficients[: self.usual]
        own = np.linspace(own[0], own[1], 4) if self.shape == "linear" else own
        return Curve(self.basis, own, self.axis)

    def values(self, coefficients: Array, x: Array) -> Array:
        """The term at x."""
        found = self.curve(coefficients).values(np.where(usual := x < SPECIAL, x, self.sites[0]))
        found[~usual] = coefficients[self.coefficient_at(x[~usual])]
        return found

    def free(self) -> Array:
        """What no penalty holds back, a column each: the line, and each special value."""
        found = np.eye(self.size)[:, self.usual - 1 :]
        if self.shape != "linear":
            found[1 : self.usual, 0] = np.cumsum(self.basis.slope_steps)
        return found


@dataclass(frozen=True, eq=False)
class LevelTerm:
    """A value for each level of a column: free, in order, or shrunk as a random effect.

    On the fitting scale x counts the levels from 0, and an unseen level of a random term is −1.
    """

    name: str
    shape: str
    levels: tuple[Level, ...]
    usual: int  # the levels after so many are special, and stand outside any order

    @classmethod
    def of(
        cls, name: str, shape: str, values: Any, special: Sequence[Level]
    ) -> tuple["LevelTerm", Array]:
        """The term for the levels that occur, and its column.

        They are in an ordered categorical's order, or else numbers in order and then text.
        """
        (codes, found), apart = factorised(values), Places(special)
        seen = {label(level): level for level in found if apart(level) < 0 and level is not None}
        levels = sorted(seen.values(), key=lambda level: (isinstance(level, str), level))
        if getattr(values.dtype, "ordered", False):
            levels.sort(key=Places(factorised(values.dtype.categories)[1]))
        others = sorted((level for level in found if apart(level) >= 0), key=apart)
        term = cls(name, shape, (*levels, *others), len(levels))
        x = term.encode(values)
        if term.size < 2:
            raise _constant(name, len(codes))
        if term.size > MOST_LEVELS and shape != "random":
            raise ValueError(
                f"Column {name!r} has {term.size:,} levels, and a category takes up to "
                f"{MOST_LEVELS:,}. Give it the shape 'random', or merge the rare ones."
            )
        if shape == "random" and term.size == len(codes):
            raise ValueError(
                f"Column {name!r} has another level in each row, so its effect cannot be told "
                "from the noise. Leave it out of the terms."
            )
        return term, x

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return len(self.levels)

    @cached_property
    def _places(self) -> Places:
        return Places(self.levels)

    def encode(self, values: Any) -> Array:
        """The place of each value among the levels."""
        codes, found = factorised(values)
        places = np.array([*map(self._places, found)], dtype=float)
        unseen = [level for level, place in zip(found, places, strict=True) if place < 0]
        if None in unseen:
            raise ValueError(
                f"Column {self.name!r} has {(codes == found.index(None)).sum()} missing value(s) "
                f"(NaN); drop those rows, or fit with special={{{self.name!r}: [np.nan]}}."
            )
        if unseen and self.shape != "random":
            raise ValueError(
                f"Column {self.name!r} has a category that the fit has not seen: "
                f"{quoted([*map(repr, unseen)])}. Its levels are "
                f"{quoted([*map(repr, self.levels)])}. Use one of those, or fit again with rows of "
                "the new one."
            )
        return np.asarray(places[codes])

    def decode(self, x: Array) -> Array:
        """The levels at these places."""
        shown = [np.nan if level is None else level for level in self.levels]
        return np.array([*shown, "(new)"], dtype=object)[x.astype(int)]

    def grid(self) -> Array:
        """Every level."""
        return np.arange(self.size, dtype=float)

    def named(self) -> dict[float, Level]:
        """The x that have a coefficient of their own."""
        return dict(enumerate(self.levels))

    def coefficient_at(self, x: Array) -> Array:
        """Those of some `named` x."""
        return x.astype(int)

    def local(self, x: Array) -> tuple[Array, Array]:
        """The one basis function alive at each x, and its value."""
        return np.maximum(x, 0).astype(int)[:, None], 1.0 * (x >= 0)[:, None]

    def values(self, coefficients: Array, x: Array) -> Array:
        """The term at x."""
        return np.where(x < 0, 0.0, coefficients[x.astype(int)])

    def free(self) -> Array:
        """Coefficients, a column each, of the contrasts that no penalty holds back."""
        return np.empty((self.size, 0)) if self.shape == "random" else np.eye(self.size)[:, 1:]


Term: TypeAlias = SplineTerm | LevelTerm


def curved_among(terms: Sequence[Term]) -> dict[int, SplineTerm]:
    """The terms that may bend, by their place."""
    return {
        at: t for at, t in enumerate(terms) if isinstance(t, SplineTerm) and t.shape != "linear"
    }


def random_among(terms: Sequence[Term]) -> list[int]:
    """The places of the random terms, the largest first."""
    found = (at for at, term in enumerate(terms) if term.shape == "random")
    return sorted(found, key=lambda at: -terms[at].size)
