"""The fit that the default band is drawn around."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.noise.model import NoiseModel
from mcsgen.smoothing.adaptive import adaptive_stiffness
from mcsgen.smoothing.fit import Fit
from mcsgen.smoothing.refinement import refined, refined_if_better
from mcsgen.smoothing.selection import Path
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import Solution
from mcsgen.solvers.hessian import Hessian


class Roughening(NamedTuple):
    """How much rougher than the automatic fit the pilot is."""

    factor: float  # divides the automatic λ, which may be smaller still to give ...
    least_df: float  # ... the unconstrained spline this many degrees of freedom
    adaptation: float = 0.0  # the power of the adaptive penalty's stiffness


FEW_SITES, MANY_SITES = 12, 40
UNEVEN = 20  # the ratio of the greatest weight to the least
JUMP = 3.0  # the fall in the objective, in variances, that earns more knots


def _roughening(rows: NormalEquations, sites: int) -> Roughening:
    if rows.weights.max() > UNEVEN * rows.weights.min():  # light rows are smoothed the most
        return Roughening(20, min(9, 0.9 * sites))
    if sites <= FEW_SITES:  # smoothing leaves little bias at them, and `gaps` allows for the rest
        return Roughening(3.5, (sites + 1) / 2)
    return Roughening(8, 8.5, 0.6) if sites >= MANY_SITES else Roughening(10, min(9, 0.6 * sites))


def _lam(path: Path, rule: Roughening) -> float:
    rows = path.equations
    lam = min(path.select("auto").best / rule.factor, path.lam_for_df(rule.least_df))
    spare = max(1.0, rows.n / 5)  # residual degrees of freedom to estimate the noise from
    if np.nanmax(path.df) > rows.n - spare:
        lam = max(lam, path.lam_for_df(max(rows.n - spare, 2.0)))
    return lam


def has_jumps(pilot: Solution, sites: Array) -> bool:
    """Whether the curve is too abrupt for a knot at each of many sites."""
    return FEW_SITES < len(sites) < len(pilot.equations.basis.widths) / 2


def undersmoothed(fit: Fit, noise: NoiseModel) -> Solution:
    """A rougher fit, whose bias is small beside its noise, so that a band around it covers."""
    solution, sites = fit.solution, len(fit.data.sites)
    rows, solver = solution.equations, solution.solver
    if noise is not fit.noise:
        rows = noise.working(rows, None)
    if fit.options.lam_rule.unpenalised:
        return solver.fit(rows)
    stiffness: Array | float = 1.0
    if (rule := _roughening(rows, sites)).adaptation:
        stiffness = adaptive_stiffness(rows, solver.shape.sign) ** rule.adaptation
    lam = _lam(Path(rows, stiffness, noise), rule)
    if fit.options.lam_rule.given is not None and rows is solution.equations:
        lam = min(lam, solver.hessian.lam)  # the band is no smoother than the curve asked for
    pilot = replace(solver, hessian=Hessian(rows.basis, rows.gram, lam, stiffness)).fit(rows)
    if fit.options.is_set("knots") or len(rows.basis.knots) > sites + 2:
        return pilot
    return refined(pilot) if sites <= FEW_SITES else refined_if_better(pilot, JUMP)
