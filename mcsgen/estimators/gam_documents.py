"""An additive model as a versioned document: what its saved file and its pickle both hold."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, TypedDict

import numpy as np

from mcsgen.additive.fit import AdditiveFit, Effect
from mcsgen.additive.levels import Level
from mcsgen.additive.noise import FITTED, NoiseSum
from mcsgen.additive.problem import Sample
from mcsgen.additive.terms import SHAPES, LevelTerm, SplineTerm, Term
from mcsgen.arrays import Array, as_floats, check_choice
from mcsgen.curves.axis import Axis
from mcsgen.curves.observations import Observations
from mcsgen.estimators import stored_noise
from mcsgen.estimators.documents import stored_findings
from mcsgen.estimators.gam_columns import Features, Terms
from mcsgen.model.responses.base import NoiseModel
from mcsgen.model.responses.family import Family
from mcsgen.splines.basis import SplineBasis, padded

FORMAT, FORMAT_VERSION = "mcsgen-additive", 2


@dataclass(frozen=True, eq=False)
class Model:
    """A fit, with what ties it to the user's table."""

    fit: AdditiveFit
    features: Features
    asked: Terms  # the `terms` argument that it was fitted with
    family: str
    response: str  # the name of y
    special: dict[Any, list[Level]]  # and that argument


class AdditiveDocument(TypedDict):
    """A saved additive model, `mcsgen-additive`.

    The mean of y is the inverse link of `intercept` plus all terms.

    Attributes
    ----------
    terms
        For each, `name`, `shape`, `lam`, `df` and `coefficients`. A category has `levels`. Any
        other is the cubic B-spline on `knot_vector`, with `x_axis` as for one curve, the `sites`
        that bands measure gaps between, its roughness as `stiffness` and `steady` (κ), and whether
        its direction is `unsure`. `special` pairs each special value with its level.
    family, asked, special
        The estimator's arguments.
    features, response
        The names and count of X's columns, with the position that each term reads; the name of y.
    statistics, findings
        `sigma`, `n` and `explained`; the findings.
    noise, noise_along
        The noise model; its profile along each term, or along the fitted value (−1).
    data
        Null, or each term's column on its fitting scale (a level as its place), `y` and `weights`.
    """

    format: str
    format_version: int
    family: str
    response: str
    asked: Mapping[str, Any] | None
    special: list[Any]
    features: Mapping[str, Any]
    statistics: Mapping[str, Any]
    intercept: float
    terms: list[Mapping[str, Any]]
    noise: Mapping[str, Any]
    noise_along: Mapping[str, Any]
    findings: list[Mapping[str, Any]]
    data: Mapping[str, Any] | None


def _stored_effect(effect: Effect) -> Mapping[str, Any]:
    term, own = effect.term, effect.coefficients
    head = {"name": term.name, "shape": term.shape, "lam": effect.lam, "df": effect.df}
    head["unsure"] = effect.unsure
    if isinstance(term, LevelTerm):
        special = term.levels[term.usual :]
        head |= {"levels": list(term.levels[: term.usual]), "coefficients": own[: term.usual]}
    else:
        special = term.special
        head |= {
            "x_axis": asdict(term.axis),
            "knot_vector": padded(term.basis.knots),
            "coefficients": term.curve(own).coefficients,
            "stiffness": effect.stiffness,
            "steady": effect.steady,
            "sites": term.sites,
        }
    return head | {"special": [[*pair] for pair in zip(special, own[term.usual :], strict=True)]}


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
        special=[[name, list(levels)] for name, levels in model.special.items()],
        features=asdict(model.features),
        statistics={"sigma": fit.sigma, "n": fit.n, "explained": fit.explained},
        intercept=fit.intercept,
        terms=[*map(_stored_effect, fit.effects)],
        noise=stored_noise.stored(fit.noise),
        noise_along={
            "profiles": [[at, stored_noise.stored(p)] for at, p in fit.along.profiles.items()],
            "extremes": fit.along.extremes,
        },
        findings=[dict(vars(finding)) for finding in fit.findings],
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
    name, shape, special = (
        str(stored["name"]),
        stored["shape"],
        [*zip(*stored["special"], strict=True)] or [(), ()],
    )
    check_choice("shape", shape, [known for known in SHAPES if known != "auto"])
    own, stiffness = as_floats("coefficients", stored["coefficients"]), np.ones(())
    term: Term
    if "levels" in stored:
        term = LevelTerm(
            name, shape, (*stored["levels"], *special[0]), size := len(stored["levels"])
        )
    else:
        basis = SplineBasis(_rising("knots", stored["knot_vector"][3:-3]))
        sites, size = _rising("sites", stored["sites"]), basis.n_basis
        term = SplineTerm(name, shape, Axis(**stored["x_axis"]), basis, sites, tuple(special[0]))
        stiffness = np.array(as_floats("stiffness", stored["stiffness"]))
    if own.shape != (size,) or stiffness.shape not in ((), (size - 3,)):
        raise ValueError(f"the coefficients of {name!r} do not match its knots or levels")
    own = np.append(own[[0, -1]] if shape == "linear" else own, as_floats("special", special[1]))
    lam, df = _number(stored["lam"]), float(stored["df"])
    return Effect(
        term, own, lam, df, bool(stored["unsure"]), stiffness[()], float(stored.get("steady", 0))
    )


