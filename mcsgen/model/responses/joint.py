"""Normal errors, whose size along x the model estimated together with the curve's roughness."""

from dataclasses import dataclass

from mcsgen.model.responses.varying import VaryingNoise


@dataclass(frozen=True, eq=False, repr=False)
class JointNoise(VaryingNoise):
    """The rows are always weighted by `profile`. It is called constant unless it surely varies."""

    @property
    def kind(self) -> str:  # type: ignore[override]
        if self.correlation is not None:
            return "serial"
        return "varying" if self.profile.varies else "constant"

    def describe(self, sigma: float) -> str:
        return super().describe(sigma) if self.profile.varies else "constant"
