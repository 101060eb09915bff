"""Which noise model the options and the data call for."""

from typing import TypeVar

import numpy as np

from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.curves.scatter import LEAST_DOF, Scatter
from mcsgen.model.responses.base import NoiseModel
from mcsgen.model.responses.constant import ConstantNoise
from mcsgen.model.responses.joint import JointNoise
from mcsgen.model.responses.known import KnownNoise
from mcsgen.model.responses.profile import Profile
from mcsgen.model.responses.unweighted import Unweighted
from mcsgen.model.responses.varying import VaryingNoise

Model = TypeVar("Model", bound=NoiseModel)


def _known(data: Observations) -> KnownNoise:
    typical = -np.log(data.typical_weight(data.sites))
    profile = Profile(data.sites, typical, np.zeros(len(typical)), True, data.axis.kind)
    return KnownNoise(profile, 1 / data.standardisation[1])


def reused(
    noise: NoiseModel, data: Observations, kind: type[Model] | tuple[type[Model], ...]
) -> Model:
    """The `noise_` of an earlier fit, if it is of a `kind` that suits this one."""
    if isinstance(noise, KnownNoise):
        raise ValueError("noise comes from a fit with known errors; pass sd to this fit too.")
    if not isinstance(noise, kind):
        raise ValueError(
            f"noise={noise!r} comes from a fit with another family, loss or quantile. Give the "
            "same ones again, or noise='auto'."
        )
    if noise.profile is not None and noise.profile.axis != data.axis.kind:
        raise ValueError(
            f"noise comes from a fit whose x scale was {noise.profile.axis}, and this one's is "
            f"{data.axis.kind}. Use the same log_x and kind of x, or noise='auto'."
        )
    return noise


def choose_noise(data: Observations, options: Options, scatter: Scatter) -> NoiseModel:
    """The model for a fit. A given λ keeps the paper's programme, unless `noise` asks for more."""
    noise = options.noise
    if data.known_sd:
        if not isinstance(noise, KnownNoise):
            options.refuse("A fit with sd", "noise")
        return _known(data)
    if isinstance(noise, NoiseModel):
        return reused(noise, data, (ConstantNoise, VaryingNoise))
    profile = None if noise == "constant" else scatter.profile
    if profile is None or scatter.dof < LEAST_DOF:
        if noise == "varying":
            raise ValueError(
                f"noise='varying' needs residuals with at least {LEAST_DOF} degrees of freedom, "
                "and these data leave fewer or none. Add rows, give sd, or use noise='auto'."
            )
        profile = profile if options.by_model else None
    if options.lam_rule.given is not None and noise != "varying":
        return Unweighted(profile)
    if profile is not None and options.by_model:
        return JointNoise(profile)
    return VaryingNoise(profile) if profile and profile.varies else ConstantNoise(profile)
