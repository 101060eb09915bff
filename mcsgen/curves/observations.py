"""The user's rows, checked and standardised in one place."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mcsgen.arrays import Array, as_column, as_floats
from mcsgen.curves.axis import Axis
from mcsgen.model.knots import Staircase
from mcsgen.solvers.equations import NormalEquations
from mcsgen.splines.basis import SplineBasis
from mcsgen.splines.knots import at_even_ranks, nearest, place_knots

# Times the median weight. Such a row is as good as a pin, and rounding would lose the others to a
# heavier one.
HEAVIEST = 1e11


def checked_weights(sample_weight: Any, n: int) -> Array:
    """A new array of weights for n rows: ones for None."""
    if sample_weight is None:
        return np.ones(n)
    weights = as_floats("sample_weight", sample_weight)
    if weights.ndim == 0:
        weights = np.full(n, weights)
    if weights.shape not in ((n,), (n, 1)):
        raise ValueError(f"sample_weight has shape {weights.shape}; give one for each of {n} rows.")
    if (weights < 0).any():
        raise ValueError(
            f"sample_weight has {(weights < 0).sum()} negative value(s), such as "
            f"{weights.min():g}. Weights are precisions: use 0 to leave a row out."
        )
    if not weights.any():
        raise ValueError("Every sample_weight is zero; give some rows a positive weight.")
    return weights.flatten()


def _precisions(sd: Any, n: int) -> Array:
    sizes = as_floats("sd", sd)
    if sizes.shape not in ((), (n,), (n, 1)):
        raise ValueError(
            f"sd has shape {sizes.shape}; give one number, or one for each of {n} rows."
        )
    if (unusable := ~((sizes > 1e-150) & (sizes < 1e150))).any():
        raise ValueError(
            f"sd has {unusable.sum()} value(s) that are no standard deviation, such as "
            f"{sizes[unusable][0]:g}. Each must be positive; for an exact point, use pins."
        )
    return np.broadcast_to(sizes.reshape(-1), n) ** -2.0


def _labels(name: str, given: Any, count: int) -> list[Any]:
    """A label for each row. Several columns make tuples."""
    labels = np.asarray(given, dtype=object)
    if labels.ndim not in (1, 2) or len(labels) != count:
        raise ValueError(f"{name} has shape {labels.shape}; give a label for each of {count} rows.")
    try:
        missing = (labels != labels) | np.equal(labels, np.array(None))
    except TypeError:  # pandas' NA is neither true nor false
        missing = np.vectorize(lambda label: str(label) == "<NA>")(labels)
    if missing.any():
        raise ValueError(f"{name} has {missing.sum()} missing label(s); drop those rows.")
    columns = labels.reshape(count, -1).T
    return list(zip(*columns, strict=True) if len(columns) > 1 else columns[0])


def _numbered(labels: Iterable[Any]) -> Array:
    """From 0, in order of appearance."""
    seen: dict[Any, int] = {}
    return np.array([seen.setdefault(label, len(seen)) for label in labels])


@dataclass(frozen=True, eq=False)
class Observations:
    """Rows of positive weight, with x on the fitting scale and y in the user's units."""

    axis: Axis
    x: Array
    y: Array
    weights: Array
    known_sd: bool = False  # whether the weights are 1 / sd², not just in proportion to it
    kept: Array | None = None  # the rows' positions in the input, if some were left out
    fixed_scale: tuple[float, float] | None = None  # in place of y's own centre and scale
    clusters: Array | None = None  # of each row, numbered from 0

    @classmethod
    def checked(
        cls, x: Any, y: Any, sample_weight: Any = None, log: bool = False, sd: Any = None
    ) -> "Observations":
        """Observations from anything array-like, as copies."""
        if y is None:
            raise ValueError("A fit requires y to be passed, but the target y is None.")
        axis = Axis.for_values(x, log)
        numbers, response = as_column("x", axis.encode(x)), as_column("y", as_floats("y", y))
        if len(numbers) != len(response):
            raise ValueError(
                f"x has {len(numbers)} values and y has {len(response)}; their lengths must match."
            )
        if len(numbers) == 0:
            raise ValueError("x and y are empty: 0 sample(s). A curve needs at least 2 distinct x.")
        weights = checked_weights(sample_weight, len(numbers))
        if sd is not None:
            weights *= _precisions(sd, len(numbers))
        if weights.all():
            return cls(axis, numbers.copy(), response.copy(), weights, sd is not None)
        kept = np.flatnonzero(weights)
        if log:  # a dropped row must not decide where a zero dose goes
            doses = np.reshape(x, -1)[kept]
            axis = Axis.for_values(doses, log)
            numbers[kept] = axis.encode(doses)
        return cls(axis, numbers[kept], response[kept], weights[kept], sd is not None, kept)

    def positions(self, rows: Array) -> Array:
        """Where these rows stood in the input."""
        return rows if self.kept is None else self.kept[rows]

    def without(self, rows: Array) -> "Observations":
        """The other rows."""
        rest = np.delete(np.arange(len(self.x)), rows)
        x, y, weights = self.x[rest], self.y[rest], self.weights[rest]
        clusters = None if self.clusters is None else _numbered(self.clusters[rest])
        return replace(
            self, x=x, y=y, weights=weights, kept=self.positions(rest), clusters=clusters
        )

    def in_clusters(self, cluster: Any, count: int) -> "Observations":
        """With a label for each of the `count` rows of the input."""
        labels = _labels("cluster", cluster, count)
        codes = _numbered(labels if self.kept is None else [labels[row] for row in self.kept])
        if not codes.any():
            raise ValueError(
                "cluster has one label for all rows, so nothing shows how clusters differ. Add "
                "rows of another, or leave out cluster for the curve of this one."
            )
        if codes.max() == len(codes) - 1:
            raise ValueError(
                "cluster gives each row a label of its own, so no rows share anything. Give the "
                "plate or subject of each row, or leave out cluster."
            )
        return replace(self, clusters=codes)

    @cached_property
    def _at_even_ranks(self) -> tuple[Array, Array]:
        return at_even_ranks(self.x)

    @property
    def sites(self) -> Array:
        """The automatic knots: every distinct x if there are few, and else a spread of them."""
        return self._at_even_ranks[0]

    def typical_weight(self, x: Array) -> Array:
        """The geometric mean of the weights near x."""
        site = nearest(self.sites, self.x)
        logs = np.bincount(site, np.log(self.weights)) / np.bincount(site)
        return np.exp(np.interp(x, self.sites, logs))

    @cached_property
    def standardisation(self) -> tuple[float, float]:
        """The centre and scale of y. For a constant y the scale is arbitrary."""
        if self.fixed_scale is not None:
            return self.fixed_scale
        low, high = self.y.min(), self.y.max()
        if low == high:
            return float(low), 1.0
        unit = self.y - low
        unit /= high - low  # no square can overflow
        total = self.weights.sum()
        mean = np.einsum("i,i->", self.weights, unit) / total
        unit -= mean
        spread = np.sqrt(np.einsum("i,i,i->", self.weights, unit, unit) / total)
        return float(low + mean * (high - low)), float(spread * (high - low))

    def standardise(self, y: Any) -> Array:
        """y on the scale that the solvers see."""
        centre, scale = self.standardisation
        return (np.asarray(y) - centre) / scale

    def restore(self, standardised: Array) -> Array:
        """Standardised values in the units of y."""
        centre, scale = self.standardisation
        return centre + scale * standardised

    def knots(self, knots: Any) -> Array:
        """The knots, on the fitting scale, for a `knots` argument in the user's units."""
        if isinstance(knots, str) and knots == "auto":
            return self.sites
        positions = np.ndim(knots) > 0
        return place_knots(self.x, self.axis.encode(knots, "knots") if positions else knots)

    @cached_property
    def rows(self) -> tuple[Array, Array, Array]:
        """x, standardised y and the weights, as the solvers take them."""
        weights = self.weights
        if weights.max() > HEAVIEST * weights.min():
            weights = np.minimum(weights, HEAVIEST * np.median(weights))
        return self.x, self.standardise(self.y), weights

    @cached_property
    def staircase(self) -> Staircase:
        """The rows' isotonic regression."""
        return Staircase.of(self._at_even_ranks[1], *self.rows)

    def equations(self, knots: Array | SplineBasis) -> NormalEquations:
        """The normal equations on these knots."""
        basis = knots if isinstance(knots, SplineBasis) else SplineBasis(knots)
        return NormalEquations(basis, *self.rows)


def by_group(x: Any, y: Any, groups: Any, log: bool) -> dict[Any, Observations]:
    """Each group's rows, in order of appearance. Several columns of labels make tuples."""
    whole, members = Observations.checked(x, y, log=log), dict[Any, list[int]]()
    for row, name in enumerate(_labels("groups", groups, len(whole.x))):
        members.setdefault(name, []).append(row)
    if whole.axis.zero is not None:  # where it goes depends on each group's own doses
        doses = np.reshape(x, -1)
        return {
            k: Observations.checked(doses[at], whole.y[at], log=log) for k, at in members.items()
        }
    rows = np.array([whole.x, whole.y, whole.weights])
    return {name: Observations(whole.axis, *rows.take(at, 1)) for name, at in members.items()}
