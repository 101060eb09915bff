"""The size of the noise along x, as a table."""

from dataclasses import dataclass

import numpy as np

from mcsgen.arrays import Array


@dataclass(frozen=True, eq=False)
class Profile:
    """The log of the relative variance at some x, linear between them and level beyond."""

    x: Array  # on the fitting scale
    log_variance: Array  # the variance averages 1 over the rows that it was estimated from
    error: Array  # the standard error of `log_variance`
    varies: bool  # whether the data rule out constant noise
    axis: str = "number"  # the kind of axis that `x` is on

    @property
    def matters(self) -> bool:
        """Whether residuals should be judged by it, which takes less evidence than `varies`."""
        return self.varies or bool(np.ptp(self.log_variance) > 0.7)

    def variance(self, x: Array) -> Array:
        """The relative variance at x."""
        return np.exp(np.interp(x, self.x, self.log_variance))

    def doubt(self, x: Array) -> Array:
        """The standard error of the log of the standard deviation at x."""
        return np.interp(x, self.x, self.error) / 2
