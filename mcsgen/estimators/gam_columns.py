"""The columns of a user's X that the terms of an additive model read."""

import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any, TypeAlias, cast

import numpy as np
from sklearn.utils.validation import check_array, column_or_1d

from mcsgen.additive.levels import Level, as_series, label, level_of
from mcsgen.additive.problem import Sample
from mcsgen.additive.terms import MONOTONE, SHAPES, LevelTerm, SplineTerm, Term, random_among
from mcsgen.arrays import Array, as_floats, check_choice
from mcsgen.curves.family_fit import check_range
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.findings import quoted

Terms: TypeAlias = Mapping[Any, str] | Sequence[str] | None
Special: TypeAlias = Mapping[Any, Any] | None
MOST_COEFFICIENTS = 4_000


def _table(given: Any) -> Any:
    """A DataFrame, or else a two-dimensional array."""
    if hasattr(given, "columns") or isinstance(given, Mapping):
        import pandas as pd

        if isinstance(given, Mapping) and not hasattr(given, "toarray"):
            return pd.DataFrame(
                {name: as_series(each).array for name, each in given.items()}
            ).infer_objects()
        if hasattr(given, "columns"):
            return given if hasattr(given, "iloc") else _table({c: given[c] for c in given.columns})
    if np.ma.is_masked(given):
        as_floats("X", given)  # refuses it
    if isinstance(given, list | tuple):
        given = np.array(given, dtype=object)  # a column of text must not turn the others to text
    return check_array(given, dtype=None, ensure_all_finite=False, ensure_min_samples=0)


def _names(table: Any) -> tuple[str, ...] | None:
    names = tuple(getattr(table, "columns", ()))
    return None if names == tuple(range(len(names))) else tuple(map(str, names))


def _column(table: Any, position: int) -> Any:
    return table.iloc[:, position] if hasattr(table, "iloc") else table[:, position]


def _position(name: Any, names: tuple[str, ...] | None, count: int) -> int:
    if names and str(name) in names:
        name = str(name)
    elif isinstance(name, int | np.integer) and 0 <= name < count:
        return int(name)
    if names is None:
        raise ValueError(
            f"X has no column {name!r}: its {count} columns have positions, and no names. Pass a "
            "DataFrame, or give terms as a list with a shape for each column."
        )
    if names.count(name) > 1:
        raise ValueError(f"X has {names.count(name)} columns named {name!r}; rename or drop some.")
    if name not in names:
        near = "".join(
            f" Did you mean {each!r}?" for each in get_close_matches(str(name), names, 1)
        )
        raise ValueError(
            f"X has no column {name!r}. Its columns are {quoted([*map(repr, names)])}.{near}"
        )
    return names.index(name)


def _holds_labels(values: Any) -> bool:
    first = np.asarray(values[:1]).ravel()
    return str(values.dtype) == "category" or any(isinstance(each, str) for each in first)


def plain_terms(terms: Any) -> Terms:
    """A copy. A Series is read by its labels, unless they only count its rows."""
    if hasattr(terms, "iloc") and hasattr(terms, "to_list"):
        counted = list(terms.index) == list(range(len(terms)))
        return terms.to_list() if counted else dict(terms.items())
    return cast(Terms, deepcopy(terms))


def special_levels(special: Special) -> dict[Any, list[Level]]:
    """Each column's special values, in JSON's types."""
    if special is not None and not hasattr(special, "items"):
        raise ValueError(
            f"special={special!r} must give columns values, as {{'months': [-7, np.nan]}} does."
        )
    found = {}
    for name, given in () if special is None else special.items():
        values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        found[name] = list({label(level): level for level in map(level_of, values)}.values())
    return found


def _shapes(terms: Terms, table: Any) -> list[tuple[int, str]]:
    """The position and shape of each term."""
    names, count = _names(table), table.shape[1]
    if terms is None:
        labels = (_holds_labels(_column(table, at)) for at in range(count))
        terms = ["category" if text else "auto" for text in labels]
    if isinstance(terms, str) or not hasattr(terms, "__len__") or not len(terms):
        raise ValueError(
            f"terms={terms!r} must give columns their shapes, as {{'dose': 'increasing'}} or "
            "['increasing', 'smooth'] do."
        )
    if not isinstance(terms, Mapping):
        if len(terms) != count:
            raise ValueError(
                f"terms lists {len(terms)} shape(s), and X has {count} feature(s). Give one for "
                "each column, or a mapping from some columns to their shapes."
            )
        terms = dict(zip(names or range(count), terms, strict=True))
    for name, shape in terms.items():
        check_choice(f"terms[{name!r}]", shape, SHAPES)
    found = [(_position(name, names, count), shape) for name, shape in terms.items()]
    if (most := Counter(at for at, _ in found).most_common(1)[0])[1] > 1:
        raise ValueError(f"terms gives column {most[0]} twice; keep one of its shapes.")
    return found


