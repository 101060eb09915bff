"""The data that a generator serves: rows, knots, direction and the range of λ."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import torch

from mcsgen.arrays import Array, as_column, as_floats, check_choice
from mcsgen.curves.curve import Curve
from mcsgen.curves.direction import warn_if_against
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.curves.procedure import fit_observations
from mcsgen.generators.networks.base import Network, Sizes
from mcsgen.generators.programme import Ladder, build_ladder, even_tension, local_tension, moved
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import ExactSolver, Solution
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.shape import Shape

ROOM = 100  # a range found from the data reaches this factor beyond the selected λ


def checked_lam_range(lam_range: Any) -> tuple[float, float]:
    """`lam_range` as two positive floats in order."""
    ends = as_floats("lam_range", lam_range)
    if ends.shape != (2,) or not 0 < ends[0] < ends[1]:
        raise ValueError(f"lam_range={lam_range!r} must be [low, high] with 0 < low < high.")
    return float(ends[0]), float(ends[1])


@dataclass(frozen=True, eq=False)
class Binding:
    """Observations, and the programmes that they pose along λ."""

    data: Observations
    knots: Array  # on the fitting scale
    sign: int
    lam_range: tuple[float, float]
    selected_lam: float  # the automatic choice, moved into the range if it lies outside
    labels: tuple[str, str] = ("x", "y")

    @classmethod
    def of(
        cls,
        data: Observations,
        knots: Any = "auto",
        direction: str = "auto",
        lam_range: Any = None,
        labels: tuple[str, str] = ("x", "y"),
    ) -> "Binding":
        """Choose the knots, direction and λ as `MonotoneSpline` does."""
        check_choice("direction", direction, ("auto", "increasing", "decreasing"))
        fit = fit_observations(data, Options(penalty="uniform", knots=knots, direction=direction))
        warn_if_against(fit.solution, direction)
        solver = fit.solution.solver
        lam = solver.hessian.lam
        if lam_range is None:
            choices = lam, fit.path.select("gcv").best
            lam_range = min(choices) / ROOM, max(choices) * ROOM
        low, high = checked_lam_range(lam_range)
        knots, sign = solver.hessian.basis.knots, solver.shape.sign
        return cls(data, knots, sign, (low, high), min(max(lam, low), high), labels)

    @cached_property
    def equations(self) -> NormalEquations:
        """The normal equations, in standardised y."""
        return self.data.equations(self.knots)

    @property
    def sizes(self) -> Sizes:
        """What a network is built from."""
        return Sizes(len(self.data.x), len(self.knots) + 2, self.lam_range)

    def solver(self, lam: float, method: str = "auto") -> ExactSolver:
        """The exact solver at λ."""
        return ExactSolver(
            Hessian(self.equations.basis, self.equations.gram, lam), Shape(self.sign), method
        )

    def difference_from(self, other: "Binding") -> str | None:
        """The first thing in which the two programmes differ, beyond rounding; None if nothing."""
        pairs = {
            "x": (self.data.x, other.data.x),
            "y": (self.data.y, other.data.y),
            "weights": (self.data.weights, other.data.weights),
            "knots": (self.knots, other.knots),
        }
        for name, (ours, theirs) in pairs.items():
            if ours.shape != theirs.shape or np.abs(ours - theirs).max() > 1e-9 * np.ptp(ours):
                return name
        return None if self.sign == other.sign else "direction"

    def widened(self) -> "Binding":
        """With λ from near interpolation to the straight line, whichever λ was selected."""
        (low, high), weight = self.lam_range, self.equations.total_weight
        return replace(self, lam_range=(min(low / ROOM, 1e-10 * weight), max(high * ROOM, weight)))

    @cached_property
    def _ladders(self) -> dict[Any, Ladder]:
        return {}

    @cached_property
    def _unit_tensions(self) -> tuple[Array, Array]:
        selected = self.solver(self.selected_lam).hessian
        return local_tension(selected), even_tension(selected)

    def tensions(self, network: Network) -> Array:
        """(P, J − 1): the tension on each rung that `network` climbs."""
        local, even = self._unit_tensions
        return np.vstack(
            (np.outer(network.local_stiffnesses, local), np.outer(network.stiffnesses, even))
        )

    def ladder(
        self, network: Network, device: Any = "cpu", precision: torch.dtype | None = None
    ) -> Ladder:
        """The ladder that `network` needs, centred on the range of λ, and built once."""
        precision = precision or network.precision
        key = network.local_stiffnesses, network.stiffnesses, precision, str(device)
        if key not in self._ladders:
            tensions = self.tensions(network)
            centred = self.solver(float(np.sqrt(np.prod(self.lam_range)))).hessian
            with torch.inference_mode(False):  # training uses it too
                self._ladders[key] = moved(build_ladder(centred, tensions), device, precision)
        return self._ladders[key]

    def encode(self, x: Any) -> Array:
        """The user's points on the fitting scale; for None, the data's."""
        return self.data.x if x is None else as_column("x", self.data.axis.encode(x))

    def curve(self, solution: Solution) -> Curve:
        """A solution in the user's units."""
        return Curve(self.equations.basis, self.data.restore(solution.coefficients), self.data.axis)

    def checked_lam(self, lam: Any) -> Array:
        """`lam`, a number or a flat array, if it lies within the range."""
        values, (low, high) = as_floats("lam", lam), self.lam_range
        if values.ndim > 1:
            raise ValueError(f"lam has shape {values.shape}; give a number, or a flat list.")
        outside = (values < low * (1 - 1e-6)) | (values > high * (1 + 1e-6))
        if outside.any():
            raise ValueError(
                f"lam={values[outside][0]:g} is outside this generator's range {low:.4g} to "
                f"{high:.4g}. Choose a value within it, or fit exactly with MonotoneSpline."
            )
        return values
