"""What is asked of a band, checked."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsgen.arrays import Array, as_column, check_choice, check_count, is_number
from mcsgen.bootstrap.resampling import check_resample
from mcsgen.curves.curve import Curve
from mcsgen.intervals.unobserved import EDGE
from mcsgen.limits import MAX_POINTS, MAX_REPLICATES

INTERVALS = ("auto", "percentile", "basic", "bca", "studentized", "double", "normal")


@dataclass(frozen=True)
class BandRequest:
    """The arguments of a band, checked."""

    level: float = 0.95
    n_boot: int = 2000
    resample: str = "auto"
    interval: str = "auto"
    simultaneous: bool = False
    random_state: Any = None

    def __post_init__(self) -> None:
        if not is_number(self.level) or not 0 < self.level < 1:
            raise ValueError(f"level={self.level!r} must lie between 0 and 1, such as 0.95.")
        object.__setattr__(self, "n_boot", check_count("n_boot", self.n_boot, 2, MAX_REPLICATES))
        check_resample(self.resample)
        check_choice("interval", self.interval, INTERVALS)
        if self.n_boot * (1 - self.level) < 2 - 1e-9:
            warnings.warn(
                f"n_boot={self.n_boot} leaves no replicate in the tails at level={self.level}, "
                f"so the band is too narrow. Use at least {round(20 / (1 - self.level))}.",
                stacklevel=4,
            )


def band_points(curve: Curve, x: Any) -> tuple[Array, Array]:
    """The band's x as the user sees it, and on the fitting scale."""
    if x is None:
        return curve.axis.decode(curve.grid()), curve.grid()
    if np.size(x) > MAX_POINTS:
        raise ValueError(f"x has {np.size(x):,} points; a band takes up to {MAX_POINTS:,} a call.")
    numbers = curve.encode(x)
    if curve.axis.kind == "log10":  # decoding would round them
        doses = as_column("x", np.array(x, dtype=float))
        if curve.axis.zero is not None:
            numbers = np.where(doses > 0, np.maximum(numbers, curve.axis.zero + EDGE), numbers)
        return doses, numbers
    return curve.axis.decode(numbers), numbers
