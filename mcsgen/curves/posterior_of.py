"""The stated model's posterior for any fit's rows. It depends on nothing that a file leaves out."""

from dataclasses import replace

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves import stated
from mcsgen.curves.fit import Fit
from mcsgen.model.posterior import CurvePosterior
from mcsgen.solvers.banded import spline_values
from mcsgen.solvers.shape import Shape
from mcsgen.splines.basis import SplineBasis

Rows = tuple[Array, Array, Array]  # x, y and weights


def posterior_of(fit: Fit) -> tuple[CurvePosterior, Rows, Shape]:
    """The posterior, the rows that it is of, and the fit's shape on their scale."""
    data, options, noise = fit.data, fit.options, fit.noise.for_band()
    shape, basis = fit.solution.solver.shape, fit.curve.basis
    if fit.posterior is not None:
        return fit.posterior, data.rows, shape
    fitted = spline_values(basis.knots, basis.pieces, fit.solution.coefficients, data.x)
    fitted = noise.from_fit(fitted)
    left_out = noise.discounted(data.rows[1], fitted)
    sound = data.without(left_out) if len(left_out) else data
    if noise.knots is None and not options.is_set("knots"):
        basis = SplineBasis(stated.model_knots(data, options, sound))
    if noise.normal:
        kind = stated.noise_to_estimate(options, noise)
        return stated.joint_posterior(sound, basis, kind), sound.rows, shape

    def moved(value: float) -> float:
        return float(noise.from_fit(np.array(value))) if np.isfinite(value) else value

    pins = tuple((x, moved(y)) for x, y in shape.pins)
    shape = replace(shape, low=moved(shape.low), high=moved(shape.high), pins=pins)
    rows = noise.working(data.equations(basis), fitted)
    return stated.working_posterior(data, rows, noise), (rows.x, rows.y, rows.weights), shape
