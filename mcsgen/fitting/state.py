"""Everything that a fitted estimator knows, and its versioned JSON form."""

import json
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from mcsgen.arrays import Array, as_floats
from mcsgen.files import PathLike, check_format, write_text
from mcsgen.fitting.axis import Axis
from mcsgen.fitting.curve import Curve
from mcsgen.fitting.observations import Observations
from mcsgen.fitting.options import Options
from mcsgen.fitting.procedure import DIRECTIONS, Fit
from mcsgen.fitting.selection import Selection
from mcsgen.solvers.problem import Problem, Solution
from mcsgen.solvers.system import System
from mcsgen.splines.basis import SplineBasis, padded
from mcsgen.splines.conditions import SIGNS

FORMAT, FORMAT_VERSION = "mcsgen-fit", 1
_HEADER = {"format": FORMAT, "format_version": FORMAT_VERSION}


@dataclass(frozen=True, eq=False)
class State:
    """A fitted estimator. `fit` is None for one that was saved without its data."""

    options: Options
    curve: Curve
    direction: str | None
    lam: float
    df: float
    sigma: float
    n: int
    labels: tuple[str, str]
    selection: Selection | None
    fit: Fit | None

    @classmethod
    def of(cls, fit: Fit, options: Options, labels: tuple[str, str]) -> "State":
        """The state after fitting."""
        solution, problem = fit.solution, fit.solution.problem
        return cls(
            options, fit.curve(options), DIRECTIONS[problem.shape.sign], problem.system.lam,
            solution.df, solution.sigma * fit.data.standardisation[1], solution.sample.n,
            labels, fit.selection, fit,
        )  # fmt: skip

    def with_data(self) -> Fit:
        """`fit`, for what cannot do without it."""
        if self.fit is None:
            raise ValueError(
                "This fit was saved without its data, which bands and plots need. "
                "Fit again, and save with include_data=True."
            )
        return self.fit


def plain(value: Any) -> Any:
    """`value` in JSON's types: dates as ISO text, and null for what is not finite."""
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    array = np.asarray(value)
    if array.dtype.kind == "M":
        return np.datetime_as_string(array, unit="auto").tolist()
    if array.dtype.kind == "f":
        return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
    return array.tolist()


def _stored_options(options: Options, axis: Axis) -> dict[str, Any]:
    def positions(x: Any) -> Array:
        return axis.decode(axis.encode(x)) if axis.kind == "date" else as_floats("x", x)

    stored = {field.name: getattr(options, field.name) for field in fields(options)}
    if np.ndim(options.knots):
        stored["knots"] = positions(options.knots)
    if options.pins is not None:
        stored["pins"] = [[positions(x), float(y)] for x, y in options.pins.items()]
    return stored


def content(state: State, include_data: bool) -> dict[str, Any]:
    """What a file holds of `state`."""
    curve = state.curve
    entries: dict[str, Any] = {
        **_HEADER,
        "labels": {"x": state.labels[0], "y": state.labels[1]},
        "statistics": {
            name: getattr(state, name) for name in ("direction", "lam", "df", "sigma", "n")
        },
        "options": _stored_options(state.options, curve.axis),
        "x_axis": asdict(curve.axis),
        "degree": 3,
        "knot_vector": padded(curve.basis.knots),
        "coefficients": curve.coefficients,
        "selection": state.selection and asdict(state.selection),
        "data": None,
    }
    if include_data and state.fit is not None:
        data, system = state.fit.data, state.fit.solution.problem.system
        weights = None if (data.weights == 1).all() else data.weights
        entries["data"] = {
            "stiffness": system.stiffness,
            "x": data.x,
            "y": data.y,
            "weights": weights,
        }
    return entries


