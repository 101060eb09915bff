"""Each term's roughness and each random term's variance, by the search of the stated model.

A term is estimated with all others integrated out, and the terms take turns.
"""

from typing import NamedTuple

import numpy as np

from mcsgen.additive.problem import Equations, Problem
from mcsgen.additive.programme import JointProgramme, Variances
from mcsgen.additive.terms import MONOTONE, SPECIAL, random_among
from mcsgen.arrays import Array
from mcsgen.model.clusters import Spread, estimate_spread, ridge_spread
from mcsgen.model.dense import integrated_out
from mcsgen.model.knots import Staircase
from mcsgen.model.posterior import residual_dof
from mcsgen.model.term import Roughness, TermPosterior, TermPrior

FIRST_DF, ROWS_A_DF = 6.0, 5.0  # of each curve, before its roughness is estimated
STRAIGHT = 1e2  # a λ over the total weight
LEAST_VARIANCE = 1e-8  # of a random term, over the noise of a row


class Estimate(NamedTuple):
    """The variances of the fit, and what is known of them."""

    variances: Variances
    terms: dict[int, TermPosterior]
    spreads: dict[int, Spread]


def first_variances(problem: Problem, equations: Equations) -> Variances:
    """A few degrees of freedom for each curve, spread evenly over its knots."""
    rows, roughness = equations.rows, {}
    df = min(FIRST_DF, (rows.n - problem.lines.count) / (ROWS_A_DF * max(len(problem.curved), 1)))
    for at, term in problem.curved.items():
        steps = term.basis.curvature_steps
        lam = rows.total_weight * (term.usual * (steps[1:] + steps[:-1]) / 2) ** 3
        roughness[at] = np.append(0, 4 * np.log(2.8 * max(df, 0.5)) - np.log(lam))
    levels = dict.fromkeys(random_among(problem.terms), rows.n / rows.total_weight)
    return Variances(roughness, levels)


def straight(problem: Problem, equations: Equations) -> Variances:
    """Those that make every curve a line."""
    first = first_variances(problem, equations)
    a = -np.log(STRAIGHT * equations.rows.total_weight)
    lines = {at: np.append(0, np.full(len(logs) - 1, a)) for at, logs in first.roughness.items()}
    return first._replace(roughness=lines)


def staircases(programme: JointProgramme) -> dict[int, Staircase]:
    """A first look at each curve, from what the other terms leave of y."""
    problem, rows, found = programme.problem, programme.equations.rows, {}
    residuals = rows.y - problem.values(programme.solution)
    for at, term in problem.curved.items():
        x, curve = problem.sample.columns[at], term.curve(programme.solution[problem.usual(at)])
        usual = x < SPECIAL if term.special else slice(None)
        partial = residuals[usual] + curve.values(x[usual])
        stairs = Staircase.of(term.sites, x[usual], partial, rows.weights[usual])
        if term.shape not in MONOTONE:  # it climbs by all its ups and downs
            height = np.append(0, np.abs(np.diff(curve.values(stairs.means.x))).cumsum())
            stairs = stairs._replace(height=height / (height[-1] + 1e-12), sign=0)
        found[at] = stairs
    return found


def estimated(
    problem: Problem, equations: Equations, start: Variances, sigma: float | None
) -> Estimate:
    """After one turn for each term. `sigma` is the noise, if it is known."""
    rows, known, terms, spreads = equations.rows, float(sigma or 0) ** 2, {}, {}
    variances = Variances(dict(start.roughness), dict(start.levels))
    left, least = rows.n - problem.lines.count, LEAST_VARIANCE * rows.n / rows.total_weight
    if equations.clusters and (at := problem.design.absorbed) is not None:
        penalty, before = start.penalty(problem) + problem.anchor, np.array([[start.levels[at]]])
        spreads[at] = estimate_spread(
            equations.clusters, equations.sums, penalty, rows.n, known, before
        )
        variances.levels[at] = max(spreads[at].covariance[0, 0], least)
    programme = JointProgramme(problem, equations, variances)
    whole = programme.sums.copy()
    whole[:-1, :-1] += programme.penalty

    def alone(own: slice) -> Array:
        whole[own, own] = programme.sums[own, own] + problem.anchor[own, own]
        return integrated_out(whole, own)

    for at in random_among(problem.terms)[1:]:
        own = problem.design.places[at]
        spreads[at] = ridge_spread(alone(own), left, known, variances.levels[at])
        variances.levels[at] = max(spreads[at].covariance[0, 0], least)
        whole[own, own] += np.eye(own.stop - own.start) / variances.levels[at]
    for at, stairs in staircases(programme).items():
        own, roughness = problem.usual(at), Roughness(problem.curved[at].basis, rows.total_weight)
        problem.roughness[at] = roughness
        terms[at] = TermPrior(roughness, stairs).posterior(alone(own), known, residual_dof(left))
        variances.roughness[at] = terms[at].logs
        whole[own, own] += roughness.penalty(terms[at].logs)
    return Estimate(variances, terms, spreads)
