"""Refits of an additive model to new data, drawn around a rougher fit."""

import numpy as np

from mcsgen.additive.fit import AdditiveFit
from mcsgen.additive.problem import Problem
from mcsgen.additive.procedure import residual_sigma
from mcsgen.additive.programme import Equations, JointProgramme
from mcsgen.additive.reml import LEAST
from mcsgen.additive.terms import MONOTONE
from mcsgen.arrays import Array
from mcsgen.bootstrap.replicates import entropy_from, stream
from mcsgen.bootstrap.resampling import BLOCK, MAX_LEVERAGE
from mcsgen.curves.reweighting import ROUGH
from mcsgen.intervals.request import BandRequest
from mcsgen.model.responses.base import NoiseModel
from mcsgen.solvers.compiled import blocks, map_blocks

ROUGHER = 3.0  # divides each λ, which may be smaller still to give ...
LEAST_DF = 4.0  # ... each term this many degrees of freedom
MOST_SKEW = 10.0  # the mean gap between sites over their median
OWN_NOISE_DF = 100.0  # residual degrees of freedom at which a row's residual has half the say
MOST_STORED = 1 << 27  # coefficients of all replicates


def _rougher_lams(fit: AdditiveFit, equations: Equations) -> Array:
    lams = np.nan_to_num([effect.lam for effect in fit.effects], nan=1.0)
    curved = fit.curved
    # Half of the residual degrees of freedom stay, to estimate the noise from.
    spare = (equations.n - fit.df) / (2 * max(len(curved), 1))
    candidates = equations.gram[0, 0] * np.geomspace(LEAST, 1e2, 400)
    for at, term in curved.items():
        spectrum = equations.spectrum(at)
        df = 1 + (spectrum / (spectrum + candidates[:, None])).sum(axis=1)
        gaps = np.diff(term.sites)
        # One λ smooths the crowded part of a skewed column the most.
        rougher = ROUGHER * np.clip(gaps.mean() / np.median(gaps), 1, MOST_SKEW) ** 2
        wanted = min(LEAST_DF, 0.8 * len(gaps)), np.interp(lams[at], candidates, df) + spare
        enough, least = np.interp(np.negative(wanted), -df, candidates)
        lams[at] = min(lams[at], max(min(lams[at] / rougher, enough), least))
    return np.asarray(lams)


class Refits:
    """The pilot and its replicates, as coefficients in standardised y."""

    def __init__(self, fit: AdditiveFit, noise: NoiseModel, request: BandRequest) -> None:
        self.fit, self.noise, self.level = fit, noise, request.level
        self.problem = problem = Problem(fit.terms, fit.sample)
        if request.n_boot * problem.design.size > MOST_STORED:
            most = MOST_STORED // problem.design.size
            raise ValueError(f"n_boot={request.n_boot:,} is too many to hold; use up to {most:,}.")
        fitted = noise.from_fit(fit.sample.responses.standardise(fit.summed(fit.sample.columns)))
        equations = problem.equations(noise.working(problem.observed, fitted))
        # A direction that the data merely favour must not narrow the band.
        signs = np.array([0 if e.unsure else MONOTONE.get(e.term.shape, 0) for e in fit.effects])
        start = JointProgramme(equations, _rougher_lams(fit, equations), signs)
        self.z, self.programme = problem.converged(noise, start, start.solution, ROUGH)
        self.centre = problem.coordinates.coefficients(self.z, signs)
        drawn, sums = self._draw(request), self.programme.equations.gram[0]
        self.drawn = problem.coordinates.coefficients(drawn, signs)
        self.overall = drawn @ sums / sums[0]  # each replicate's mean under the working weights

    def _covariance(self, df: float) -> Array:
        """Of ZᵀWy. Given enough rows, their own residuals tell where the noise is large."""
        problem, programme = self.problem, self.programme
        if (known := self.noise.size().sigma) is not None:
            return known**2 * programme.equations.gram
        sigma = residual_sigma(problem, self.noise, self.z, df)
        if not programme.equations.n - df >= 0.5:
            raise ValueError(
                f"The model has {df:.3g} degrees of freedom for {programme.equations.n} rows, so "
                "their noise cannot be estimated. A band needs more rows or fewer terms."
            )
        fitted, to_coefficients = problem.values(self.z), problem.coordinates.to_coefficients
        rows = self.noise.working(problem.observed, fitted)
        inverse = to_coefficients @ programme.sensitivity @ to_coefficients.T
        leverages = np.minimum(rows.weights * problem.design.quadratic_forms(inverse), MAX_LEVERAGE)
        own = rows.weights * (rows.y - fitted) ** 2 / (1 - leverages)
        # Where the sum follows single rows, as in a rare level, their residuals say little.
        share = (rows.n - df) / (rows.n - df + OWN_NOISE_DF) * np.clip(1.2 - 4 * leverages, 0, 1)
        return problem.gram(rows.weights * (share * own + (1 - share) * sigma**2))

    def _draw(self, request: BandRequest) -> Array:
        programme, entropy = self.programme, entropy_from(request.random_state)
        df, whitener = 1 + programme.term_df.sum(), programme.whitener
        # The symmetric root does not jump with rounding, and whitening keeps its small parts.
        variances, axes = np.linalg.eigh(whitener.T @ self._covariance(df) @ whitener)
        root = np.linalg.solve(whitener.T, axes * np.sqrt(np.maximum(variances, 0)) @ axes.T).T
        mean, dof = programme.equations.gram @ self.z, max(programme.equations.n - df, 1.0)

        def refit(rows: slice) -> Array:
            rng, count = stream(entropy, 0, rows.start), rows.stop - rows.start
            errors = rng.standard_normal((count, len(root))) @ root
            if self.noise.size().sigma is None:  # the tails of Student's t
                errors *= np.sqrt(dof / rng.chisquare(dof, (count, 1)))
            return programme.solve(mean + errors)

        return np.vstack([*map_blocks(refit, blocks(request.n_boot, BLOCK), "Refitting", False)])
