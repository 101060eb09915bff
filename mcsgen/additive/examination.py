"""A whole additive fit: solve, put the terms in the user's units, and look for trouble."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcsgen.additive.findings import columns, interactions, levels, responses, shapes
from mcsgen.additive.fit import AdditiveFit, Effect
from mcsgen.additive.problem import Sample
from mcsgen.additive.procedure import Solved, solve_terms, weighted
from mcsgen.additive.terms import Term
from mcsgen.arrays import Array
from mcsgen.splines.conditions import DIRECTIONS


def _effect(solved: Solved, at: int, coefficients: Array, sigma: float) -> Effect:
    programme = solved.programme
    problem, (roughness, variances) = programme.problem, programme.variances
    term, own = problem.terms[at], coefficients[problem.design.places[at]]
    unsure = term.shape == "auto" and shapes.unsure(programme, at, sigma)
    if term.shape == "auto":
        term = replace(term, shape=str(DIRECTIONS[programme.signs[at]]))
    effect = Effect(term, own, 1 / variances.get(at, np.nan), float(programme.term_df[at]), unsure)
    if at not in roughness:
        return effect
    stiffness = problem.roughness[at].stiffness(roughness[at])
    lam = float(problem.curved[at].basis.widths @ stiffness**-0.25) ** -4
    return replace(effect, lam=lam, stiffness=stiffness / lam, steady=np.expm1(roughness[at][0]))


def fit_terms(terms: Sequence[Term], sample: Sample, family: str) -> AdditiveFit:
    """The fit, with its findings."""
    solved, data = solve_terms(terms, sample, family), sample.responses
    programme, scale = solved.programme, data.standardisation[1]
    sigma = solved.sigma(programme.equations.rows)
    coefficients = programme.problem.tidied(solved.coefficients, programme.signs)
    row_sd, intercept = solved.noise.size().sigma or sigma, float(data.restore(coefficients[0]))
    if solved.along.profiles:
        sigma = solved.sigma(weighted(programme.problem, solved.along, solved.fitted))
    effects = tuple(_effect(solved, at, scale * coefficients, row_sd) for at in range(len(terms)))
    fit = AdditiveFit(
        effects, intercept, solved.noise, scale * sigma, len(data.y), sample, along=solved.along
    )
    of_y, swamped = responses.find(solved)
    findings = [*columns.find(programme.problem), *of_y, *levels.find(terms, sample)]
    if not swamped:  # an outlier would be found again as each of these
        findings += [*shapes.find(programme, row_sd), *interactions.find(solved)]
        findings += responses.dependent(solved)
    return replace(fit, findings=tuple(findings)).with_share_explained()