def grouped(column: str, fits: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """The content of a file with a fit for each value of a column."""
    return {**_HEADER, "group_column": column, "groups": fits}


def write(entries: dict[str, Any], path: PathLike) -> None:
    """Write an entry a line, so that the top of the file reads at a glance."""
    lines = (
        f'  "{key}": {json.dumps(plain(value), allow_nan=False, ensure_ascii=False)}'
        for key, value in entries.items()
    )
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def _restored_fit(stored: dict[str, Any], options: Options, curve: Curve, statistics: Any) -> Fit:
    rows = Observations.checked(stored["x"], stored["y"], stored["weights"])
    data = Observations(curve.axis, rows.x, rows.y, rows.weights)
    stiffness = as_floats("stiffness", stored["stiffness"])
    if curve.beyond(data.x).any() or stiffness.shape not in ((), curve.basis.widths.shape):
        raise ValueError("its data do not match its knots")
    sample = data.sample(curve.basis.knots)
    system = System(sample.basis, sample.gram, float(statistics["lam"]), stiffness[()])
    shape = options.shape(data, SIGNS[statistics["direction"]], sample.basis.span)
    problem = Problem(system, shape, options.solver)
    return Fit(data, Solution(sample, problem, data.standardise(curve.coefficients)))


def _restored(entries: dict[str, Any]) -> State:
    stored = dict(entries["options"])
    if stored["pins"] is not None:
        stored["pins"] = dict(stored["pins"])
    if stored["bounds"] is not None:
        stored["bounds"] = tuple(stored["bounds"])
    options, axis = Options(**stored), Axis(**entries["x_axis"])
    knots = as_floats("knot_vector", entries["knot_vector"])[3:-3]
    coefficients = as_floats("coefficients", entries["coefficients"])
    if len(knots) < 2 or (np.diff(knots) <= 0).any() or coefficients.shape != (len(knots) + 2,):
        raise ValueError("its knots and coefficients do not make a cubic spline")
    statistics, selection = entries["statistics"], entries["selection"]
    if axis.kind not in ("number", "date", "log10") or statistics["direction"] not in SIGNS:
        raise ValueError("its axis or direction is unknown")
    curve = Curve(SplineBasis(knots), coefficients, axis, options.extrapolation, *options.limits())
    if selection is not None:
        arrays = {name: np.array(selection[name], dtype=float) for name in ("candidates", "scores")}
        selection = Selection(**{**selection, **arrays})
    return State(
        options, curve, statistics["direction"], float(statistics["lam"]), float(statistics["df"]),
        np.nan if statistics["sigma"] is None else float(statistics["sigma"]), int(statistics["n"]),
        (str(entries["labels"]["x"]), str(entries["labels"]["y"])), selection,
        entries["data"] and _restored_fit(entries["data"], options, curve, statistics),
    )  # fmt: skip


def load(path: PathLike) -> dict[str | None, State]:
    """The fits in a file, by group; a single fit is under None."""
    if not Path(path).exists() or Path(path).is_dir():
        raise ValueError(f"There is no saved fit at {path}. Check the path.")
    raw = Path(path).read_bytes()
    try:
        entries = json.loads(raw)
    except (ValueError, RecursionError):
        if FORMAT.encode() in raw[:200] or not raw.strip():
            raise ValueError(f"{path} is truncated or damaged. Save the fit again.") from None
        entries = None
    check_format(entries, FORMAT, FORMAT_VERSION, path)
    try:
        fits = entries.get("groups") or {None: entries}
        return {name: _restored(fit) for name, fit in fits.items()}
    except (AttributeError, KeyError, TypeError, ValueError, IndexError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged: {cause}. Save the fit again.") from None


def chosen(fits: dict[str | None, State], group: str | None, path: PathLike) -> State:
    """One of the fits that `load` found."""
    if group in fits:
        return fits[group]
    if None in fits:
        raise ValueError(f"{path} holds a single fit, with no groups; leave out group={group!r}.")
    raise ValueError(
        f"{path} holds the groups {list(fits)!r:.300}; group={group!r} is not one of them."
    )
