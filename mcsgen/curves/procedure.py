"""From observations and options to a solved fit: knots, λ, direction, then the programme."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bootstrap.adaptive import adaptive_stiffness
from mcsgen.bootstrap.lam import LamRule
from mcsgen.bootstrap.refinement import with_more_knots
from mcsgen.bootstrap.selection import Path, Selection, in_user_units, select_knot_count
from mcsgen.curves import stated
from mcsgen.curves.direction import better_sign, explained, surer_sign
from mcsgen.curves.fit import Fit
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.curves.reweighting import converged, reweighted
from mcsgen.curves.scatter import Scatter
from mcsgen.model.posterior import CurvePosterior
from mcsgen.model.responses.base import NoiseModel
from mcsgen.model.responses.unweighted import Unweighted
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import ExactSolver, Solution
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.shape import SolverError
from mcsgen.splines.basis import SplineBasis
from mcsgen.splines.conditions import SIGNS
from mcsgen.splines.knots import automatic_count, covering, distinct_values


@dataclass
class _Smoother:
    """Solves the programmes of one fit, and remembers the scores behind the last λ."""

    data: Observations
    options: Options
    noise: NoiseModel
    scatter: Scatter | None = None  # its equations and path are used again where they fit
    selection: Selection | None = None
    posterior: CurvePosterior | None = None  # of the last rows, or one that serves all
    held: bool = False  # whether it serves all
    stiffness: Array | float = 1.0  # of an earlier fit

    def _hessian(
        self, equations: NormalEquations, rule: LamRule, stiffness: Array | float = 1.0
    ) -> Hessian:
        known = self.scatter.path if self.scatter else None
        path = Path.reusing(known, equations, stiffness, self.noise)
        lam, self.selection = rule.choose(path)
        return path.hessian.at(lam)

    def _signs_to_try(self, equations: NormalEquations, hessian: Hessian) -> list[int]:
        if self.options.direction != "auto":
            return [SIGNS[self.options.direction]]
        sign = int(better_sign(explained(hessian, equations.rhs[None]))[0])
        if self.held and self.posterior and sign != self.data.staircase.sign:
            sign = surer_sign(hessian, equations, self.posterior.sigma)
        return [sign, -sign]  # pins may allow only the other one

    def _first_hessian(self, equations: NormalEquations) -> Hessian:
        if self.options.by_model:
            if not (self.held and self.posterior):
                self.posterior = stated.working_posterior(self.data, equations, self.noise)
            return stated.hessian_of(self.posterior, equations)
        # The adaptive weights must not depend on `lam`, or lam=fit.lam_ would give another curve.
        adaptive = self.options.penalty == "adaptive"
        rule = LamRule() if adaptive else self.options.lam_rule
        return self._hessian(equations, rule, self.stiffness)

    def solve(self, equations: NormalEquations) -> Solution:
        """λ, the direction and the solution for one set of working rows."""
        return self.shaped(equations, self._first_hessian(equations))

    def shaped(self, equations: NormalEquations, hessian: Hessian) -> Solution:
        """The direction and the solution."""
        options, basis = self.options, equations.basis
        for sign in self._signs_to_try(equations, hessian):
            if options.penalty == "adaptive":
                stiffness = adaptive_stiffness(equations, sign)
                hessian = self._hessian(equations, options.lam_rule, stiffness)
            shape = options.shape(self.data, sign, basis.span)
            if (shape.pins or shape.min_slope) and not shape.feasible(basis):
                continue
            try:
                return ExactSolver(hessian, shape, options.solver).fit(equations)
            except SolverError:
                # Before its cuts, the exact condition is too loose for the test above to refuse.
                if not shape.needs_cuts or replace(shape, exact=False).feasible(basis):
                    raise
        raise options.contradiction()

    def fit_on(self, knots: Array) -> Solution:
        """The solution on these knots, extended to any pins."""
        if pins := self.options.pin_positions(self.data):
            knots = covering(knots, min(pins), max(pins))
        studied = (
            self.scatter and self.scatter.observed.x is self.data.x and knots is self.data.sites
        )
        observed = self.scatter.observed if self.scatter and studied else self.data.equations(knots)
        return reweighted(observed, self.noise, self.solve)


def shaped_solution(
    data: Observations, options: Options, equations: NormalEquations, hessian: Hessian
) -> Solution:
    """The solution of a given programme, in the shape that the options ask for."""
    return _Smoother(data, options, Unweighted()).shaped(equations, hessian)


def _knot_count(data: Observations, options: Options, noise: NoiseModel) -> Selection | None:
    """The scores along the count of knots, if the options leave that count to the data."""
    knots = options.knots
    if not isinstance(knots, str) or (knots == "auto" and not options.lam_rule.unpenalised):
        return None
    distinct = len(distinct_values(data.x))
    quick = _Smoother(data, replace(options, solver="auto"), noise)

    def fit(count: int) -> tuple[Solution, float]:
        solution = quick.fit_on(data.knots(count))
        rows, coefficients = solution.equations, solution.coefficients
        if noise.passes == 1:
            return solution, float(rows.residual_squares(coefficients))
        observed = data.equations(rows.basis.knots)
        return solution, noise.loss(observed, observed.values(coefficients))

    return select_knot_count(
        fit,
        noise,
        min(automatic_count(distinct), distinct - 2),
        "gcv" if knots == "auto" else knots,
        options.cv_folds,
    )


def _by_model(
    data: Observations, options: Options, noise: NoiseModel, scatter: Scatter | None
) -> Fit:
    """With the stiffness of the stated model, and a λ that means what the paper's does."""
    sound, joint = scatter.source if scatter and scatter.source else (data, None)
    knots, kind = stated.model_knots(data, options, sound), stated.noise_to_estimate(options, noise)
    if joint is None or not np.array_equal(knots, joint.basis.knots):
        basis, joint = SplineBasis(knots), None
    else:
        basis = joint.basis
    if not noise.normal or not (isinstance(options.noise, str) or data.known_sd):
        joint = None  # the noise is settled already
    elif joint is None or kind == "constant":
        joint = stated.joint_posterior(sound, basis, kind)
    smoother = _Smoother(data, options, noise)
    smoother.posterior, smoother.held = joint, joint is not None
    observed = data.equations(basis)
    if joint and sound is data and np.ptp(joint.profile.log_variance) < 1e-12:
        observed.summed_already(joint.programme[0].gram, joint.programme[1])
    solution = reweighted(observed, noise, smoother.solve)
    assert smoother.posterior is not None
    rows, sites = solution.equations, data.knots(options.knots)
    if not noise.normal:
        uniform = Path(NormalEquations(SplineBasis(sites), rows.x, rows.y, rows.weights))
    elif scatter and not options.is_set("knots"):
        uniform = Path.reusing(scatter.path, scatter.observed)
    else:
        uniform = Path(sound.equations(sites if options.is_set("knots") else sound.sites))
    solution = stated.at_equivalent_lam(solution, uniform, smoother.posterior.df)
    noise = replace(
        noise, knots=basis.knots, stiffness=np.asarray(solution.solver.hessian.stiffness)
    )
    selection = stated.scores_along_lam(solution, noise)
    return replace(
        Fit.of(options, data, solution, noise),
        selection=selection,
        posterior=joint if sound is data else None,
    )


