"""The exact fit in the form of a belief, for data with too few distinct x for the network."""

import numpy as np

from mcsgen.bands.bootstrap import confidence_band
from mcsgen.bands.request import BandRequest
from mcsgen.generators.posterior.belief import LEVELS, Belief
from mcsgen.generators.posterior.through import coefficients_through, knots_through
from mcsgen.smoothing.fit import Fit
from mcsgen.splines.basis import SplineBasis, subdivided
from mcsgen.splines.conditions import SIGNS

SITES = 24


def belief_of(fit: Fit) -> Belief:
    """From its default bands, which take a fixed seed."""
    sites, sign = subdivided(fit.curve.basis.knots, SITES), SIGNS[fit.statistics.direction]
    x = fit.curve.axis.decode(sites)
    bands = [confidence_band(fit, x, BandRequest(level, random_state=0)) for level in LEVELS]
    spreads = np.array([[band.fit - band.lower, band.upper - band.fit][::sign] for band in bands]).T
    rising = coefficients_through(sites, np.maximum.accumulate(sign * fit.curve.values(sites)))
    return Belief(
        SplineBasis(knots_through(sites)), sign * rising, sign,
        np.maximum.accumulate(np.maximum(spreads, 0), axis=-1), np.zeros_like(spreads[1:]),
    )  # fmt: skip
