"""A posterior fit as a versioned document. It holds the answer, so it opens without the network."""

from dataclasses import replace
from typing import TypedDict

import numpy as np

from mcsgen.arrays import Array, as_floats
from mcsgen.curves.observations import Observations
from mcsgen.estimators.documents import CurveDocument, curve_document, curve_fit
from mcsgen.generators.posterior.fit import PosteriorFit
from mcsgen.generators.posterior.interpolant import PARTS
from mcsgen.generators.posterior.summary import LEVELS, PosteriorSummary
from mcsgen.splines.conditions import SIGNS

FORMAT, FORMAT_VERSION = "mcsgen-posterior-fit", 2


class StoredRows(TypedDict):
    """The rows, with x on the fitting scale."""

    x: Array
    y: Array
    weights: Array | None
    kept: Array | None


class PosteriorDocument(CurveDocument):
    """The keys that docs/formats.md describes."""

    generator: str
    trained_for: str
    spreads: Array
    abruptness: Array
    data: StoredRows | None


def to_document(fit: PosteriorFit, include_data: bool = True) -> PosteriorDocument:
    """What is stored of `fit`."""
    rows = None
    if include_data and (data := fit.rows):
        weights = None if (data.weights == 1).all() else data.weights
        rows = StoredRows(x=data.x, y=data.y, weights=weights, kept=data.kept)
    return {
        **curve_document(fit, FORMAT, FORMAT_VERSION),
        "generator": fit.generator,
        "trained_for": fit.trained_for,
        "spreads": fit.summary.spreads,
        "abruptness": fit.summary.abruptness,
        "data": rows,
    }


def from_document(document: PosteriorDocument) -> PosteriorFit:
    """The fit that `to_document` stored."""
    fit, rows = curve_fit(document), None
    curve, sign = fit.curve, SIGNS[fit.statistics.direction]
    spreads = np.array(as_floats("spreads", document["spreads"]))
    abruptness = np.array(as_floats("abruptness", document["abruptness"]))
    sites = len(curve.coefficients) / PARTS
    shapes = (sites, 2, len(LEVELS)), (sites - 1, 2, len(LEVELS))
    if not sign or (spreads.shape, abruptness.shape) != shapes:
        raise ValueError("its limits do not match its knots")
    if (
        any(np.diff(part, prepend=0).min() < 0 for part in (spreads, abruptness))
        or abruptness.max() > 1
    ):
        raise ValueError("its limits are not nested")
    if stored := document["data"]:
        kept = None if stored["kept"] is None else np.array(stored["kept"], dtype=int)
        rows = Observations.checked(stored["x"], stored["y"], stored["weights"])
        rows = replace(rows, axis=curve.axis, kept=kept)
    summary = PosteriorSummary(curve.basis, curve.coefficients, sign, spreads, abruptness)
    name, trained_for = str(document["generator"]), str(document["trained_for"])
    fit = replace(fit, curve=summary.curve(curve.axis))
    return PosteriorFit(
        **vars(fit), summary=summary, generator=name, trained_for=trained_for, rows=rows
    )
