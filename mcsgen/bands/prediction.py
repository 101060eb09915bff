"""Bands for a new observation."""

from typing import Any

import numpy as np

from mcsgen.arrays import Array, is_number
from mcsgen.bands import intervals
from mcsgen.bands.bootstrap import Bootstrap
from mcsgen.bands.quantiles import quantiles
from mcsgen.bands.replicates import stream
from mcsgen.bands.request import BandRequest, band_points
from mcsgen.bands.result import Band
from mcsgen.noise.resampling import check_resample
from mcsgen.smoothing.fit import Fit
from mcsgen.smoothing.selection import Path
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.points import Points


def _local_noise(equations: NormalEquations, sizes: Array, x: Array) -> Array:
    """The noise at x of a row of weight 1, from a smooth of each row's own estimate."""
    absolute = NormalEquations(equations.basis, equations.x, sizes, np.ones(equations.n))
    hessian = Hessian(equations.basis, absolute.gram, Path(absolute).select("reml").best)
    smooth = Points(*equations.basis.local(x)).values(hessian.solve(absolute.rhs[None]))[:, 0]
    return np.maximum(smooth, 0.1 * sizes.mean())


def prediction_band(fit: Fit, x: Any, request: BandRequest, weight: float | None) -> Band:
    """Limits for a new observation: each replicate plus a new error."""
    if weight is not None and not (is_number(weight) and weight > 0):
        raise ValueError(
            f"weight={weight!r} must be a positive number, or None for the mean weight."
        )
    check_resample(request.resample, new_errors=True)
    curve = fit.curve
    shown, numbers = band_points(curve, x)
    bootstrap = Bootstrap(fit, request)
    scheme, equations, count = bootstrap.scheme, fit.solution.equations, request.n_boot
    rng = stream(bootstrap.entropy, 2)
    deviation = np.full(len(numbers), bootstrap.solution.sigma)
    if (sizes := scheme.row_noise()) is not None:
        deviation = _local_noise(equations, sizes, curve.inside(numbers))
    deviation /= np.sqrt(weight or equations.total_weight / equations.n)
    errors = scheme.new_errors(rng, count)

    def rule(index: Array, values: Array) -> Array:
        noisy = values + deviation[index, None] * errors
        return quantiles(noisy, intervals.tails(request.level))

    found = fit.data.restore(bootstrap.replicates.limits(curve.points(numbers), rule))
    lower, upper = curve.finish(numbers, found, bounded=False)  # noise may cross a bound
    fitted = curve.values(numbers)
    lower, upper = np.minimum(lower, fitted), np.maximum(upper, fitted)
    return Band(shown, fitted, lower, upper, request.level, "prediction")
