"""The fit that the default band is drawn around."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.noise.model import NoiseModel
from mcsgen.smoothing.adaptive import adaptive_stiffness
from mcsgen.smoothing.fit import Fit
from mcsgen.smoothing.refinement import FEW_SITES, refined, refined_if_better
from mcsgen.smoothing.reweighting import ROUGH, settled
from mcsgen.smoothing.selection import Path
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import ExactSolver, Solution


class Roughening(NamedTuple):
    """How much rougher than the automatic fit the pilot is."""

    factor: float  # divides the automatic λ, which may be smaller still to give ...
    least_df: float  # ... the unconstrained spline this many degrees of freedom
    adaptation: float = 0.0  # the power of the adaptive penalty's stiffness


MANY_SITES = 40
UNEVEN = 20  # the ratio of the greatest weight to the least
JUMP = 3.0  # the fall in the objective, in variances, that earns more knots


def _roughening(rows: NormalEquations, sites: int, noise: NoiseModel) -> Roughening:
    if not noise.gcv_share:  # a row says little, and an adaptive penalty would follow its noise
        return Roughening(10, min(5, 0.6 * sites))
    if rows.weights.max() > UNEVEN * rows.weights.min():  # light rows are smoothed the most
        return Roughening(20, min(9, 0.9 * sites))
    if sites <= FEW_SITES:  # smoothing leaves little bias at them, and `gaps` allows for the rest
        return Roughening(3.5, max(sites / 2, 2.5))
    return Roughening(8, 8.5, 0.6) if sites >= MANY_SITES else Roughening(10, min(9, 0.6 * sites))


def _lam(path: Path, rule: Roughening, noise: NoiseModel) -> float:
    rows = path.equations
    lam = min(path.select("auto").best / rule.factor, path.lam_for_df(rule.least_df))
    spare = max(1.0, rows.n / 5)  # residual degrees of freedom to estimate the noise from
    if noise.size().sigma is None and np.nanmax(path.df) > rows.n - spare:
        lam = max(lam, path.lam_for_df(max(rows.n - spare, 2.0)))
    return lam


def has_jumps(pilot: Solution, sites: Array) -> bool:
    """Whether the curve is too abrupt for a knot at each of many sites."""
    return FEW_SITES < len(sites) < len(pilot.equations.basis.widths) / 2


def _restated(fit: Fit, noise: NoiseModel) -> tuple[NormalEquations, ExactSolver]:
    """The fit's programme as the band's noise model sees it."""
    solution, shape = fit.solution, fit.solution.solver.shape
    if noise is fit.noise:
        return solution.equations, solution.solver
    observed = fit.data.equations(fit.curve.basis.knots)
    coefficients = noise.from_fit(solution.coefficients)
    rows = noise.working(observed, observed.values(coefficients))

    def moved(value: float) -> float:
        return float(noise.from_fit(np.array(value))) if np.isfinite(value) else value

    pins = tuple((x, moved(y)) for x, y in shape.pins)
    shape = replace(shape, low=moved(shape.low), high=moved(shape.high), pins=pins)
    return rows, replace(solution.solver, shape=shape)


def undersmoothed(fit: Fit, noise: NoiseModel, stiffer: float = 1.0) -> Solution:
    """A rougher fit, whose bias is small beside its noise, so that a band around it covers.

    `stiffer` multiplies its λ, up to the automatic one.
    """
    (rows, solver), sites = _restated(fit, noise), len(fit.data.sites)
    if fit.options.lam_rule.unpenalised:
        pilot = fit.solution if noise is fit.noise else solver.fit(rows)
    else:
        stiffness: Array | float = 1.0
        if (rule := _roughening(rows, sites, noise)).adaptation:
            stiffness = (
                adaptive_stiffness(rows, solver.shape.sign, fit.last_path) ** rule.adaptation
            )
        lam = _lam(path := Path.reusing(fit.last_path, rows, stiffness, noise), rule, noise)
        lam = max(lam, min(stiffer * lam, path.select("auto").best))
        if (
            fit.options.lam_rule.given is not None
            and noise.size().weighted == fit.noise.size().weighted
        ):
            lam = min(lam, solver.hessian.lam)  # the band is no smoother than the curve asked for
        solver = replace(solver, hessian=path.hessian.at(lam))
        if fit.options.is_set("knots") or len(rows.basis.knots) > sites + 2:
            pilot = solver.fit(rows)
        elif sites <= FEW_SITES:
            pilot = refined(rows, solver)
        else:
            pilot = refined_if_better(solver.fit(rows), noise, JUMP)
    if noise.passes == 1:
        return pilot
    return settled(fit.data.equations(pilot.equations.basis.knots), noise, pilot, ROUGH)
