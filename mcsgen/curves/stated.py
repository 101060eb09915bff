"""The stated model for a fit's rows and options: its knots, its posterior and its λ."""

from dataclasses import replace

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bootstrap.selection import Path, Selection
from mcsgen.curves.neighbours import MOST_SORTED, is_formula
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.model.knots import Staircase
from mcsgen.model.posterior import CurvePosterior, estimate
from mcsgen.model.responses.base import NoiseModel
from mcsgen.model.ties import piled
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import Solution
from mcsgen.solvers.hessian import Hessian
from mcsgen.splines.basis import SplineBasis
from mcsgen.splines.knots import covering

MULTIPLES = np.exp(np.arange(-16, 16) * 0.45)  # of λ, at which `selection_` shows the score


def model_knots(
    data: Observations, options: Options, sound: Observations, most: int | None = None
) -> Array:
    """Those asked for, or else the model's for the `sound` rows. They reach all rows and pins."""
    knots = (
        sound.staircase.knots(most) if isinstance(options.knots, str) else data.knots(options.knots)
    )
    reach = [data.sites[0], data.sites[-1], *options.pin_positions(data)]
    return covering(knots, min(reach), max(reach))


def noise_to_estimate(options: Options, noise: NoiseModel) -> str:
    """The `noise` argument of `joint_posterior` for a fit."""
    return (
        "constant" if noise.profile is None else "varying" if options.noise == "varying" else "auto"
    )


def _is_formula(data: Observations) -> bool:
    """Then the residuals are only what the knots miss, which is no reason to miss more."""
    rows = np.flatnonzero(data.x <= data.sites[-1 if len(data.x) < MOST_SORTED else 1])
    rows = rows[np.argsort(data.x[rows])]
    x, y = data.x[rows], data.y[rows]
    tied = piled(y).any() or 2 * len(np.unique(y)) < len(np.unique(x))
    return is_formula(x, y) and not tied


def joint_posterior(data: Observations, basis: SplineBasis, noise: str) -> CurvePosterior:
    """For normal errors that are known, "constant", "varying", or either."""
    if data.known_sd:
        return estimate(basis, data.staircase, *data.rows, sigma=1 / data.standardisation[1])
    found = estimate(basis, data.staircase, *data.rows, noise)
    if noise == "auto" and (found.profile.matters or found.sigma < 1e-4) and _is_formula(data):
        return estimate(basis, data.staircase, *data.rows)
    return found


def working_posterior(
    data: Observations, rows: NormalEquations, noise: NoiseModel
) -> CurvePosterior:
    """For working rows, whose weights `noise` has settled."""
    stairs = Staircase.of(data.sites, rows.x, rows.y, rows.weights)
    return estimate(rows.basis, stairs, rows.x, rows.y, rows.weights, sigma=noise.size().sigma)


def hessian_of(posterior: CurvePosterior, rows: NormalEquations) -> Hessian:
    """The rows' programme with the posterior's stiffness, whose geometric mean is λ."""
    lam = float(np.exp(np.log(posterior.stiffness).mean()))
    return Hessian(rows.basis, rows.gram, lam, posterior.stiffness / lam)


def at_equivalent_lam(solution: Solution, uniform: Path, df: float) -> Solution:
    """The same solution, whose λ is the one that gives the uniform penalty `df`."""
    hessian, lam = solution.solver.hessian, uniform.lam_for_df(df)
    hessian = replace(hessian, lam=lam, stiffness=hessian.stiffness * (hessian.lam / lam))
    return replace(solution, solver=replace(solution.solver, hessian=hessian))


def scores_along_lam(solution: Solution, noise: NoiseModel) -> Selection:
    """The REML score of multiples of the model's stiffness."""
    rows, hessian = solution.equations, solution.solver.hessian
    lams: Array = hessian.lam * MULTIPLES
    solutions, logdet = hessian.path(rows.rhs, lams)
    objective = np.maximum(rows.total_squares - solutions @ rows.rhs, 1e-14 * rows.total_squares)
    scores = noise.deviance(objective + 1e-300, rows.n - 2) + logdet
    scores -= (rows.basis.n_basis - 2) * np.log(lams)
    usable = np.isfinite(scores)
    return Selection("lam", "auto", lams[usable], scores[usable], hessian.lam)
