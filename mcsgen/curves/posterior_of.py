"""The stated model's posterior for any fit's rows. It depends on nothing that a file leaves out."""

from dataclasses import replace

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves import stated
from mcsgen.curves.fit import Fit
from mcsgen.curves.observations import Observations
from mcsgen.model import dependence
from mcsgen.model.dependent import DependentPosterior
from mcsgen.model.knots import Staircase
from mcsgen.model.posterior import CurvePosterior
from mcsgen.model.responses.base import NoiseModel
from mcsgen.solvers.banded import spline_values
from mcsgen.solvers.shape import Shape
from mcsgen.splines.basis import SplineBasis

Rows = tuple[Array, Array, Array]  # x, y and weights
DEPENDENT_KNOTS, MOST_DEPENDENT_KNOTS = 36, 200  # by default, and if asked for; a step is O(J³)


def _fitted(fit: Fit, noise: NoiseModel) -> tuple[Array, Observations]:
    """The curve at the rows on the scale of `noise`, and the rows that have a say."""
    data, basis = fit.data, fit.curve.basis
    fitted = spline_values(basis.knots, basis.pieces, fit.solution.coefficients, data.x)
    left_out = noise.discounted(data.rows[1], fitted := noise.from_fit(fitted))
    return fitted, data.without(left_out) if len(left_out) else data


def dependent_posterior(fit: Fit, noise: NoiseModel) -> DependentPosterior:
    """Where the rows share errors. A family's working rows are those around the mean curve."""
    data, options, (fitted, sound) = fit.data, fit.options, _fitted(fit, noise)
    knots = stated.model_knots(data, options, sound, DEPENDENT_KNOTS)
    if len(knots) > MOST_DEPENDENT_KNOTS:
        raise ValueError(
            f"With cluster or noise='serial' a curve takes up to {MOST_DEPENDENT_KNOTS} knots, "
            f"and this one has {len(knots)}. Use fewer, or knots='auto'."
        )
    rows, sigma = sound.equations(SplineBasis(knots)), None
    kind = "constant" if data.known_sd else stated.noise_to_estimate(options, noise)
    if not noise.normal:
        rows, kind = replace(noise, profile=None).working(rows, fitted), "constant"
    if data.known_sd or not getattr(noise, "dispersed", True):
        sigma = noise.size().sigma
    stairs = (
        sound.staircase if noise.normal else Staircase.of(data.sites, rows.x, rows.y, rows.weights)
    )
    if sound.clusters is None:
        return dependence.serial(rows, stairs, kind)
    return dependence.clustered(rows, stairs, sound.clusters, kind, sigma)


def posterior_of(fit: Fit) -> tuple[CurvePosterior | DependentPosterior, Rows, Shape]:
    """The posterior, the rows that it is of, and the fit's shape on their scale."""
    data, options, noise = fit.data, fit.options, fit.noise.for_band()
    shape, basis = fit.solution.solver.shape, fit.curve.basis
    if fit.posterior is not None:
        return fit.posterior, data.rows, shape

    def moved(value: float) -> float:
        return float(noise.from_fit(np.array(value))) if np.isfinite(value) else value

    pins = tuple((x, moved(y)) for x, y in shape.pins)
    shape = replace(shape, low=moved(shape.low), high=moved(shape.high), pins=pins)
    if fit.dependent:
        return dependent_posterior(fit, noise), data.rows, shape
    fitted, sound = _fitted(fit, noise)
    if noise.knots is None and not options.is_set("knots"):
        basis = SplineBasis(stated.model_knots(data, options, sound))
    if noise.normal:
        kind = stated.noise_to_estimate(options, noise)
        return stated.joint_posterior(sound, basis, kind), sound.rows, shape
    rows = noise.working(data.equations(basis), fitted)
    return stated.working_posterior(data, rows, noise), (rows.x, rows.y, rows.weights), shape
