"""A λ for each term, by Newton's method on the restricted likelihood.

As with one curve, monotone terms take the λ chosen for their unconstrained twins.
"""

import numpy as np

from mcsgen.additive.programme import Equations
from mcsgen.arrays import Array

LEAST, MOST = 1e-15, 1e2  # λ over the total weight; the greater gives the straight line
LONGEST_STEP = 4.0  # in log λ
SETTLED = 2e-3  # the slope of the score in each log λ
MOST_STEPS = 60
EXACT = 1e-13  # the share of the squares that rounding leaves


class _Score:
    """−2 log restricted likelihood at some log λ, with its first two derivatives."""

    def __init__(self, equations: Equations, logs: Array, sigma: float | None) -> None:
        self.equations, self.logs, self.sigma = equations, logs, sigma
        coordinates = equations.coordinates
        self.whitener = equations.whitener(np.exp(logs))
        self.target = equations.rhs @ self.whitener
        left = equations.total_squares - self.target @ self.target
        self.objective = max(left, 0) + EXACT * equations.total_squares + 1e-300
        self.ranks = np.array([span.stop - span.start for span in coordinates.bends])
        self.dof = equations.n - coordinates.n_free
        fit = self.dof * np.log(self.objective) if sigma is None else self.objective / sigma**2
        self.value = fit - 2 * np.log(np.diag(self.whitener)).sum() - self.ranks @ logs

    def derivatives(self) -> tuple[Array, Array]:
        """The gradient and the Hessian."""
        n_free = self.equations.coordinates.n_free
        members = np.repeat(np.eye(len(self.logs)), self.ranks, axis=1)
        scaled = np.exp(self.logs @ members / 2)[:, None] * self.whitener[n_free:]
        inverse, z = scaled @ scaled.T, scaled @ self.target  # √λ H⁻¹ √λ and √λ z
        penalties, traces = members @ z**2, members @ np.diag(inverse)
        bending = np.diag(penalties) - 2 * (members * z) @ inverse @ (members * z).T
        if self.sigma is None:
            precision = self.dof / self.objective
            bending -= np.outer(penalties, penalties) / self.objective
        else:
            precision = self.sigma**-2
        return (
            precision * penalties + traces - self.ranks,
            precision * bending + np.diag(traces) - members @ inverse**2 @ members.T,
        )


def _first_guess(equations: Equations) -> Array:
    """About six degrees of freedom a term, or as many as it has."""
    spectra = map(equations.spectrum, range(len(equations.coordinates.terms)))
    return np.array([max(e[-5:][0], 1e-6 * e[-1]) if len(e) else np.inf for e in spectra])


def choose_lams(equations: Equations, sigma: float | None, start: Array | None = None) -> Array:
    """The λ of each term. `sigma` is the noise, if it is known."""
    limits = equations.gram[0, 0] * np.array([LEAST, MOST])
    low, high = np.log(limits)
    lines = _Score(equations, np.full(len(equations.coordinates.terms), high), sigma)
    if lines.dof < 2 or lines.objective < 1e-10 * equations.total_squares + 1e-200:
        return np.exp(lines.logs)  # lines leave nothing to choose by
    start = _first_guess(equations) if start is None else start
    score = _Score(equations, np.log(np.clip(start, *limits)), sigma)
    for _ in range(MOST_STEPS):
        gradient, hessian = score.derivatives()
        held = np.where(gradient > 0, score.logs <= low, score.logs >= high)
        moving = ~held & (np.abs(gradient) > SETTLED)
        if not moving.any():
            break
        curvatures, axes = np.linalg.eigh(hessian[np.ix_(moving, moving)])
        pulls, step = gradient[moving] @ axes, np.zeros(len(gradient))
        curvatures = np.maximum(np.abs(curvatures), np.abs(pulls) / LONGEST_STEP + 1e-12)
        step[moving] = -axes @ (pulls / curvatures)
        trials = (
            _Score(equations, np.clip(score.logs + step / 3**cuts, low, high), sigma)
            for cuts in range(5)
        )
        if (better := next((each for each in trials if each.value < score.value), None)) is None:
            break
        score = better
    # Toward the line the score flattens out, and the steps end short of it.
    spans = equations.coordinates.bends
    df = np.array([np.trace(equations.gram[at, at]) for at in spans]) / np.exp(score.logs)
    return np.asarray(np.exp(np.where(df < 0.01, high, score.logs)))
