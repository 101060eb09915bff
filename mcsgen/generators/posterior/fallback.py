"""When the default fit takes a network's place."""

import numpy as np

from mcsgen.curves.fit import Fit
from mcsgen.generators.posterior.fit import FallbackFit, Outcome, PosteriorFit
from mcsgen.generators.posterior.interpolant import interpolant_coefficients, interpolant_knots
from mcsgen.generators.posterior.summary import DEVIATES, LEVELS, PosteriorSummary
from mcsgen.generators.posterior.training_range import UNLIKE
from mcsgen.splines.basis import SplineBasis, subdivided
from mcsgen.splines.conditions import SIGNS

SITES = 24
BY_CHANCE, A_ROW = 20.0, 0.05  # as deviance, beside one for each degree of freedom
TAIL = 4.0  # Student's degrees of freedom, so that neither curve wins by chasing an outlier


def loses_to(summary: PosteriorSummary, default: Fit) -> bool:
    """Whether the default fit makes the rows likelier than its degrees of freedom explain.

    The network's spread adds to the default's noise, so a miss and a needless width both count.
    """
    rows, x = default.data, default.data.x
    variance = (1 if rows.known_sd else default.noise_sd(x) ** 2) / rows.weights
    if not variance.min() > 0:
        return False
    # Where the rows turn back, no monotone curve comes as close as their noise.
    variance = variance * max(np.mean((rows.y - default.curve.values(x)) ** 2 / variance), 1)
    wider = 1 + (summary.spread(x, LEVELS[1]) / DEVIATES[1]) ** 2 / variance
    ours, theirs = ((rows.y - f(x)) ** 2 / variance for f in (summary.values, default.curve.values))
    excess = (TAIL + 1) * np.log((TAIL + ours / wider) / (TAIL + theirs)) + np.log(wider)
    return bool(excess.sum() > BY_CHANCE + default.statistics.df + A_ROW * len(x))


def fallen_back(default: Fit, troubles: list[str], generator: str, why: str) -> Outcome:
    """The default fit, with a warning that says so."""
    if not np.isfinite(default.statistics.sigma):
        raise ValueError(
            f"{len(default.data.x)} rows leave nothing to show the noise, and PosteriorSpline "
            "always makes a band. Add rows, or use MonotoneSpline for the curve alone."
        )
    warning = f"{UNLIKE}: {why}. The curve and band are MonotoneSpline's."
    return FallbackFit(**vars(default), generator=generator, fallback=warning), [*troubles, warning]


def without_rows(fit: FallbackFit) -> PosteriorFit:
    """Its curve and bands in a network's form, which can be stored without the data."""
    sites, sign = subdivided(fit.curve.basis.knots, SITES), SIGNS[fit.statistics.direction]
    bands = [fit.band(fit.curve.axis.decode(sites), level) for level in LEVELS]
    spreads = np.array([[band.fit - band.lower, band.upper - band.fit][::sign] for band in bands]).T
    unit = (sites - sites[0]) / fit.curve.basis.span
    rising = interpolant_coefficients(unit, np.maximum.accumulate(sign * fit.curve.values(sites)))
    summary = PosteriorSummary(
        SplineBasis(interpolant_knots(sites)), sign * rising, sign,
        np.maximum.accumulate(np.maximum(spreads, 0), axis=-1), np.zeros_like(spreads[1:]),
    )  # fmt: skip
    return PosteriorFit(
        fit.options, summary.curve(fit.curve.axis), fit.statistics, fit.noise, summary,
        fit.generator, "", None, fit.fallback,
        labels=fit.labels, findings=fit.findings, p_value=fit.p_value,
    )  # fmt: skip
