"""A noise model in JSON's types."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from mcsgen.arrays import as_floats
from mcsgen.noise.constant import ConstantNoise
from mcsgen.noise.known import KnownNoise
from mcsgen.noise.model import NoiseModel
from mcsgen.noise.profile import Profile
from mcsgen.noise.quantile import Quantile
from mcsgen.noise.robust import Robust
from mcsgen.noise.unweighted import Unweighted
from mcsgen.noise.varying import VaryingNoise
from mcsgen.smoothing.options import FAMILIES

MODELS: dict[str, type[NoiseModel]] = {
    model.kind: model
    for model in (ConstantNoise, Unweighted, VaryingNoise, KnownNoise, Robust, Quantile)
}
MODELS.update(FAMILIES)


def stored(noise: Any) -> Any:
    """A model as its kind and its fields. Anything else, such as "auto", stays as it is."""
    if isinstance(noise, Profile):
        return dict(vars(noise))
    if not isinstance(noise, NoiseModel):
        return noise
    return {"kind": noise.kind, **{f.name: stored(getattr(noise, f.name)) for f in fields(noise)}}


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
