"""An additive model as a versioned document: what its saved file and its pickle both hold."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, TypedDict

import numpy as np

from mcsgen.additive.fit import AdditiveFit, Effect
from mcsgen.additive.problem import Sample
from mcsgen.additive.terms import CategoryTerm, SplineTerm, Term
from mcsgen.arrays import Array, as_floats, check_choice
from mcsgen.curves.axis import Axis
from mcsgen.curves.observations import Observations
from mcsgen.estimators import stored_noise
from mcsgen.estimators.gam_columns import Features, Terms
from mcsgen.model.responses.base import NoiseModel
from mcsgen.model.responses.family import Family
from mcsgen.splines.basis import SplineBasis, padded

FORMAT, FORMAT_VERSION = "mcsgen-additive", 1


@dataclass(frozen=True, eq=False)
class Model:
    """A fit, with what ties it to the user's table."""

    fit: AdditiveFit
    features: Features
    asked: Terms  # the `terms` argument that it was fitted with
    family: str
    response: str  # the name of y


class AdditiveDocument(TypedDict):
    """The keys that docs/additive.md describes. Values are of JSON's types, or NumPy arrays."""

    format: str
    format_version: int
    family: str
    response: str
    asked: Mapping[str, Any] | None
    features: Mapping[str, Any]
    statistics: Mapping[str, Any]
    intercept: float
    terms: list[Mapping[str, Any]]
    noise: Mapping[str, Any]
    cautions: list[str]
    data: Mapping[str, Any] | None


def _stored_effect(effect: Effect) -> Mapping[str, Any]:
    term = effect.term
    head = {"name": term.name, "shape": term.shape, "lam": effect.lam, "df": effect.df}
    if isinstance(term, CategoryTerm):
        return {**head, "levels": list(term.levels), "coefficients": effect.coefficients}
    spline = {"knot_vector": padded(term.basis.knots), "coefficients": effect.coefficients}
    return {
        **head,
        "x_axis": asdict(term.axis),
        **spline,
        "sites": term.sites,
        "unsure": effect.unsure,
    }


def _stored_terms(asked: Terms) -> Mapping[str, Any] | None:
    if isinstance(asked, Mapping):  # JSON's keys cannot be positions
        return {"columns": list(asked), "shapes": list(asked.values())}
    return None if asked is None else {"columns": None, "shapes": list(asked)}


def _stored_sample(sample: Sample) -> Mapping[str, Any]:
    data = sample.responses
    weights = None if (data.weights == 1).all() else data.weights
    return {"columns": list(sample.columns), "y": data.y, "weights": weights}


def to_document(model: Model, include_data: bool = True) -> AdditiveDocument:
    """What is stored of `model`."""
    fit = model.fit
    return AdditiveDocument(
        format=FORMAT,
        format_version=FORMAT_VERSION,
        family=model.family,
        response=model.response,
        asked=_stored_terms(model.asked),
        features=asdict(model.features),
        statistics={"sigma": fit.sigma, "n": fit.n},
        intercept=fit.intercept,
        terms=[*map(_stored_effect, fit.effects)],
        noise=stored_noise.stored(fit.noise),
        cautions=list(fit.cautions),
        data=_stored_sample(fit.source) if include_data and fit.source else None,
    )


def _number(stored: Any) -> float:
    return np.nan if stored is None else float(stored)


def _rising(name: str, stored: Any) -> Array:
    values = np.array(as_floats(name, stored))
    if values.ndim != 1 or len(values) < 2 or (np.diff(values) <= 0).any():
        raise ValueError(f"its {name} do not rise")
    return values


def _effect(stored: Mapping[str, Any]) -> Effect:
    name, shape = str(stored["name"]), stored["shape"]
    term: Term
    if shape == "category":
        term = CategoryTerm(name, tuple(stored["levels"]))
    else:
        check_choice("shape", shape, ("increasing", "decreasing", "smooth", "linear"))
        basis = SplineBasis(_rising("knots", stored["knot_vector"][3:-3]))
        sites = _rising("sites", stored["sites"])
        term = SplineTerm(name, shape, Axis(**stored["x_axis"]), basis, sites)
    coefficients = np.array(as_floats("coefficients", stored["coefficients"]))
    if coefficients.shape != (term.size,):
        raise ValueError(f"the coefficients of {name!r} do not match its knots or levels")
    unsure = shape != "category" and bool(stored["unsure"])
    return Effect(term, coefficients, _number(stored["lam"]), float(stored["df"]), unsure)


def _sample(stored: Mapping[str, Any], fit: AdditiveFit) -> Sample:
    columns = tuple(np.array(as_floats("data", column)) for column in stored["columns"])
    data = Observations.checked(np.zeros(len(stored["y"])), stored["y"], stored["weights"])
    for term, x in zip(fit.terms, columns, strict=True):
        low, high = term.grid()[[0, -1]]
        if x.shape != data.y.shape or x.min() < low or x.max() > high:
            raise ValueError(f"its data do not match the term {term.name!r}")
    in_family = isinstance(fit.noise, Family)
    return Sample(columns, replace(data, fixed_scale=(0.0, 1.0) if in_family else None))


def _features(stored: Mapping[str, Any], terms: int) -> Features:
    names, count = stored["names"] and tuple(map(str, stored["names"])), int(stored["count"])
    positions = tuple(map(int, stored["positions"]))
    if len(positions) != terms or not 0 <= min(positions) <= max(positions) < count:
        raise ValueError("its terms do not match its features")
    return Features(names, count, positions)


def from_document(document: AdditiveDocument) -> Model:
    """The model that `to_document` stored."""
    noise, statistics = stored_noise.restored(document["noise"]), document["statistics"]
    family = noise.kind if isinstance(noise, Family) else "gaussian"
    if not isinstance(noise, NoiseModel) or family != document["family"]:
        raise ValueError("its noise is not that of its family")
    fit = AdditiveFit(
        tuple(map(_effect, document["terms"])),
        float(as_floats("intercept", document["intercept"])),
        noise,
        _number(statistics["sigma"]),
        int(statistics["n"]),
        None,
        tuple(map(str, document["cautions"])),
    )
    if data := document["data"]:
        fit = replace(fit, source=_sample(data, fit))
    asked = None
    if stored := document["asked"]:
        columns, asked = stored["columns"], stored["shapes"]
        asked = asked if columns is None else dict(zip(columns, asked, strict=True))
    features = _features(document["features"], len(fit.effects))
    return Model(fit, features, asked, family, str(document["response"]))
