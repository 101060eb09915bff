"""The test of one common curve for two sets of rows.

With H the pooled model's smoother and D the columns of one group's departure from it, the gain is
uᵀ(DᵀW(I − H)D)⁻¹u for u = DᵀW(I − H)y. Each group is weighted by its own noise to the power 1 −
(2v/L²)², where L is the log ratio of the variances and v its variance; or equally, if L² < 2v. A
family gives its working rows.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import fdtrc, fdtri
from scipy.stats import rankdata

from mcsgen.arrays import Array
from mcsgen.curves.fit import Fit
from mcsgen.curves.posterior_of import posterior_of
from mcsgen.model.posterior import CurvePosterior
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import ExactSolver
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.points import Points
from mcsgen.solvers.shape import Shape

COSINES = 5  # in the broadest test, from the constant on
RIDGE = 1e-3  # of the mean variance; where both curves are held still, no change is infinitely sure


def slope_of(values: Callable[[Array], Array], x: Array) -> Array:
    """A curve's rise around each x, which is how a shift along x would show."""
    step = np.ptp(x) / 30
    return values(np.minimum(x + step, x.max())) - values(np.maximum(x - step, x.min()))


def _combined(test: Callable[[Array], float], x: Array, curve: Array, slope: Array) -> float:
    """Simes's combination of the tests of a shift along x, of another scale, and of any change."""
    cosines = np.cos(np.pi * np.arange(COSINES)[:, None] * (rankdata(x) - 0.5) / len(x))
    changes = [slope], [cosines[0], curve - curve.mean()], [slope, *cosines]
    chances = np.sort([test(np.array(each)) for each in changes])
    return float((chances * len(changes) / np.arange(1, len(changes) + 1)).min())


def _whitener(covariance: Array, sizes: Array) -> Array:
    """For the directions that are told apart, given the standard deviations that count as usual."""
    scales = np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
    variances, axes = np.linalg.eigh(covariance * np.outer(scales, scales))
    return np.asarray(
        scales[:, None] * axes[:, (kept := variances > 1e-6)] / variances[kept] ** 0.5
    )


def unlike_noise(variances: list[float], dofs: list[float]) -> float:
    """How much of the log ratio of two variances to believe: none if it may be chance, soon all."""
    if not all(each > 0 for each in (*variances, *dofs)):
        return 0.0
    chance = 4 / dofs[0] + 4 / dofs[1]  # twice its own variance
    return float(1 - (chance / max(np.log(variances[0] / variances[1]) ** 2, chance)) ** 2)


def from_rows(pooled: Fit, second: Array, most_dof: float) -> float:
    """F tests of further columns for the `second` rows, in the stated model of all the rows."""
    posterior, (x, y, weights), _ = posterior_of(pooled)
    assert isinstance(posterior, CurvePosterior)
    if not pooled.noise.normal:  # without the events that a band imagines
        link = Points.at(pooled.curve.basis, x).values(pooled.solution.coefficients[None])[:, 0]
        working = pooled.noise.working(pooled.data.equations(posterior.basis), link)
        y, weights = working.y, working.weights
    basis, weights = posterior.basis, weights / posterior.profile.variance(x)
    rows = NormalEquations(basis, x, y, weights)
    solver = ExactSolver(Hessian(basis, rows.gram, 1.0, posterior.stiffness), Shape(0))

    def smooth(columns: Array, at: Array = x) -> Array:
        return Points.at(basis, at).values(solver.solve(rows.project(columns))).T

    fitted, known = smooth(y[None])[0], posterior.likelihood.variance
    squares, side = float(weights @ (y - fitted) ** 2), second - np.average(second, None, weights)

    def test(changes: Array) -> float:
        columns = changes * side
        left = (columns - smooth(columns)) * weights
        whitener = _whitener(left @ columns.T, np.sqrt(columns**2 @ weights))
        gain, rank = float(((left @ y @ whitener) ** 2).sum()), whitener.shape[1]
        dof = pooled.noise.size().dof if known else len(x) - posterior.df - rank
        if not rank or dof < 0.5 or not squares > 1e-20 * weights.sum():
            return 1.0
        variance = known or max(squares - gain, 1e-15 * squares) / dof
        return float(fdtrc(rank, min(dof, most_dof, 1e6), gain / rank / variance))

    return _combined(test, x, fitted, slope_of(lambda at: smooth(y[None], at)[0], x))


def from_draws(a: Array, b: Array, x: Array, slope: Array, dof: float) -> float:
    """Wald tests from each curve's draws (n_boot, len(x)), by an F with the draws' 95% point."""
    found = (b - a).mean(axis=0)
    variances = (errors := b - a - found).var(axis=0)
    weights = 1 / (variances + RIDGE * variances.mean() + 1e-300)

    def test(changes: Array) -> float:
        changes = changes * (weights / weights.max())
        drawn = errors @ changes.T
        whitener = _whitener(drawn.T @ drawn / len(drawn), drawn.std(axis=0))
        if not (rank := whitener.shape[1]):
            return 1.0
        usual = np.quantile(((drawn @ whitener) ** 2).sum(axis=1), 0.95)
        ratio = ((changes @ found @ whitener) ** 2).sum() / usual
        return float(fdtrc(rank, dof, ratio * fdtri(rank, dof, 0.95)))

    return _combined(test, x, (a + b).mean(axis=0), slope)