def _sample(stored: Mapping[str, Any], fit: AdditiveFit) -> Sample:
    columns = tuple(np.array(as_floats("data", column)) for column in stored["columns"])
    data = Observations.checked(np.zeros(len(stored["y"])), stored["y"], stored["weights"])
    for term, x in zip(fit.terms, columns, strict=True):
        low, high = term.grid()[[0, -1]]
        known = np.isin(x, [*term.named()]) | (
            isinstance(term, SplineTerm) & (x >= low) & (x <= high)
        )
        if x.shape != data.y.shape or not known.all():
            raise ValueError(f"its data do not match the term {term.name!r}")
    scale = None if fit.noise.normal else (0.0, 1.0)
    return Sample(columns, replace(data, fixed_scale=scale), fit.link)


def _features(stored: Mapping[str, Any], terms: int) -> Features:
    names, count = stored["names"] and tuple(map(str, stored["names"])), int(stored["count"])
    positions = tuple(map(int, stored["positions"]))
    if len(positions) != terms or not 0 <= min(positions) <= max(positions) < count:
        raise ValueError("its terms do not match its features")
    return Features(names, count, positions)


def _along(stored: Mapping[str, Any], terms: int) -> NoiseSum:
    profiles = {int(at): stored_noise.restored(dict(each)) for at, each in stored["profiles"]}
    low, high = as_floats("extremes", stored["extremes"]).tolist()
    if not all(FITTED <= at < terms for at in profiles):
        raise ValueError("its noise does not match its terms")
    return NoiseSum(profiles, (low, high))


def _from_version_1(stored: Any) -> Any:
    """It had one λ for each term, constant noise, and warnings of no kind."""
    terms = [{"special": [], "stiffness": 1.0, "unsure": False, **term} for term in stored["terms"]]
    normal = stored["family"] == "gaussian"
    return stored | {
        "terms": terms,
        "special": [],
        "noise": stored["noise"] | {"profile": None} | ({"kind": "constant"} if normal else {}),
        "noise_along": {"profiles": [], "extremes": (1, 1)},
        "findings": [{"kind": "caution", "message": m, "rows": []} for m in stored["cautions"]],
        "statistics": stored["statistics"] | {"explained": None},
    }


def from_document(document: AdditiveDocument) -> Model:
    """The model that `to_document` stored, in this version of the format or an earlier one."""
    document = _from_version_1(document) if document["format_version"] == 1 else document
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
        stored_findings(document["findings"]),
        _along(document["noise_along"], len(document["terms"])),
        _number(statistics["explained"]),
    )
    if data := document["data"]:
        fit = replace(fit, source=_sample(data, fit))
        fit = fit.with_share_explained() if np.isnan(fit.explained) else fit
    asked = None
    if stored := document["asked"]:
        columns, asked = stored["columns"], stored["shapes"]
        asked = asked if columns is None else dict(zip(columns, asked, strict=True))
    features = _features(document["features"], len(fit.effects))
    return Model(fit, features, asked, family, str(document["response"]), dict(document["special"]))
