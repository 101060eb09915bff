"""Sums from the posterior: θ as for one curve, the terms from their normal, then the programme."""

import numpy as np
from numpy.random import Generator

from mcsgen.additive.fit import AdditiveFit
from mcsgen.additive.problem import Problem
from mcsgen.additive.procedure import blurred, weighted
from mcsgen.additive.programme import JointProgramme, Variances
from mcsgen.additive.terms import MONOTONE, SPECIAL
from mcsgen.additive.variances import LEAST_VARIANCE, estimated
from mcsgen.arrays import Array
from mcsgen.bootstrap.replicates import entropy_from, stream
from mcsgen.curves.reweighting import ROUGH
from mcsgen.intervals.request import BandRequest
from mcsgen.model.dense import root_of
from mcsgen.model.draws import smoothing_of
from mcsgen.model.normals import standard_normals
from mcsgen.model.responses.base import NoiseModel
from mcsgen.model.responses.family import Family
from mcsgen.solvers.compiled import map_blocks
from mcsgen.splines.knots import EVERY_X_BELOW

PAIRS = 10  # of values of θ
MOST_STORED = 1 << 27  # coefficients of all draws


class Draws:
    """The posterior's own fit and its draws, as coefficients in standardised y."""

    def __init__(self, fit: AdditiveFit, noise: NoiseModel, request: BandRequest) -> None:
        self.fit, self.noise, self.level = fit, noise, request.level
        self.problem = problem = Problem(fit.terms, fit.sample)
        if request.n_boot * problem.design.size > MOST_STORED:
            most = MOST_STORED // problem.design.size
            raise ValueError(f"n_boot={request.n_boot:,} is too many to hold; use up to {most:,}.")
        self.sigma = noise.size().sigma
        if self.sigma is None and not fit.n - fit.df >= 0.5:
            raise ValueError(
                f"The model has {fit.df:.3g} degrees of freedom for {fit.n} rows, so their noise "
                "cannot be estimated. A band needs more rows or fewer terms."
            )
        fitted = fit.sample.responses.standardise(fit.summed(fit.sample.columns))
        observed, fitted = weighted(problem, fit.along, fitted), noise.from_fit(fitted)
        response = blurred(noise, problem, noise.working(observed, fitted), fit.variances)
        equations = problem.equations(response.working(observed, fitted))
        self.estimate = estimated(problem, equations, fit.variances, self.sigma)
        # A direction that the data merely favour must not narrow the band.
        signs = np.array([0 if e.unsure else MONOTONE.get(e.term.shape, 0) for e in fit.effects])
        start = JointProgramme(problem, equations, self.estimate.variances, signs)
        centre, self.programme = start.converged(observed, response, start.solution, ROUGH)
        drawn = self._draw(request.n_boot, entropy := entropy_from(request.random_state))
        self._redraw_empty_levels(drawn, centre, stream(entropy, 2))
        self.centre, self.drawn = problem.tidied(centre, signs), problem.tidied(drawn, signs)
        sums = self.programme.equations.sums[0, :-1]
        self.overall = self.drawn[:, : len(sums)] @ sums / sums[0]  # under the working weights

    def _thetas(self, rng: Generator, smoothing: dict[int, float]) -> list[Variances]:
        (_, terms, spreads), rows = self.estimate, self.programme.equations.rows
        count, least = 2 * PAIRS if terms or spreads else 1, LEAST_VARIANCE / rows.weights.mean()
        logs = {at: term.drawn(rng, PAIRS, smoothing[at]) for at, term in terms.items()}
        levels = {
            at: rng.permutation(np.maximum(spread.roots(count).ravel() ** 2, least))
            for at, spread in spreads.items()
        }
        return [
            Variances({at: a[k] for at, a in logs.items()}, {at: v[k] for at, v in levels.items()})
            for k in range(count)
        ]

    def _draw(self, count: int, entropy: int) -> Array:
        problem, usual, rows = self.problem, self.programme, self.programme.equations.rows
        smoothing = {
            at: smoothing_of(1 + usual.term_df[at], sites if sites < EVERY_X_BELOW else rows.n)
            for at, term in problem.curved.items()
            for sites in [len(term.sites)]
        }
        thetas = self._thetas(stream(entropy, 1), smoothing)
        each, dof = -(-count // (2 * len(thetas))), max(rows.n - problem.lines.count, 1)
        jitter = problem.centring + 1e-12 * rows.total_weight * np.eye(problem.design.dense)

        def solve(index: int) -> Array:
            rng, variances = stream(entropy, 0, index), thetas[index]
            programme = JointProgramme(problem, usual.equations, variances, usual.signs)
            sigma = np.full((each, 1), self.sigma or 0.0)
            if self.sigma is None:
                sigma = np.sqrt(programme.least_squares / rng.chisquare(dof, (each, 1)))
            penalty = variances.penalty(problem, {at: t**2 for at, t in smoothing.items()})
            root = root_of(programme.sums[:-1, :-1] + penalty + jitter)
            errors = sigma * standard_normals(rng, each, len(root)) @ root
            found = programme.solve(programme.rhs + np.vstack((errors, -errors)))
            if programme.elimination:
                spreads = np.sqrt(programme.elimination.spreads.ravel())
                own = sigma * spreads * standard_normals(rng, each, len(spreads))
                found[:, len(root) :] += np.vstack((own, -own))
            return found

        found = np.stack([*map_blocks(solve, range(len(thetas)), "Drawing", False)], axis=1)
        return found.reshape(-1, found.shape[-1])[:count]

    def _redraw_empty_levels(self, drawn: Array, centre: Array, rng: Generator) -> None:
        """A level without events is far from normal: minus its log likelihood is exponential."""
        problem, family = self.problem, self.noise
        if not isinstance(family, Family):
            return
        for at, x, side in problem.empty:
            term, rows = problem.terms[at], np.flatnonzero(problem.sample.columns[at] == x)
            if term.shape in MONOTONE and x < SPECIAL and x < term.usual:
                continue  # its neighbours bound it
            own = problem.design.places[at].start + term.coefficient_at(np.array([x]))[0]
            rows = rows[:: -(-len(rows) // 200)]
            weights = problem.observed.weights[rows]
            weights *= (
                problem.observed.weights[problem.sample.columns[at] == x].sum() / weights.sum()
            )
            rest = side * (drawn[:, own] - problem.design.matrix[rows] @ drawn.T)
            wanted, found = rng.exponential(size=len(drawn)), -rest.max(axis=0)
            for _ in range(8):  # Newton's method on the log of the deviance
                loss = weights @ family.unit_deviance(np.zeros((len(rows), 1)), rest + found) / 2
                slope = weights @ family.link.inverse(rest + found)
                found -= np.log(loss / wanted) * loss / slope
            drawn[:, own] = -side * found
            centre[own] = drawn[:, own].mean()
