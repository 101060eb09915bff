"""The paper's programme as it stands, whatever the noise is like."""

from dataclasses import dataclass

from mcsgen.model.responses.constant import ConstantNoise
from mcsgen.model.responses.varying import VaryingNoise


@dataclass(frozen=True, eq=False, repr=False)
class Unweighted(ConstantNoise):
    """The fit keeps the given weights and knots. Only the default band follows `profile`."""

    kind = "unweighted"
    more_knots = "never"

    def describe(self, sigma: float) -> str:
        if self.profile and self.profile.varies:
            return f"{VaryingNoise(self.profile).describe(sigma)}; only the band allows for it"
        return "constant"
