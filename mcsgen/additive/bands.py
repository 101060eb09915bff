"""Limits for the sum and for each term, by the rules of the band of one curve."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from mcsgen.additive.design import DesignMatrix
from mcsgen.additive.fit import AdditiveFit
from mcsgen.additive.replicates import Refits
from mcsgen.additive.terms import SplineTerm, Term
from mcsgen.arrays import Array
from mcsgen.bootstrap.quantiles import quantiles
from mcsgen.bootstrap.refinement import FEW_SITES
from mcsgen.bootstrap.replicates import EVALUATED, Replicates
from mcsgen.bootstrap.rules import OUTWARD, tails
from mcsgen.curves.wording import shown
from mcsgen.findings import FitWarning
from mcsgen.intervals import gaps
from mcsgen.intervals.bias import Widening, in_quadrature, shifted
from mcsgen.intervals.request import BandRequest
from mcsgen.intervals.unobserved import FAR, widened_where_unobserved
from mcsgen.solvers.compiled import blocks
from mcsgen.solvers.points import Points
from mcsgen.solvers.shape import Shape

# Of the bias that the refits show. In a sum, and at few sites, much of it is their pilot's noise.
GAIN, FEW_GAIN = 1.4, 0.8


def warn_if_far(term: Term, x: Array) -> None:
    """Warn of a band well beyond a column's data, where it rests on the extrapolation."""
    if isinstance(term, SplineTerm) and term.shape != "linear":
        ends = term.basis.knots[[0, -1]]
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
    return shifted(limits, FEW_GAIN * (rows @ (centre - drawn.mean(axis=0))))


def sum_limits(fit: AdditiveFit, columns: Sequence[Array], request: BandRequest) -> Array:
    """(2, rows): limits for the mean of y."""
    refits = Refits(fit, fit.noise.for_band(), request)
    rows = DesignMatrix(fit.terms, columns).matrix
    centre = rows @ refits.centre
    limits = _percentiles(rows, refits.centre, refits.drawn, request.level)
    between, beyond = np.zeros((2, 2, len(centre)))
    for at, term in fit.curved.items():
        pilot, x = refits.centre[refits.problem.design.places[at]], columns[at]
        between += gaps.allowance((term.basis, pilot), term.sites, x) ** 2
        curve = term.curve(pilot)
        levelled = curve.values(curve.inside(x)) - curve.values(x)  # it may level off at once
        beyond += np.array([np.minimum(levelled, 0), np.maximum(levelled, 0)])
    limits = in_quadrature(limits, centre, np.sqrt(between)) + beyond
    limits = fit.sample.responses.restore(refits.noise.means(limits))
    return np.clip(limits, fit.link.low, fit.link.high)


def term_limits(refits: Refits, at: int, x: Array) -> Array:
    """(2, len(x)): limits for one term, on the scale of the link.

    A centred line has no error where it crosses 0, but the level that it is measured from has. So
    the limits are never closer than those of the overall mean.
    """
    fit, place = refits.fit, refits.problem.design.places[at]
    centre, drawn = refits.centre[place], refits.drawn[:, place]
    if (term := fit.curved.get(at)) is None:
        rows = DesignMatrix([fit.terms[at]], [x]).matrix[:, 1:]
        limits = _percentiles(rows, centre, drawn, refits.level)
    else:
        shape = Shape(int(refits.programme.signs[at]))
        gain = GAIN if len(term.sites) > FEW_SITES else FEW_GAIN
        widening = Widening(term.basis, centre, shape, term.sites, gain)
        replicates = Replicates(lambda *_: drawn, len(drawn), term.size, 0, block=len(drawn))

        def widened(x: Array) -> Array:
            return widening.limits(replicates, centre, x, Points(*term.local(x)), refits.level)

        limits = widened_where_unobserved(widened, term.curve(centre), x)
    least = np.ptp(np.quantile(refits.overall, tails(refits.level)))
    limits = limits + OUTWARD * np.maximum(least - (limits[1] - limits[0]), 0) / 2
    return np.asarray(limits * fit.sample.responses.standardisation[1])
