"""From terms and rows to a solved model: each λ, each direction, then the joint programme."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcsgen.additive import cautions
from mcsgen.additive.fit import AdditiveFit, Effect
from mcsgen.additive.problem import Problem, Sample
from mcsgen.additive.programme import Equations, JointProgramme
from mcsgen.additive.reml import choose_lams
from mcsgen.additive.terms import MONOTONE, SplineTerm, Term
from mcsgen.arrays import Array
from mcsgen.curves import family_fit
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import FAMILIES
from mcsgen.curves.reweighting import EXACT, ROUGH, SAME_LAM
from mcsgen.model.responses.base import NoiseModel
from mcsgen.model.responses.constant import ConstantNoise
from mcsgen.model.responses.family import Family
from mcsgen.solvers.shape import SolverError
from mcsgen.splines.conditions import DIRECTIONS

CERTAIN = 1e-7  # the variance of a typical row's events, below which the fit has run away


class _Solved(NamedTuple):
    noise: NoiseModel
    z: Array
    programme: JointProgramme


def _directed(equations: Equations, lams: Array) -> JointProgramme:
    """The programme in which no "auto" term would fit better the other way round."""
    coordinates = equations.coordinates
    signs = np.array([MONOTONE.get(term.shape, 0) for term in coordinates.terms])
    undecided = [at for at, term in enumerate(coordinates.terms) if term.shape == "auto"]
    if undecided:
        free = JointProgramme(equations, lams, 0 * signs).solution
        signs[undecided] = [-1 if free[coordinates.free[at].start] < 0 else 1 for at in undecided]
    best, before = JointProgramme(equations, lams, signs), None
    while best is not before:
        before = best
        for at in undecided:
            if (other := best.flipped(at)).explained > best.explained + 1e-9 * abs(best.explained):
                best = other
    return best


def _solve(problem: Problem, noise: NoiseModel) -> _Solved:
    """Choose for the working rows, and reweight, until the choice stands."""
    sigma, first = noise.size().sigma, problem.equations(noise.working(problem.observed, None))
    programme = _directed(first, choose_lams(first, sigma))
    z = programme.solution
    for _ in range(noise.choices if noise.passes > 1 else 0):
        z, before = problem.converged(noise, programme, z, ROUGH)
        programme = _directed(before.equations, choose_lams(before.equations, sigma))
        if (programme.signs != before.signs).any():  # z is then no feasible start
            z = replace(programme, equations=first).solution
        elif np.abs(np.log(programme.lams / before.lams)).max() < SAME_LAM:
            break
    return _Solved(noise, *problem.converged(noise, programme, z, EXACT))


def _finite(problem: Problem, noise: Family) -> _Solved:
    """The fit, with an imagined event if the terms could separate the outcomes ever better."""
    observed = problem.observed
    if observed.y.max() > noise.link.low and observed.y.min() < noise.link.high:
        try:
            solved = _solve(problem, noise)
            variances = noise.variance(noise.link.inverse(problem.values(solved.z)))
            if variances.min() * observed.weights.mean() > CERTAIN:
                return solved
        except SolverError:
            pass  # it has run away
    padding = family_fit.SEPARATED_ROWS / observed.total_weight
    return _solve(problem, replace(noise, padding=padding))


def _in_family(problem: Problem, data: Observations, family: type[Family]) -> _Solved:
    noise = family(
        dispersed=not family_fit.whole_events(data),
        band_padding=family_fit.BAND_ROWS / max(problem.observed.total_weight, 40),
    )
    solved = _finite(problem, noise)
    if noise.dispersed or family_fit.single_outcomes(data, noise):
        return solved
    # The test needs a fit that has not taken the excess for shape.
    dispersed = _finite(problem, replace(noise, dispersed=True))
    stiffer = min(solved, dispersed, key=lambda each: each.programme.term_df.sum())
    df = 1 + stiffer.programme.term_df.sum()
    exceeds = family_fit.exceeds_family(data, noise, problem.values(stiffer.z), df)
    return dispersed if exceeds else solved


def residual_sigma(problem: Problem, noise: NoiseModel, z: Array, df: float) -> float:
    """The noise of a working row of weight 1; NaN if the sum passes through every row."""
    fitted = problem.values(z)
    rows = noise.working(problem.observed, fitted)
    squares = rows.weights @ (rows.y - fitted) ** 2
    return float(np.sqrt(squares / (rows.n - df))) if rows.n - df > 1e-2 else np.nan


def fit_terms(terms: Sequence[Term], sample: Sample, family: str) -> AdditiveFit:
    """Minimise the family's deviance + Σ λⱼ ∫ fⱼ''(u)² du, with each monotone term in order."""
    problem, data = Problem(terms, sample), sample.responses
    coordinates = problem.coordinates
    cautions.refuse_copies(coordinates)
    if family in FAMILIES:
        noise, z, programme = _in_family(problem, data, FAMILIES[family])
    else:
        noise, z, programme = _solve(problem, ConstantNoise())
    coefficients, scale = coordinates.coefficients(z, programme.signs), data.standardisation[1]
    sigma = residual_sigma(problem, noise, z, 1 + programme.term_df.sum())
    effects, row_sd = [], noise.size().sigma or sigma
    for at, term in enumerate(terms):
        unsure = term.shape == "auto" and cautions.unsure_direction(programme, at, row_sd)
        if isinstance(term, SplineTerm) and term.shape == "auto":
            term = replace(term, shape=str(DIRECTIONS[programme.signs[at]]))
        lam = np.nan if term.shape in ("linear", "category") else float(programme.lams[at])
        own = scale * coefficients[coordinates.places[at]]
        effects.append(Effect(term, own, lam, float(programme.term_df[at]), unsure))
    messages = (
        *cautions.about_columns(coordinates, sample),
        *cautions.about_directions(programme, row_sd),
    )
    intercept = float(data.restore(coefficients[0]))
    return AdditiveFit(
        tuple(effects), intercept, noise, scale * sigma, len(data.y), sample, messages
    )
