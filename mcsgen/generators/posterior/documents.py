"""A posterior fit as a versioned document. It holds the answer, so it opens without the network."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np

from mcsgen.arrays import Array, as_floats
from mcsgen.curves.observations import Observations
from mcsgen.estimators import documents
from mcsgen.estimators.documents import CurveDocument, curve_document, curve_fit
from mcsgen.generators.posterior.fallback import without_rows
from mcsgen.generators.posterior.fit import AnyFit, FallbackFit, PosteriorFit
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
    known_sd: bool


class PosteriorDocument(CurveDocument):
    """A saved posterior fit, `mcsgen-posterior-fit`.

    It has the keys of a saved fit but for `selection`. Its `data` has only `x`, `y`, `weights`,
    `kept` and `known_sd`.

    Attributes
    ----------
    generator, trained_for
        The generator's name or path, and its sizes in words.
    fallback
        Null, or why the default fit took the network's place. The other keys are then those of a
        saved fit, with `generator`. If that was saved without its data, the keys below approximate
        its bands.
    spreads
        The distance from the curve to its limit: for every third knot, each side (behind, then
        ahead in the curve's direction) and the levels 0.5, 0.8, 0.9, 0.95 and 0.99.
    abruptness
        Likewise for each gap between those knots, the share of its rise that the limit takes at
        once.
    """

    generator: str
    trained_for: str
    fallback: str | None
    spreads: Array
    abruptness: Array
    data: StoredRows | None


def to_document(fit: AnyFit, include_data: bool = True) -> Mapping[str, Any]:
    """What is stored of `fit`. A default fit with its rows keeps its own keys."""
    if isinstance(fit, FallbackFit) and include_data:
        own = {"format": FORMAT, "format_version": FORMAT_VERSION, "generator": fit.generator}
        return {**documents.to_document(fit), **own, "fallback": fit.fallback}
    return _of_network(without_rows(fit) if isinstance(fit, FallbackFit) else fit, include_data)


def _of_network(fit: PosteriorFit, include_data: bool) -> PosteriorDocument:
    rows = None
    if include_data and (data := fit.rows):
        weights = None if (data.weights == 1).all() else data.weights
        rows = StoredRows(
            x=data.x, y=data.y, weights=weights, kept=data.kept, known_sd=data.known_sd
        )
    return {
        **curve_document(fit, FORMAT, FORMAT_VERSION),
        "generator": fit.generator,
        "trained_for": fit.trained_for,
        "fallback": fit.fallback,
        "spreads": fit.summary.spreads,
        "abruptness": fit.summary.abruptness,
        "data": rows,
    }


def from_document(document: Any) -> AnyFit:
    """The fit that `to_document` stored, in any version."""
    name, fallback = str(document["generator"]), document.get("fallback")
    if fallback and document["data"]:
        default = documents.from_document(document)
        return FallbackFit(**vars(default), generator=name, fallback=str(fallback))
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
        rows = replace(rows, axis=curve.axis, kept=kept, known_sd=bool(stored.get("known_sd")))
    summary = PosteriorSummary(curve.basis, curve.coefficients, sign, spreads, abruptness)
    return PosteriorFit(
        **vars(replace(fit, curve=summary.curve(curve.axis))), summary=summary, generator=name,
        trained_for=str(document["trained_for"]), rows=rows, fallback=fallback and str(fallback),
    )  # fmt: skip
