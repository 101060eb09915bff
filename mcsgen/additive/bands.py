"""Limits for the sum and for each term, by the rules of the band of one curve."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from mcsgen.additive.design import Design
from mcsgen.additive.fit import AdditiveFit
from mcsgen.additive.replicates import Refits
from mcsgen.additive.terms import SplineTerm, Term
from mcsgen.arrays import Array
from mcsgen.bands import gaps
from mcsgen.bands.bias import FEW_GAIN, Widening, in_quadrature, shifted
from mcsgen.bands.intervals import OUTWARD, tails
from mcsgen.bands.quantiles import quantiles
from mcsgen.bands.replicates import EVALUATED, Replicates
from mcsgen.bands.request import BandRequest
from mcsgen.bands.unobserved import FAR, cautiously
from mcsgen.findings import FitWarning
from mcsgen.smoothing.wording import shown
from mcsgen.solvers.compiled import blocks
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import ExactSolver, Solution
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.points import Points
from mcsgen.solvers.shape import Shape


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


def _as_curve(refits: Refits, term: SplineTerm, at: int) -> Solution:
    """The pilot's term as the solution that it has at its own sites."""
    programme, basis = refits.programme, term.basis
    coefficients = refits.centre[refits.problem.design.places[at]]
    heights = term.values(coefficients, term.sites)
    rows = NormalEquations(basis, term.sites, heights, np.ones(len(heights)))
    solver = ExactSolver(Hessian(basis, rows.gram, 0.0), Shape(int(programme.signs[at])))
    return Solution(rows, solver, coefficients)


def _percentiles(rows: csr_array, centre: Array, drawn: Array, level: float) -> Array:
    """Percentile limits at some rows of a design, moved outward by the bias."""
    limits, columns = np.empty((2, rows.shape[0])), np.ascontiguousarray(drawn.T)
    for part in blocks(rows.shape[0], 4 * EVALUATED // len(drawn)):
        limits[:, part] = quantiles(rows[part] @ columns, tails(level))
    # The terms' biases are largely their pilots' noise, as that of one curve at few sites is.
    return shifted(limits, FEW_GAIN * (rows @ (centre - drawn.mean(axis=0))))


def sum_limits(fit: AdditiveFit, columns: Sequence[Array], request: BandRequest) -> Array:
    """(2, rows): limits for the mean of y."""
    refits = Refits(fit, fit.noise.for_band(), request)
    rows = Design(fit.terms, columns).matrix
    centre = rows @ refits.centre
    limits = _percentiles(rows, refits.centre, refits.drawn, request.level)
    between, beyond = np.zeros((2, 2, len(centre)))
    for at, term in fit.curved.items():
        pilot, x = _as_curve(refits, term, at), columns[at]
        between += gaps.allowance(pilot, term.sites, x) ** 2
        curve = term.curve(pilot.coefficients)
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
        rows = Design([fit.terms[at]], [x]).matrix[:, 1:]
        limits = _percentiles(rows, centre, drawn, refits.level)
    else:
        pilot = _as_curve(refits, term, at)
        replicates = Replicates(lambda *_: drawn, len(drawn), term.size, 0, block=len(drawn))

        def widened(x: Array) -> Array:
            points = Points(*term.local(x))
            return Widening.of(pilot, term.sites).limits(replicates, x, points, refits.level, pilot)

        limits = cautiously(widened, term.curve(centre), x)
    least = np.ptp(np.quantile(refits.overall, tails(refits.level)))
    limits = limits + OUTWARD * np.maximum(least - (limits[1] - limits[0]), 0) / 2
    return np.asarray(limits * fit.sample.responses.standardisation[1])
