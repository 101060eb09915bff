"""A quantile curve. A fit of the mean gives its first guess, and the density of y around it."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from mcsgen.arrays import Array
from mcsgen.curves.fit import Fit
from mcsgen.curves.noise_choice import choose_noise
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.curves.procedure import fit_observations
from mcsgen.curves.scatter import Scatter
from mcsgen.model.responses.quantile import Quantile
from mcsgen.model.ties import piled
from mcsgen.solvers.banded import spline_values
from mcsgen.splines.conditions import DIRECTIONS

ROUNDING = 0.5  # it holds this times the root of the rows beyond the quantile, on each side


def _sparsity(errors: Array, share: float, sigma: float) -> tuple[float, float]:
    """1 over the density at a quantile, by Hall and Sheather's window; and the rows in that."""
    z, n = ndtri(share), len(errors)
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    reach = (1.96**2 * 1.5 * density**2 / (2 * z**2 + 1) / n) ** (1 / 3)
    ends = np.clip([share - reach, share + reach], 0.5 / n, 1 - 0.5 / n)
    ends = ends if np.ptp(ends) > 2 / n else np.clip(share + np.array([-2, 2]) / n, 0, 1)
    found = np.ptp(np.quantile(errors, ends)) / np.ptp(ends)
    # Rounded or exact y may tie throughout the window.
    return float(max(found, 0.1 * sigma, 1e-6)), float(n * np.ptp(ends))


def _mean(scatter: Scatter, x: Array) -> Array:
    """The unconstrained fit of the mean, level beyond its knots."""
    path, basis = scatter.path, scatter.path.equations.basis
    coefficients = path.solution_near(path.select("auto").best)
    return spline_values(basis.knots, basis.pieces, coefficients, np.clip(x, *basis.knots[[0, -1]]))


def _objective(fit: Fit) -> float:
    solution, rows = fit.solution, fit.data.equations(fit.curve.basis)
    loss = fit.noise.loss(rows, rows.values(solution.coefficients))
    return loss + solution.solver.hessian.penalty(solution.coefficients)


def _in_better_direction(
    data: Observations, options: Options, noise: Quantile, scatter: Scatter
) -> Fit:
    """The working rows show only which side of a first guess y is on, so the loss must decide."""
    fit = fit_observations(data, options, noise, scatter)
    shape, level = fit.solution.solver.shape, scatter.cells.level
    steep = shape.sign * (fit.solution.coefficients[-1] - fit.solution.coefficients[0])
    if options.direction != "auto" or steep > abs(level[-1] - level[0]) / 2:
        return fit
    try:
        turned = replace(options, direction=DIRECTIONS[-shape.sign])
        other = replace(fit_observations(data, turned, noise, scatter), options=options)
    except ValueError:  # pins may allow only one
        return fit
    return min(fit, other, key=_objective)


def quantile_fit(data: Observations, options: Options, rest: Observations, scatter: Scatter) -> Fit:
    """`scatter` is that of `rest`, the rows without any gross outliers."""
    share, earlier, n = float(options.quantile or 0), options.noise, len(data.x)
    if isinstance(earlier, Quantile):
        profile, weighted = earlier.profile, earlier.weighted
    else:
        mean = choose_noise(rest, replace(options, quantile=None), scatter)
        profile, weighted = mean.profile, mean.size().weighted
    data = replace(data, fixed_scale=rest.standardisation)
    at_rows, at_sites = _mean(scatter, data.x), _mean(scatter, data.sites)

    def scale(x: Array) -> Array:
        return np.sqrt(profile.variance(x)) if profile and profile.matters else np.ones(len(x))

    errors = (data.standardise(data.y) - at_rows) / scale(data.x)
    free = ~piled(data.y)  # clipped rows say nothing of the density
    sparsity, rows = _sparsity(
        errors[free] if free.sum() >= 6 else errors,
        share,
        scatter.sigma / np.sqrt(data.weights.mean()),
    )
    sigma = sparsity * np.sqrt(share * (1 - share) * data.weights.mean())
    noise = Quantile(
        profile, share, weighted, sparsity,
        rounding=ROUNDING * sparsity * np.sqrt(min(share, 1 - share) / n),
        sigma=sigma,
        dof=max(rows / 2, 3.0),
        guess=np.array([data.sites, at_sites + np.quantile(errors, share) * scale(data.sites)]),
    )  # fmt: skip
    fit = _in_better_direction(data, options, noise, scatter)
    sigma = float(errors.std() * data.standardisation[1])  # of y, not of the working rows
    return replace(fit, statistics=fit.statistics._replace(sigma=sigma))