def _by_paper(
    data: Observations, options: Options, noise: NoiseModel, scatter: Scatter | None
) -> Fit:
    """With one λ, given or chosen by a criterion."""
    counted, smoother = _knot_count(data, options, noise), _Smoother(data, options, noise, scatter)
    solution = smoother.fit_on(data.knots(int(counted.best) if counted else options.knots))
    if not options.is_set("knots") and (finer := with_more_knots(solution, noise)) is not solution:
        solution = converged(data.equations(finer.equations.basis.knots), noise, finer)
    noise = replace(noise, knots=None, stiffness=None)
    return replace(Fit.of(options, data, solution, noise), selection=counted or smoother.selection)


def _carries_stiffness(data: Observations, options: Options) -> bool:
    """Whether λ comes with the `noise_` of a fit by the model, whose knots suit these rows."""
    if isinstance(options.noise, str) or (knots := options.noise.knots) is None:
        return False
    reach = [data.sites[0], data.sites[-1], *options.pin_positions(data)]
    same = not options.is_set("knots") or (
        not isinstance(options.knots, str) and np.array_equal(data.knots(options.knots), knots)
    )
    asked = bool(options.lam_rule.given) and not options.is_set("penalty")
    return asked and same and knots[0] <= min(reach) and max(reach) <= knots[-1]


def _again(data: Observations, options: Options, noise: NoiseModel, _: Scatter | None) -> Fit:
    """With the knots and the stiffness of an earlier fit."""
    earlier = cast(Any, options.noise)
    noise = replace(noise, knots=earlier.knots, stiffness=earlier.stiffness)
    smoother = _Smoother(data, options, noise, stiffness=earlier.stiffness)
    return Fit.of(options, data, smoother.fit_on(earlier.knots), noise)


def fit_observations(
    data: Observations,
    options: Options,
    noise: NoiseModel | None = None,
    scatter: Scatter | None = None,
) -> Fit:
    """The fit that `options` ask for under `noise`, by default with the rows as they are."""
    by = (
        _by_model
        if options.by_model
        else _again
        if _carries_stiffness(data, options)
        else _by_paper
    )
    fit = by(data, options, noise or Unweighted(), scatter)
    scale = data.standardisation[1]
    return replace(
        fit, selection=fit.selection and in_user_units(fit.selection, scale, len(data.x))
    )
