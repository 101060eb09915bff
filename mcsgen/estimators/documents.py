"""A fit as a versioned document: what a saved file and a pickle both hold."""

from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from typing import Any, TypedDict

import numpy as np

from mcsgen.arrays import Array, as_floats, is_number
from mcsgen.bootstrap.selection import Selection
from mcsgen.curves.axis import Axis
from mcsgen.curves.curve import Curve
from mcsgen.curves.fit import CurveFit, Fit, Statistics
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.estimators import stored_noise
from mcsgen.findings import Finding
from mcsgen.model.responses.base import NoiseModel
from mcsgen.solvers.exact import ExactSolver, Solution
from mcsgen.solvers.hessian import Hessian
from mcsgen.splines.basis import SplineBasis, padded
from mcsgen.splines.conditions import SIGNS

FORMAT, FORMAT_VERSION = "mcsgen-fit", 3


class StoredData(TypedDict):
    """The rows, and the penalty's weight on each knot interval."""

    stiffness: Array | float
    x: Array
    y: Array
    weights: Array | None
    known_sd: bool
    kept: Array | None
    fixed_scale: tuple[float, float] | None
    clusters: Array | None


class CurveDocument(TypedDict):
    """What any fit of one curve stores. Values are of JSON's types, or NumPy arrays."""

    format: str
    format_version: int
    labels: dict[str, str]
    statistics: Mapping[str, Any]
    options: Mapping[str, Any]
    x_axis: Mapping[str, Any]
    degree: int
    knot_vector: Array
    coefficients: Array
    noise: Mapping[str, Any]
    findings: list[Mapping[str, Any]]
    p_value: float | None


class FitDocument(CurveDocument):
    """A saved fit, `mcsgen-fit`.

    Attributes
    ----------
    knot_vector, coefficients, degree
        The curve in units of y, or its logit or log under a family. Each end knot appears four
        times.
    x_axis
        The scale of the knots. Its `kind` is "number", "date" (days since 1970-01-01, UTC),
        "duration" (seconds) or "log10", where `zero` is the least log₁₀ x, at which x = 0 sits.
    options
        The estimator's arguments, with dates and durations as text. Beyond the knots, apply
        `extrapolation` and then `bounds`.
    statistics
        `direction`, `lam`, `df`, `sigma` and `n`.
    labels, feature_names_in_, selection
        The names of x and y; that of a DataFrame's column; the criterion's scores.
    noise
        Its `kind` and that model's fields. `profile` tabulates the log of the relative variance
        along x, with its standard error. A default fit adds its `knots` and `stiffness`, so that it
        can be made again. Shared errors add the count of `clusters` and the sd `between` them, or
        the `correlation` of neighbours.
    findings, p_value
        Each finding's `kind`, `message` and `rows`; the p-value of no change along x.
    data
        Null, or `x` on the knots' scale, `y`, `weights`, and the penalty's `stiffness` on each
        interval. `known_sd` says that the weights are 1 / sd². `clusters` are numbered from 0.
        `kept` has the rows' positions if some had weight 0, and `fixed_scale` any centre and scale
        of y other than its own.
    """

    selection: Mapping[str, Any] | None
    data: StoredData | None


def _stored_options(options: Options, axis: Axis) -> dict[str, Any]:
    stored = {field.name: getattr(options, field.name) for field in fields(options)}
    if np.ndim(options.knots):
        stored["knots"] = axis.stored(options.knots)
    if options.pins is not None:
        stored["pins"] = [[axis.stored(x)[()], float(y)] for x, y in options.pins.items()]
    return stored | {"noise": stored_noise.stored(options.noise)}


def _stored_data(fit: Fit) -> StoredData:
    data, stiffness = fit.data, fit.solution.solver.hessian.stiffness
    weights = None if (data.weights == 1).all() else data.weights
    return StoredData(
        stiffness=stiffness,
        x=data.x,
        y=data.y,
        weights=weights,
        known_sd=data.known_sd,
        kept=data.kept,
        fixed_scale=data.fixed_scale,
        clusters=data.clusters,
    )


def curve_document(fit: CurveFit, name: str, version: int) -> CurveDocument:
    """The start of a document of this format."""
    curve = fit.curve
    return CurveDocument(
        format=name,
        format_version=version,
        labels={"x": fit.labels[0], "y": fit.labels[1]},
        statistics=fit.statistics._asdict(),
        options=_stored_options(fit.options, curve.axis),
        x_axis=asdict(curve.axis),
        degree=3,
        knot_vector=padded(curve.basis.knots),
        coefficients=curve.coefficients,
        noise=stored_noise.stored(fit.noise),
        findings=[dict(vars(finding)) for finding in fit.findings],
        p_value=fit.p_value,
    )


