"""From observations and options to a solved fit: knots, λ, direction, then the programme."""

from dataclasses import dataclass, replace

from mcsgen.arrays import Array
from mcsgen.noise.model import NoiseModel
from mcsgen.noise.unweighted import Unweighted
from mcsgen.smoothing.adaptive import adaptive_stiffness
from mcsgen.smoothing.direction import better_sign, explained, warn_if_against
from mcsgen.smoothing.fit import Fit
from mcsgen.smoothing.lam import LamRule
from mcsgen.smoothing.observations import Observations
from mcsgen.smoothing.options import Options
from mcsgen.smoothing.refinement import with_more_knots
from mcsgen.smoothing.reweighting import reweighted, settled
from mcsgen.smoothing.scatter import Scatter
from mcsgen.smoothing.selection import Path, Selection, in_user_units, select_knot_count
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import ExactSolver, Solution
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.shape import SolverError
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
    path: Path | None = None

    def _hessian(
        self, equations: NormalEquations, rule: LamRule, stiffness: Array | float = 1.0
    ) -> Hessian:
        known = self.scatter.path if self.scatter else None
        self.path = Path.reusing(known, equations, stiffness, self.noise)
        lam, self.selection = rule.choose(self.path)
        return self.path.hessian.at(lam)

    def _signs_to_try(self, equations: NormalEquations, hessian: Hessian) -> list[int]:
        if self.options.direction != "auto":
            return [SIGNS[self.options.direction]]
        sign = int(better_sign(explained(hessian, equations.rhs[None]))[0])
        return [sign, -sign]  # pins may allow only the other one

    def solve(self, equations: NormalEquations) -> Solution:
        """λ, the direction and the solution for one set of working rows."""
        options, basis = self.options, equations.basis
        adaptive = options.penalty == "adaptive"
        # The adaptive weights must not depend on `lam`, or lam=fit.lam_ would give another curve.
        hessian = self._hessian(equations, LamRule() if adaptive else options.lam_rule)
        for sign in self._signs_to_try(equations, hessian):
            if adaptive:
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
        studied = self.scatter is not None and knots is self.data.sites
        observed = self.scatter.observed if self.scatter and studied else self.data.equations(knots)
        return reweighted(observed, self.noise, self.solve)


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


def fit_observations(
    data: Observations,
    options: Options,
    noise: NoiseModel | None = None,
    scatter: Scatter | None = None,
) -> Fit:
    """The fit that `options` ask for under `noise`, by default the paper's."""
    noise = noise or Unweighted()
    counted, smoother = _knot_count(data, options, noise), _Smoother(data, options, noise, scatter)
    solution = smoother.fit_on(data.knots(int(counted.best) if counted else options.knots))
    if not options.is_set("knots") and (finer := with_more_knots(solution, noise)) is not solution:
        solution = settled(data.equations(finer.equations.basis.knots), noise, finer)
    if noise.passes == 1:  # the others may be fitted several times, so their caller warns
        warn_if_against(solution, options.direction)
    selection = counted or smoother.selection
    selection = selection and in_user_units(selection, data.standardisation[1], len(data.x))
    path = smoother.path
    path = path if path and path.solved and path.solves(solution.equations, 1.0) else None
    return replace(Fit.of(options, data, solution, noise), selection=selection, last_path=path)
