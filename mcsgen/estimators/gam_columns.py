"""The columns of a user's X that the terms of an additive model read."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any, TypeAlias

import numpy as np
from sklearn.utils.validation import check_array, column_or_1d

from mcsgen.additive.problem import Sample
from mcsgen.additive.terms import MOST_KNOTS, SHAPES, CategoryTerm, SplineTerm, Term
from mcsgen.arrays import Array, as_floats, check_choice
from mcsgen.curves.axis import Axis
from mcsgen.curves.family_fit import check_range
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.findings import quoted

Terms: TypeAlias = Mapping[Any, str] | Sequence[str] | None
ALL_KNOTS = 600  # many terms share these
MOST_COEFFICIENTS = 4_000


def _table(given: Any) -> Any:
    """A DataFrame, or else a two-dimensional array."""
    if hasattr(given, "columns") or isinstance(given, Mapping):
        import pandas as pd

        if isinstance(given, Mapping) and not hasattr(given, "toarray"):
            return pd.DataFrame({name: np.atleast_1d(each) for name, each in given.items()})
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


def _term(name: str, shape: str, values: Any, most_knots: int) -> tuple[Term, Array]:
    if shape == "category":
        category = CategoryTerm.of(name, values)
        return category, category.encode(values)
    axis = Axis.for_values(values)
    try:
        x = np.array(axis.encode(values, f"Column {name!r}"))
    except ValueError as error:
        if _holds_labels(values):
            raise ValueError(f"{error} If it holds labels, give it the shape 'category'.") from None
        raise
    return SplineTerm.of(name, shape, axis, x, most_knots), x


def read(
    terms: Terms, given: Any, y: Any, sample_weight: Any, family: str
) -> tuple[Features, list[Term], Sample]:
    """The terms and their rows, as copies. Rows of no weight have no say in knots or levels."""
    table = _table(given)
    names, shapes = _names(table), _shapes(terms, table)
    data = _responses(y, sample_weight, table.shape[0], family)
    most_knots = int(np.clip(ALL_KNOTS // len(shapes), 6, MOST_KNOTS))
    made = []
    for at, shape in shapes:
        values = _column(table, at)
        values = values if data.kept is None else values.take(data.kept)
        made.append(_term(names[at] if names else f"x{at}", shape, values, most_knots))
    if (size := sum(term.size for term, _ in made)) > MOST_COEFFICIENTS:
        raise ValueError(
            f"The terms have {size:,} coefficients, and a model takes up to "
            f"{MOST_COEFFICIENTS:,}. Use fewer columns or fewer levels."
        )
    features = Features(names, table.shape[1], tuple(at for at, _ in shapes))
    return features, [term for term, _ in made], Sample(tuple(x for _, x in made), data)
