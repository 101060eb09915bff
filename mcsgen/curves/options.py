"""The estimator's arguments, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsgen.arrays import as_floats, check_choice, check_count, is_number
from mcsgen.bootstrap.lam import LamRule
from mcsgen.bootstrap.selection import KNOT_CRITERIA
from mcsgen.curves.curve import EXTRAPOLATIONS
from mcsgen.curves.observations import Observations
from mcsgen.limits import MAX_KNOTS
from mcsgen.model.responses.base import NoiseModel
from mcsgen.model.responses.binomial import Binomial
from mcsgen.model.responses.family import Family
from mcsgen.model.responses.links import IDENTITY, Link
from mcsgen.model.responses.poisson import Poisson
from mcsgen.solvers.shape import Shape
from mcsgen.splines.conditions import SIGNS

CURVATURES = {"convex": 1, "concave": -1, None: 0}
FAMILIES: dict[str, type[Family]] = {family.kind: family for family in (Binomial, Poisson)}


@dataclass(frozen=True)
class Options:
    """The arguments of `MonotoneSpline`, which documents them."""

    lam: Any = "auto"
    knots: Any = "auto"
    direction: str | None = "auto"
    penalty: str = "auto"
    condition: str = "sufficient"
    curvature: str | None = None
    bounds: Any = None
    pins: Any = None
    min_slope: float = 0.0
    extrapolation: str = "linear"
    solver: str = "auto"
    log_x: bool = False
    cv_folds: int = 10
    noise: str | NoiseModel = "auto"
    interpolate: bool = False
    family: str = "gaussian"
    loss: str = "squared"
    quantile: float | None = None

    def __post_init__(self) -> None:
        LamRule.of(self.lam)
        if isinstance(self.knots, str):
            check_choice("knots", self.knots, ("auto", *KNOT_CRITERIA))
        elif np.ndim(self.knots) == 0:
            check_count("knots", self.knots, 2, MAX_KNOTS)
        check_choice("direction", self.direction, ("auto", *SIGNS))
        check_choice("penalty", self.penalty, ("auto", "uniform", "adaptive"))
        check_choice("condition", self.condition, ("sufficient", "exact"))
        check_choice("curvature", self.curvature, CURVATURES)
        check_choice("extrapolation", self.extrapolation, EXTRAPOLATIONS)
        check_choice("solver", self.solver, ("auto", "ecos"))
        check_count("cv_folds", self.cv_folds, 2, 1000)
        for name in ("log_x", "interpolate"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise ValueError(f"{name}={getattr(self, name)!r} must be True or False.")
        if not isinstance(self.noise, NoiseModel):
            check_choice("noise", self.noise, ("auto", "constant", "varying", "serial"))
        self._check_response()
        if not is_number(self.min_slope) or self.min_slope < 0:
            raise ValueError(
                f"min_slope={self.min_slope!r} must be a number from 0 up: it is the least |f'|, "
                "for a decreasing curve too."
            )
        if self.min_slope > 0 and self.direction is None:
            raise ValueError(
                "min_slope needs a monotone curve; do not combine it with direction=None."
            )
        if self.pins is not None and not isinstance(self.pins, Mapping):
            raise ValueError(f"pins={self.pins!r} must be a mapping {{x: y}}, such as {{0: 0}}.")
        self.limits()

    def _check_response(self) -> None:
        check_choice("family", self.family, ("gaussian", *FAMILIES))
        check_choice("loss", self.loss, ("squared", "robust"))
        if self.quantile is not None and not (is_number(self.quantile) and 0 < self.quantile < 1):
            raise ValueError(
                f"quantile={self.quantile!r} must be one number between 0 and 1, such as 0.9. "
                "For several that do not cross, use mcsgen.fit_quantiles."
            )
        kinds = ["interpolate", "family", "loss", "quantile"]
        if len(chosen := [name for name in kinds if self.is_set(name)]) > 1:
            self.refuse(f"{chosen[0]}={getattr(self, chosen[0])!r}", *chosen[1:])
        if self.interpolate:
            named = ("penalty",) * (self.penalty == "adaptive")
            self.refuse("interpolate=True", "lam", "knots", *named, "noise", "solver", "pins")

    @property
    def link(self) -> Link:
        """The scale on which the spline lies."""
        return FAMILIES[self.family].link if self.family in FAMILIES else IDENTITY

    def is_set(self, name: str) -> bool:
        """Whether an argument differs from its default."""
        value, default = getattr(self, name), getattr(Options, name)
        return value is not default and not (np.isscalar(value) and value == default)

    def refuse(self, chosen: str, *names: str) -> None:
        """Refuse arguments that have no meaning beside the `chosen` one."""
        if given := [name for name in names if self.is_set(name)]:
            raise ValueError(f"{chosen} takes no {' or '.join(given)}; leave out one or the other.")

    @property
    def by_model(self) -> bool:
        """Whether the stated model sets the smoothness, or else one of the paper's ways."""
        counted = isinstance(self.knots, str) and self.knots != "auto"
        return not (counted or self.is_set("lam") or self.is_set("penalty"))

    @property
    def serial(self) -> bool:
        """Whether the errors carry over along x."""
        noise = self.noise
        return noise == "serial" if isinstance(noise, str) else noise.correlation is not None

    @property
    def lam_rule(self) -> LamRule:
        """How λ is found."""
        return LamRule.of(self.lam, int(self.cv_folds))

    def limits(self) -> tuple[float, float]:
        """`bounds` as two floats; where absent, the ends of the family's range."""
        try:
            low, high = (None, None) if self.bounds is None else self.bounds
            low, high = (
                -np.inf if low is None else float(low),
                np.inf if high is None else float(high),
            )
        except (TypeError, ValueError):
            low = high = np.nan
        if not low < high:
            raise ValueError(
                f"bounds={self.bounds!r} must be (low, high) with low < high; either may be None."
            )
        link = self.link
        if low >= link.high or high <= link.low:
            raise ValueError(f"bounds={self.bounds!r} leave no room for family={self.family!r}.")
        return max(low, link.low), min(high, link.high)

    def pin_positions(self, data: Observations) -> list[float]:
        """The pins' x on the fitting scale."""
        return [float(data.axis.encode(x, "pins")) for x in self.pins or ()]

    def shape(self, data: Observations, sign: int, span: float) -> Shape:
        """The constraints, in standardised y, for knots that cover `span`."""
        if self.bounds is None and not (self.pins or self.min_slope or self.curvature):
            return Shape(sign, self.condition == "exact" and sign != 0)
        low, high = data.standardise(self.link.to(self.limits()))
        heights = self.link.to(as_floats("pins", list((self.pins or {}).values())))
        if not np.isfinite(heights).all():
            raise ValueError(
                f"pins={self.pins!r} cannot be met: with family={self.family!r} the curve never "
                "reaches an end of the range of y. Pin it just inside, as at 0.001."
            )
        heights = data.standardise(heights)
        return Shape(
            sign=sign,
            exact=self.condition == "exact" and sign != 0,
            curvature=CURVATURES[self.curvature],
            low=float(low),
            high=float(high),
            pins=tuple(zip(self.pin_positions(data), heights.tolist(), strict=True)),
            min_slope=self.min_slope * span / data.standardisation[1],
        )

    def contradiction(self) -> ValueError:
        """The error for constraints that no curve meets."""
        names = ("bounds", "pins", "min_slope", "curvature", "direction")
        given = {name: getattr(self, name) for name in names}
        listed = ", ".join(
            f"{name}={value!r}" for name, value in given.items()
            if value is not None and not (np.isscalar(value) and value in (0, "auto"))
        )  # fmt: skip
        return ValueError(
            f"These contradict each other: {listed}. No monotone spline on these knots meets them "
            "all. Relax one, or add knots between pins that are close together."
        )
