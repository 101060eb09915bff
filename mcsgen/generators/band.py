"""A generator's band, and its estimate of its own error."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator as Random

from mcsgen.arrays import Array
from mcsgen.bootstrap.replicates import Replicates, entropy_from, stream
from mcsgen.bootstrap.resampling import Parametric
from mcsgen.bootstrap.rules import percentile
from mcsgen.generators.binding import Binding
from mcsgen.intervals.request import BandRequest, band_points
from mcsgen.intervals.result import Band
from mcsgen.solvers.exact import Solution
from mcsgen.splines.basis import subdivided

CHECKED = 31  # replicates; with the fit they fill the exact solver's lanes twice
TOLERATED_ERROR = 0.035  # of the band's half-width; it costs about 0.02 of Jaccard overlap


def _responses_with(rhs: Array, scheme: Parametric, rng: Random) -> Array:
    """New responses (m, n) whose BᵀWy is `rhs`, so that every network meets the same draws."""
    equations = scheme.equations
    y = equations.values(scheme.solution.coefficients) + scheme.noise(rng, len(rhs))
    inverse = np.linalg.pinv(scheme.solution.solver.hessian.dense_gram(), 1e-12, hermitian=True)
    return y + (rhs - equations.project(y)) @ inverse @ equations.basis.matrix(equations.x).T


def checked_band(
    binding: Binding,
    network: Callable[[Array, Array | None], Array],
    reads_y: bool,
    lam: float,
    x: Any,
    request: BandRequest,
) -> tuple[Band, float]:
    """The band, and the mean error of a few replicates as a share of its half-width.

    `network` maps rows of BᵀWy and, if it `reads_y`, of y to coefficients at this λ.
    """
    equations, solver = binding.equations, binding.solver(lam)

    size = equations.basis.n_basis

    def solve(inputs: Array) -> Array:
        """Rows of BᵀWy, each followed by y for a network that reads it."""
        return network(inputs[:, :size], inputs[:, size:] if reads_y else None)

    observed = np.append(equations.rhs, equations.y if reads_y else [])
    fit = Solution(equations, solver, solve(observed[None])[0])
    scheme, entropy = Parametric(fit), entropy_from(request.random_state)
    checked: list[tuple[Array, Array]] = []

    def draw(rng: Random, count: int) -> Array:
        rhs = scheme.draw_rhs(rng, count)
        return np.hstack((rhs, _responses_with(rhs, scheme, rng))) if reads_y else rhs

    def refit(inputs: Array) -> Array:
        found = solve(inputs)
        if not checked:
            checked.append((inputs[:CHECKED, :size], found[:CHECKED]))
        return found

    curve = binding.curve(fit)
    shown, numbers = band_points(curve, x)
    replicates = Replicates(draw, request.n_boot, size, entropy, threaded=False, solve=refit)
    limits = percentile(replicates, curve.points(numbers), request.level)
    lower, upper = binding.data.restore(limits)
    if not checked:  # no points were asked for
        refit(draw(stream(entropy), CHECKED))

    # The exact solver returns only points that meet the optimality conditions.
    rhs, found = checked[0]
    optimal = solver.solve(np.vstack((equations.rhs, rhs)))
    errors, shares = np.vstack((fit.coefficients, found)) - optimal, []
    for where in (curve.grid(100), subdivided(equations.basis.knots, 0)):
        points = curve.points(where)
        missed, half_width = np.abs(points.values(errors)), 2 * points.values(optimal).std(axis=1)
        shares.append(np.mean((missed[:, 0] + missed[:, 1:].mean(axis=1)) / (half_width + 1e-4)))
    return Band(shown, curve.values(numbers), lower, upper, request.level), float(max(shares))