@dataclass(frozen=True)
class Features:
    """The columns of the X that was fitted, and which of them each term reads."""

    names: tuple[str, ...] | None
    count: int
    positions: tuple[int, ...]

    def encode(self, given: Any, terms: Sequence[Term]) -> list[Array]:
        """Each term's column of a new X: by name if both have names, and else by position."""
        table, positions = _table(given), self.positions
        names = tuple(map(str, getattr(table, "columns", ())))
        # An array's terms are known as x0, x1 and so on; pandas would number its columns.
        spellings = [term.name for term in terms], [*map(str, positions)]
        usable = [each for each in spellings[: 1 if self.names else 2] if set(each) <= set(names)]
        if usable or (self.names and _names(table)):
            wanted = (usable or spellings)[0]
            positions = tuple(_position(name, names, len(names)) for name in wanted)
        elif table.shape[1] == self.count and bool(self.names) != bool(_names(table)):
            warnings.warn(
                "X does not have valid feature names, but the model was fitted with them."
                if self.names
                else "X has feature names, but the model was fitted without them.",
                stacklevel=4,
            )
        elif table.shape[1] != self.count:
            raise ValueError(
                f"X has {table.shape[1]} features, but MonotoneGAM is expecting {self.count} "
                "features as input. Give the columns of the fit, in their order."
            )
        return [term.encode(_column(table, at)) for term, at in zip(terms, positions, strict=True)]


def _responses(y: Any, sample_weight: Any, rows: int, family: str) -> Observations:
    if not rows:
        raise ValueError("X is empty: it has 0 sample(s). Check the filter that made it.")
    if y is not None:
        y = column_or_1d(as_floats("y", y), warn=True)
        if len(y) != rows:
            raise ValueError(f"X has {rows} sample(s) and y has {len(y)}; give a y for each row.")
    data = Observations.checked(np.zeros(rows), y, sample_weight)
    if family == "gaussian":
        return data
    check_range(data, Options(family=family))
    return replace(data, fixed_scale=(0.0, 1.0))


def _in_order(values: Any) -> bool:
    """Whether it is an ordered categorical, and not just rising numbers, which make a curve."""
    if not getattr(values.dtype, "ordered", False):
        return False
    categories = values.dtype.categories
    return not (categories.dtype.kind in "fiumM" and categories.is_monotonic_increasing)


def _term(name: str, shape: str, values: Any, special: list[Level]) -> tuple[Term, Array]:
    if shape in ("category", "random") or (shape in MONOTONE and _in_order(values)):
        return LevelTerm.of(name, shape, values, special)
    try:
        return SplineTerm.of(name, shape, values, special)
    except ValueError as error:
        if "real numbers" not in str(error):
            raise
        raise type(error)(
            f"{error} If it holds labels, give it the shape 'category'; or if they have an order, "
            "make it an ordered pandas Categorical (--levels)."
        ) from None


def read(
    terms: Terms,
    special: Special,
    given: Any,
    y: Any,
    sample_weight: Any,
    family: str,
    dropped: Collection[str] = (),
) -> tuple[Features, list[Term], Sample]:
    """The terms and their rows, as copies. Rows of no weight have no say in knots or levels."""
    table = _table(given)
    names, shapes = _names(table), dict(_shapes(terms, table))
    data = _responses(y, sample_weight, table.shape[0], family)
    apart, made = {}, []
    for name, levels in special_levels(special).items():
        apart[at := _position(name, names, table.shape[1])] = levels
        if at not in shapes:
            raise ValueError(f"special names column {name!r}, which has no term; give it a shape.")
    called = names or [f"x{at}" for at in range(table.shape[1])]
    shapes = {at: shape for at, shape in shapes.items() if called[at] not in dropped}
    for at, shape in shapes.items():
        values = _column(table, at)
        values = values if data.kept is None else values.take(data.kept)
        made.append(_term(called[at], shape, values, apart.get(at, [])))
    if not made:
        raise ValueError(
            f"Every column is constant over the {len(data.y)} sample(s), so no term is left to fit."
        )
    found, columns = zip(*made, strict=True)
    size = sum(term.size for term in found) - sum(found[at].size for at in random_among(found)[:1])
    if size > MOST_COEFFICIENTS:
        raise ValueError(
            f"The terms have {size:,} coefficients, and a model takes up to {MOST_COEFFICIENTS:,} "
            "beside its largest random term. Use fewer columns or fewer levels."
        )
    return (
        Features(names, table.shape[1], tuple(shapes)),
        list(found),
        Sample(columns, data, Options(family=family).link),
    )
