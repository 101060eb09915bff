"""A noise model in JSON's types."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from mcsgen.arrays import as_floats
from mcsgen.curves.options import FAMILIES
from mcsgen.model.responses.base import NoiseModel
from mcsgen.model.responses.constant import ConstantNoise
from mcsgen.model.responses.joint import JointNoise
from mcsgen.model.responses.known import KnownNoise
from mcsgen.model.responses.profile import Profile
from mcsgen.model.responses.quantile import Quantile
from mcsgen.model.responses.robust import Robust
from mcsgen.model.responses.unweighted import Unweighted
from mcsgen.model.responses.varying import VaryingNoise

MODELS: dict[str, type[NoiseModel]] = {
    model.kind: model
    for model in (ConstantNoise, Unweighted, VaryingNoise, KnownNoise, Robust, Quantile)
}
MODELS.update(FAMILIES, joint=JointNoise)
KINDS = {model: kind for kind, model in MODELS.items()}


def stored(noise: Any) -> Any:
    """A model as its kind and its fields. Anything else, such as "auto", stays as it is."""
    if isinstance(noise, Profile):
        return dict(vars(noise))
    if not isinstance(noise, NoiseModel):
        return noise
    parts = {
        f.name: value
        for f in fields(noise)
        if (value := getattr(noise, f.name)) is not None or not f.kw_only
    }
    return {"kind": KINDS.get(type(noise), noise.kind), **{k: stored(v) for k, v in parts.items()}}


def _profile(entries: Mapping[str, Any]) -> Profile:
    x, log_variance, error = (
        np.array(as_floats(name, entries[name])) for name in ("x", "log_variance", "error")
    )
    if x.ndim != 1 or not x.shape == log_variance.shape == error.shape or (np.diff(x) <= 0).any():
        raise ValueError("its noise is not a table along x")
    return Profile(x, log_variance, error, bool(entries["varies"]), str(entries["axis"]))


def restored(entries: Any) -> Any:
    """What `stored` was given."""
    if isinstance(entries, list | np.ndarray):
        return np.array(as_floats("noise", entries))
    if not isinstance(entries, Mapping):
        return entries
    if "kind" not in entries:
        return _profile(entries)
    parts = {name: restored(value) for name, value in entries.items() if name != "kind"}
    return MODELS[entries["kind"]](**parts)