def to_document(fit: Fit, include_data: bool = True) -> FitDocument:
    """What is stored of `fit`."""
    return {
        **curve_document(fit, FORMAT, FORMAT_VERSION),
        "selection": asdict(fit.selection) if fit.selection else None,
        "data": _stored_data(fit) if include_data and fit.source else None,
    }


def _options(document: CurveDocument) -> Options:
    stored = dict(document["options"])
    if stored["pins"] is not None:
        stored["pins"] = {float(x) if is_number(x) else x: y for x, y in stored["pins"]}
    if stored["bounds"] is not None:
        stored["bounds"] = tuple(stored["bounds"])
    return Options(**stored | {"noise": stored_noise.restored(stored["noise"])})


def _curve(document: CurveDocument, options: Options) -> Curve:
    knots = as_floats("knot_vector", document["knot_vector"])[3:-3]
    coefficients = np.array(as_floats("coefficients", document["coefficients"]))
    if len(knots) < 2 or (np.diff(knots) <= 0).any() or coefficients.shape != (len(knots) + 2,):
        raise ValueError("its knots and coefficients do not make a cubic spline")
    axis = Axis(**document["x_axis"])
    low, high = options.limits()
    return Curve(
        SplineBasis(knots), coefficients, axis, options.extrapolation, low, high, options.link
    )


def _statistics(document: CurveDocument) -> Statistics:
    direction, lam, df, sigma, n = (document["statistics"][name] for name in Statistics._fields)
    if direction not in SIGNS:
        raise ValueError("its direction is unknown")
    lam, sigma = (np.nan if value is None else float(value) for value in (lam, sigma))
    return Statistics(direction, lam, float(df), sigma, int(n))


def _selection(document: FitDocument) -> Selection | None:
    if (stored := document["selection"]) is None:
        return None
    arrays = {name: np.array(stored[name], dtype=float) for name in ("candidates", "scores")}
    return Selection(**{**stored, **arrays})


def _source(
    stored: StoredData, options: Options, curve: Curve, statistics: Statistics, noise: NoiseModel
) -> tuple[Observations, Solution]:
    rows = Observations.checked(stored["x"], stored["y"], stored["weights"])
    kept = None if stored["kept"] is None else np.array(stored["kept"], dtype=int)
    scale = stored["fixed_scale"] and (stored["fixed_scale"][0], stored["fixed_scale"][1])
    data = replace(
        rows, axis=curve.axis, known_sd=bool(stored["known_sd"]), kept=kept, fixed_scale=scale
    )
    if (clusters := stored.get("clusters")) is not None:
        data = replace(data, clusters=rows.in_clusters(clusters, len(rows.x)).clusters)
    stiffness = as_floats("stiffness", stored["stiffness"])
    if curve.beyond(data.x).any() or stiffness.shape not in ((), curve.basis.widths.shape):
        raise ValueError("its data do not match its knots")
    observed, coefficients = data.equations(curve.basis.knots), data.standardise(curve.coefficients)
    equations = noise.working(observed, observed.values(coefficients))
    hessian = Hessian(equations.basis, equations.gram, statistics.lam, stiffness[()])
    shape = options.shape(data, SIGNS[statistics.direction], equations.basis.span)
    solver = ExactSolver(hessian, shape, options.solver)
    return data, Solution(equations, solver, coefficients)


def stored_findings(stored: list[Mapping[str, Any]]) -> tuple[Finding, ...]:
    """Those that a document lists."""
    return tuple(
        Finding(str(each["kind"]), str(each["message"]), tuple(map(int, each["rows"])))
        for each in stored
    )


def curve_fit(document: CurveDocument) -> CurveFit:
    """What `curve_document` stored."""
    options, labels = _options(document), document["labels"]
    noise = stored_noise.restored(document["noise"])
    if not isinstance(noise, NoiseModel):
        raise ValueError("its noise is unknown")
    return CurveFit(
        options, _curve(document, options), _statistics(document), noise,
        labels=(str(labels["x"]), str(labels["y"])), findings=stored_findings(document["findings"]),
        p_value=np.nan if (p := document.get("p_value")) is None else float(p),
    )  # fmt: skip


def from_document(document: FitDocument) -> Fit:
    """The fit that `to_document` stored, in this version of the format."""
    fit, stored = curve_fit(document), document["data"]
    if np.isnan(fit.statistics.lam):
        raise ValueError("it has no λ")
    source = _source(stored, fit.options, fit.curve, fit.statistics, fit.noise) if stored else None
    return Fit(**vars(fit), source=source, selection=_selection(document))
