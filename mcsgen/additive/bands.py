"""Limits for the sum and for each term, by the rules of the band of one curve."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtrit

from mcsgen.additive.design import DesignMatrix
from mcsgen.additive.draws import Draws
from mcsgen.additive.fit import AdditiveFit
from mcsgen.additive.terms import SPECIAL, SplineTerm, Term, curved_among, random_among
from mcsgen.arrays import Array
from mcsgen.bootstrap.quantiles import quantiles
from mcsgen.bootstrap.replicates import EVALUATED, Replicates
from mcsgen.bootstrap.rules import OUTWARD, tails
from mcsgen.curves.wording import shown
from mcsgen.findings import FitWarning
from mcsgen.intervals import gaps
from mcsgen.intervals.bias import CLEARANCE, Widening, in_quadrature, shifted
from mcsgen.intervals.request import BandRequest
from mcsgen.intervals.unobserved import FAR, hull, widened_where_unobserved
from mcsgen.model.responses.family import Family
from mcsgen.solvers.compiled import blocks
from mcsgen.solvers.points import Points
from mcsgen.solvers.shape import Shape

SUM_GAIN = 1.0  # of the bias that the draws show; in a sum, those of the terms partly cancel


def warn_if_far(term: Term, x: Array) -> None:
    """Warn of a band well beyond a column's data, where it rests on the extrapolation."""
    if isinstance(term, SplineTerm) and term.shape != "linear":
        ends, x = term.basis.knots[[0, -1]], x[x < SPECIAL]
        if (far := np.abs(x - np.clip(x, *ends)) > FAR * term.basis.span).any():
            first, last, example = shown(term.axis, np.append(ends, x[far][0]))
            warnings.warn(
                f"Column {term.name!r} was fitted from {first} to {last}, and {far.sum()} value(s) "
                f"such as {example} lie well beyond. Its shape there is unknown, so the band may "
                "not cover.",
                FitWarning,
                stacklevel=3,
            )


def _percentiles(rows: csr_array, centre: Array, drawn: Array, level: float) -> Array:
    """Percentile limits at some rows of a design, moved outward by the bias."""
    limits, columns = np.empty((2, rows.shape[0])), np.ascontiguousarray(drawn.T)
    for part in blocks(rows.shape[0], 4 * EVALUATED // len(drawn)):
        limits[:, part] = quantiles(rows[part] @ columns, tails(level))
    return shifted(limits, SUM_GAIN * (rows @ (centre - drawn.mean(axis=0))))


def sum_limits(fit: AdditiveFit, columns: Sequence[Array], request: BandRequest) -> Array:
    """(2, rows): limits for the mean of y."""
    draws, design = Draws(fit, fit.noise.for_band(), request), DesignMatrix(fit.terms, columns)
    centre = design.matrix @ draws.centre
    limits = _percentiles(design.matrix, draws.centre, draws.drawn, request.level)
    between, beyond = np.zeros((2, 2, len(centre)))
    for at, term in curved_among(fit.terms).items():
        curve, x = term.curve(draws.centre[design.places[at]]), columns[at]
        x = np.where(x < SPECIAL, x, term.sites[0])
        between += gaps.allowance((term.basis, curve.coefficients), term.sites, x) ** 2
        levelled = curve.values(curve.inside(x)) - curve.values(x)  # it may level off at once
        beyond += np.array([np.minimum(levelled, 0), np.maximum(levelled, 0)])
    limits = in_quadrature(limits, centre, np.sqrt(between)) + beyond
    if fit.along.profiles:  # the fit weights the rows less than the draws do
        own = fit.sample.responses.standardise(fit.summed(columns))
        limits = hull(limits, own + CLEARANCE * (limits - centre))
    for at, level, side in draws.problem.empty:
        limits[int(side > 0), columns[at] == level] = side * np.inf
    limits = fit.sample.responses.restore(draws.noise.means(limits))
    return np.clip(limits, fit.link.low, fit.link.high)


def observation_limits(
    fit: AdditiveFit, columns: Sequence[Array], band: Array, level: float, weight: float
) -> Array:
    """(2, rows): limits for a new y, given the mean of y and its limits as `band`.

    A level of a random term that the fit has not seen adds its own variance.
    """
    shares, new, summed = tails(level), np.zeros(band.shape[1]), fit.summed(columns)
    for at in random_among(fit.terms):
        reach = fit.level_sd(at) * stdtrit(max(fit.terms[at].size - 1, 1), shares[1])
        new = np.hypot(new, reach * (columns[at] < 0))
    linked = in_quadrature(fit.link.to(band[1:]).clip(-700, None), summed, new)
    limits, sd = fit.link.inverse(linked), fit.noise_sd(columns)
    if isinstance(fit.noise, Family):
        return fit.noise.new_limits(np.vstack((band[0], limits)), sd, weight, shares)
    dof = 1 / (1 / max(fit.n - fit.df, 1) + 2 * fit.along.doubt(columns, summed) ** 2)
    return in_quadrature(limits, summed, sd / weight**0.5 * stdtrit(dof, shares[1]))


def term_limits(draws: Draws, at: int, x: Array) -> Array:
    """(2, len(x)): limits for one term, on the scale of the link.

    A centred line has no error where it crosses 0, but the level that it is measured from has. So
    the limits are never closer than those of the overall mean.
    """
    fit, place = draws.fit, draws.problem.design.places[at]
    centre, drawn, level = draws.centre[place], draws.drawn[:, place], draws.level
    term = draws.problem.curved.get(at)
    limits, bent = np.empty((2, len(x))), (x < SPECIAL) & (term is not None)
    rows = DesignMatrix([fit.terms[at]], [x[~bent]]).matrix[:, 1:]
    limits[:, ~bent] = _percentiles(rows, centre, drawn, level)
    if term is not None and bent.any():
        own, drawn = centre[: term.usual], drawn[:, : term.usual]
        widening = Widening(term.basis, own, Shape(int(draws.programme.signs[at])), term.sites)
        replicates = Replicates(lambda *_: drawn, len(drawn), term.usual, 0, block=len(drawn))
        fitted = fit.effects[at].values(widening.grid) / fit.sample.responses.standardisation[1]

        def widened(x: Array) -> Array:
            return widening.limits(replicates, own, x, Points.at(term.basis, x), level, fitted)

        limits[:, bent] = widened_where_unobserved(widened, term.curve(centre), x[bent])
    least = np.ptp(np.quantile(draws.overall, tails(level)))
    limits = limits + OUTWARD * np.maximum(least - (limits[1] - limits[0]), 0) / 2
    for place_of_term, empty, side in draws.problem.empty:
        limits[int(side > 0), (x == empty) & (place_of_term == at)] = side * np.inf
    return np.asarray(limits * fit.sample.responses.standardisation[1])


def slope_limits(draws: Draws, at: int) -> Array:
    """Those of a linear term's slope, by the unit of its fitting scale."""
    term, ends = draws.fit.terms[at], draws.drawn[:, draws.problem.usual(at)]
    assert isinstance(term, SplineTerm)
    scale = draws.fit.sample.responses.standardisation[1] / term.basis.span
    return np.asarray(scale * np.quantile(ends[:, 1] - ends[:, 0], tails(draws.level).ravel()))
