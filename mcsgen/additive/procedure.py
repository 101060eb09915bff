"""From terms and rows to a solved model: the knots, the variances, then the joint programme."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcsgen.additive.blurred import Blurred
from mcsgen.additive.noise import NoiseStudy, NoiseSum
from mcsgen.additive.problem import Problem, Sample
from mcsgen.additive.programme import JointProgramme, Variances
from mcsgen.additive.terms import NeedlessColumnError, Term
from mcsgen.additive.variances import estimated, first_variances, staircases, straight
from mcsgen.arrays import Array
from mcsgen.curves import family_fit
from mcsgen.curves.options import FAMILIES
from mcsgen.curves.reweighting import EXACT, ROUGH
from mcsgen.model.responses.base import NoiseModel
from mcsgen.model.responses.constant import ConstantNoise
from mcsgen.model.responses.family import Family
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.shape import SolverError
from mcsgen.splines.basis import SplineBasis

SHARED_KNOTS, MOST_KNOTS, ALL_KNOTS = 80, 48, 600  # for a few curves; for one; for very many
ROUNDS, SETTLED = 8, 0.1  # a round's change in the sum, over that sum's own error, squared
NEAR = 0.7  # the same, where the rows keep their weights and the terms hardly affect each other
HEED = 0.5  # the fit weights by this power of 1 / variance; no sum is exact where it is quiet
CERTAIN = 1e-7  # the variance of a typical row's events, below which the fit has run away


class Solved(NamedTuple):
    """The coefficients in standardised y, and the programme of their working rows."""

    noise: NoiseModel
    along: NoiseSum
    coefficients: Array
    programme: JointProgramme
    first: Array  # the sum at the rows by the first fit, which is too stiff to follow an outlier

    @property
    def fitted(self) -> Array:
        """The sum at the rows."""
        return self.programme.problem.values(self.coefficients)

    @property
    def df(self) -> float:
        """The trace of the hat matrix."""
        return float(1 + self.programme.term_df.sum())

    def sigma(self, rows: NormalEquations) -> float:
        """The noise of such a row of weight 1; NaN if the sum passes through every row."""
        squares, left = rows.weights @ (rows.y - self.fitted) ** 2, rows.n - self.df
        return float(np.sqrt(squares / left)) if left > 1e-2 else np.nan


def level_doubt(problem: Problem, rows: NormalEquations, variances: Variances) -> Array:
    """The variance, over σ², of the random terms at each row, given the other terms."""
    total = np.zeros(rows.n)
    for at, variance in variances.levels.items():
        level = problem.sample.columns[at].astype(int)
        total += 1 / (np.bincount(level, rows.weights) + 1 / variance)[level]
    return total


def blurred(
    noise: NoiseModel, problem: Problem, rows: NormalEquations, variances: Variances
) -> NoiseModel:
    """The model that gives the working rows, where the last ones were `rows`."""
    if noise.normal or not variances.levels:
        return noise
    return Blurred(family=noise, doubt=np.sqrt(level_doubt(problem, rows, variances)))


def weighted(
    problem: Problem, along: NoiseSum, fitted: Array, power: float = 1.0
) -> NormalEquations:
    """The rows, with their weights over this power of the relative variance."""
    rows, sample = problem.observed, problem.sample
    if not along.profiles:
        return rows
    variance = along.variance(sample.columns, sample.responses.restore(fitted))
    return NormalEquations(rows.basis, rows.x, rows.y, rows.weights / variance**power)


def _with_knots(first: Problem, noise: NoiseModel) -> tuple[Problem, Array]:
    """The problem whose knots are dense where a first fit rises, and that fit."""
    equations = first.equations(noise.working(first.observed, None))
    programme = JointProgramme(first, equations, first_variances(first, equations))
    found, programme = programme.converged(first.observed, noise, programme.solution, 1.0)
    terms, count = list(first.terms), max(len(first.curved), 1)
    most = min(max(6 * first.observed.n**0.2, SHARED_KNOTS / count), ALL_KNOTS / count, MOST_KNOTS)
    for at, stairs in staircases(programme).items():
        terms[at] = replace(first.curved[at], basis=SplineBasis(stairs.knots(max(round(most), 6))))
    return Problem(terms, first.sample) if first.curved else first, first.values(found)


def _solve(problem: Problem, noise: NoiseModel, first: Array) -> Solved:
    """Estimate the variances for the working rows, and reweight, until the sum stands."""
    observed, sigma, along = problem.observed, noise.size().sigma, NoiseSum()
    study, response = NoiseStudy(problem) if noise.normal else None, noise
    equations, fitted = problem.equations(noise.working(observed, first)), first
    variances, last = first_variances(problem, equations), None
    for left in reversed(range(ROUNDS)):
        variances = estimated(problem, equations, variances, sigma).variances
        programme = JointProgramme(problem, equations, variances).directed()
        same = last is not None and (last.programme.signs == programme.signs).all()
        start = last.coefficients if last and same else programme.solution
        found = Solved(noise, along, *programme.converged(observed, response, start, ROUGH), first)
        rows, before, fitted = found.programme.equations.rows, fitted, found.fitted
        squares = rows.weights * (rows.y - fitted) ** 2
        moved = (
            rows.weights @ (fitted - before) ** 2 / ((sigma or 0) ** 2 or squares.mean() + 1e-13)
        )
        df = problem.lines.count + 4 * len(problem.curved)
        if not left or (last and moved < SETTLED * df):
            break
        last, equations = found, found.programme.equations
        if study:
            dof = np.maximum(1 - rows.weights * level_doubt(problem, rows, variances), 0.01)
            dof *= max(1 - df / rows.n, 0.01)
            squares = observed.weights * (rows.y - fitted) ** 2
            along = study(problem.sample.responses.restore(fitted), squares, dof, along)
            if not (along.profiles or found.along.profiles) and moved < NEAR * df:
                break
            equations = problem.equations(weighted(problem, along, fitted, HEED))
        elif (response := blurred(noise, problem, rows, variances)) is not noise:
            equations = problem.equations(response.working(observed, fitted))
    exact = found.programme.converged(observed, response, found.coefficients, EXACT)
    return Solved(noise, along, *exact, first)


def _finite(problem: Problem, noise: Family, first: Array) -> Solved:
    """The fit, with an imagined event if the terms could separate the outcomes ever better."""
    observed = problem.observed
    if observed.y.max() > noise.link.low and observed.y.min() < noise.link.high:
        try:
            solved = _solve(problem, noise, first)
            variances = noise.variance(noise.link.inverse(solved.fitted))
            if variances.min() * observed.weights.mean() > CERTAIN:
                return solved
        except SolverError:
            pass  # it has run away
    return _solve(problem, _padded(problem, noise), first)


def _padded(problem: Problem, noise: Family) -> Family:
    return replace(noise, padding=family_fit.SEPARATED_ROWS / problem.observed.total_weight)


def _in_family(problem: Problem, family: type[Family]) -> Solved:
    data = problem.sample.responses
    noise = family(
        dispersed=not family_fit.whole_events(data),
        band_padding=family_fit.BAND_ROWS / max(problem.observed.total_weight, 40),
    )
    problem, first = _with_knots(problem, _padded(problem, noise))
    if noise.dispersed or family_fit.single_outcomes(data, noise):
        return _finite(problem, noise, first)
    # The test needs a fit that has not taken the excess for shape.
    dispersed = _finite(problem, replace(noise, dispersed=True), first)
    if family_fit.exceeds_family(data, noise, dispersed.fitted, dispersed.df):
        return dispersed
    return _finite(problem, noise, first)


def solve_terms(terms: Sequence[Term], sample: Sample, family: str) -> Solved:
    """Minimise the family's deviance and the terms' penalties, with each monotone term in order."""
    problem = Problem(terms, sample)
    if pair := problem.lines.copies():
        first, second = (terms[at].name for at in pair)
        raise NeedlessColumnError(
            second,
            f"Columns {first!r} and {second!r} are copies of each other, up to their units or "
            "labels, so their effects cannot be told apart.",
        )
    if family in FAMILIES:
        return _in_family(problem, FAMILIES[family])
    noise, own = ConstantNoise(), problem.equations(problem.observed)
    lines = JointProgramme(problem, own, straight(problem, own))
    residuals = own.rows.y - (fitted := problem.values(lines.solution))
    if own.rows.weights @ residuals**2 < EXACT * own.rows.total_weight:  # nothing to bend for
        return Solved(noise, NoiseSum(), (lines := lines.directed()).solution, lines, fitted)
    problem, fitted = _with_knots(problem, noise)
    return _solve(problem, noise, fitted)
