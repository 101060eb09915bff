"""From observations and options to a solved fit: knots, λ, direction, then the programme."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcsgen.arrays import Array
from mcsgen.fitting.adaptive import adaptive_stiffness
from mcsgen.fitting.curve import Curve
from mcsgen.fitting.observations import Observations
from mcsgen.fitting.options import Options
from mcsgen.fitting.selection import Path, Selection, in_user_units, select_knot_count
from mcsgen.solvers import active_set
from mcsgen.solvers.problem import Problem, Solution
from mcsgen.solvers.sample import Sample
from mcsgen.solvers.shape import SolverError
from mcsgen.solvers.system import System
from mcsgen.splines.conditions import SIGNS
from mcsgen.splines.knots import automatic_count, covering, distinct_values

DIRECTIONS = {sign: direction for direction, sign in SIGNS.items()}


@dataclass(frozen=True, eq=False)
class Fit:
    """A solution together with the data that it came from."""

    data: Observations
    solution: Solution
    selection: Selection | None = None

    @cached_property
    def path(self) -> Path:
        """The path along λ with the uniform penalty."""
        return Path(self.solution.sample)

    def curve(self, options: Options) -> Curve:
        """The solution in the user's units."""
        low, high = options.limits()
        coefficients = self.data.restore(self.solution.coefficients)
        if not self.solution.problem.shape.needs_cuts:
            coefficients = np.clip(coefficients, low, high)
        basis = self.solution.sample.basis
        return Curve(basis, coefficients, self.data.axis, options.extrapolation, low, high)


def explained(system: System, rhs: Array, lams: Array | None = None) -> Array:
    """(2, m): how far the best increasing and decreasing fits lower the objective."""
    return np.array([(active_set.solve(system, s, rhs, lams) * rhs).sum(axis=1) for s in (1, -1)])


def better_sign(gains: Array) -> Array:
    """The direction that explains more; increasing where they are level."""
    return np.where(gains[1] > gains[0] * (1 + 1e-9), -1, 1)


def _smoothness(
    sample: Sample, options: Options, stiffness: Array | float
) -> tuple[System, Selection | None]:
    if not isinstance(options.lam, str):
        return System(sample.basis, sample.gram, float(options.lam), stiffness), None
    selection = Path(sample, stiffness).select(options.lam, options.cv_folds)
    return System(sample.basis, sample.gram, selection.best, stiffness), selection


def _signs_to_try(sample: Sample, options: Options, system: System) -> list[int]:
    if options.direction != "auto":
        return [SIGNS[options.direction]]
    sign = int(better_sign(explained(system, sample.rhs[None]))[0])
    return [sign, -sign]  # pins may allow only the other one


def _fit_on(data: Observations, options: Options, knots: Array) -> Fit:
    if pins := options.pin_positions(data):
        knots = covering(knots, min(pins), max(pins))
    sample = data.sample(knots)
    adaptive = options.penalty == "adaptive"
    # The adaptive weights must not depend on `lam`, or lam=fit.lam_ would give another curve.
    system, selection = _smoothness(sample, Options() if adaptive else options, 1.0)
    for sign in _signs_to_try(sample, options, system):
        if adaptive:
            system, selection = _smoothness(sample, options, adaptive_stiffness(sample, sign))
        shape = options.shape(data, sign, sample.basis.span)
        if (shape.pins or shape.min_slope) and not shape.feasible(sample.basis):
            continue
        try:
            return Fit(data, Problem(system, shape, options.solver).fit(sample), selection)
        except SolverError:
            # Before its cuts, the exact condition is too loose for the test above to refuse.
            if not shape.needs_cuts or replace(shape, exact=False).feasible(sample.basis):
                raise
    raise options.contradiction()


def _warn_if_against(solution: Solution) -> None:
    sample, sign = solution.sample, solution.problem.shape.sign
    wanted, opposite = explained(solution.problem.system, sample.rhs[None])[::sign, 0]
    if opposite > 4 * wanted + 1e-9 * sample.total_squares:
        warnings.warn(
            f"The data run against direction={DIRECTIONS[sign]!r}, so the fit is flat or nearly "
            f"so. Use direction={DIRECTIONS[-sign]!r} or 'auto'.",
            stacklevel=4,
        )


def fit_observations(data: Observations, options: Options) -> Fit:
    """The fit that `options` ask for."""
    knots, counted = options.knots, None
    if isinstance(knots, str) and (knots != "auto" or options.lam == 0):
        distinct = len(distinct_values(data.x))
        quick = replace(options, solver="auto")
        counted = select_knot_count(
            lambda count: _fit_on(data, quick, data.knots(count)).solution,
            min(automatic_count(distinct), distinct - 2),
            "gcv" if knots == "auto" else knots,
            options.cv_folds,
        )
        knots = int(counted.best)
    fit = _fit_on(data, options, data.knots(knots))
    if options.direction in ("increasing", "decreasing"):
        _warn_if_against(fit.solution)
    if selection := counted or fit.selection:
        return replace(
            fit, selection=in_user_units(selection, data.standardisation[1], len(data.x))
        )
    return fit
