"""The exact fit in the form of a summary, for data that the network cannot take or has misread."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves.curve import Curve
from mcsgen.curves.fit import Fit
from mcsgen.curves.observations import Observations
from mcsgen.diagnostics.case import Case
from mcsgen.generators.posterior.interpolant import interpolant_coefficients, interpolant_knots
from mcsgen.generators.posterior.summary import LEVELS, PosteriorSummary
from mcsgen.intervals.confidence import confidence_band
from mcsgen.intervals.request import BandRequest
from mcsgen.splines.basis import SplineBasis, subdivided
from mcsgen.splines.conditions import SIGNS

SITES = 24
MOST_UNEVEN = 100  # the ratio of standard deviations beyond which the network's band fails
WIDEST = 1.5  # times the range of y; four noisy rows can give 1.2
TAIL = 4.0  # Student's degrees of freedom, so that neither curve wins by chasing an outlier


def _deviance(data: Observations, curve: Curve, sd: Array) -> float:
    errors = (data.y - curve.values(data.x)) / sd
    return float((TAIL + 1) * np.log1p(data.weights * errors**2 / TAIL).sum())


def noise_spans_decades(case: Case) -> bool:
    """Whether the noise grows steadily along x, a hundredfold or more. A jump makes only a bump."""
    cells = case.scatter.cells
    logs = np.log(cells.weight / cells.rows) / 2
    ordered, tenth = np.sort(logs), len(logs) // 10
    if ordered[-1 - tenth] - ordered[tenth] < np.log(MOST_UNEVEN):
        return False
    return bool(abs(np.corrcoef(logs, np.arange(len(logs)))[0, 1]) > 0.8)


def is_too_wide(summary: PosteriorSummary, data: Observations) -> bool:
    """Whether a 95% limit lies further off than any rows could warrant."""
    return bool(summary.spreads[..., -2].max() > WIDEST * np.ptp(data.y))


def looks_wrong(curve: Curve, case: Case) -> bool:
    """Whether the curve leaves far more than the scatter about a rough spline, about 1 a row."""
    data, sd = case.data, case.scatter.sd(case.data.x) * case.data.standardisation[1]
    return _deviance(data, curve, sd) > 1.3 * len(data.x) + 15


def loses_to(curve: Curve, exact: Fit) -> bool:
    """Whether the exact fit meets the rows better than its degrees of freedom explain."""
    data, df = exact.data, exact.statistics.df
    spare, sd = len(data.x) - df, exact.noise_sd(data.x)
    if not (spare > 3 and sd.min() > 0):
        return False
    excess = _deviance(data, curve, sd) - _deviance(data, exact.curve, sd)
    return excess > (20 + 2 * df) * (1 + 10 / spare) + 0.1 * len(data.x)


def summary_of(fit: Fit) -> PosteriorSummary:
    """From its default bands, which take a fixed seed."""
    sites, sign = subdivided(fit.curve.basis.knots, SITES), SIGNS[fit.statistics.direction]
    x = fit.curve.axis.decode(sites)
    if not np.isfinite(fit.statistics.sigma):
        raise ValueError(
            f"{len(fit.data.x)} rows leave nothing to show the noise, and PosteriorSpline always "
            "makes a band. Add rows, or use MonotoneSpline for the curve alone."
        )
    bands = [confidence_band(fit, x, BandRequest(level, random_state=0)) for level in LEVELS]
    spreads = np.array([[band.fit - band.lower, band.upper - band.fit][::sign] for band in bands]).T
    unit = (sites - sites[0]) / fit.curve.basis.span
    rising = interpolant_coefficients(unit, np.maximum.accumulate(sign * fit.curve.values(sites)))
    return PosteriorSummary(
        SplineBasis(interpolant_knots(sites)), sign * rising, sign,
        np.maximum.accumulate(np.maximum(spreads, 0), axis=-1), np.zeros_like(spreads[1:]),
    )  # fmt: skip
