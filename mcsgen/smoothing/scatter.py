"""What the residuals of a rough, unconstrained fit say about the noise.

No option of the fit enters, so a stiff curve or a wrong direction is never taken for noise.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import stdtrit

from mcsgen.arrays import Array
from mcsgen.noise.profile import Profile
from mcsgen.noise.variance import estimate_profile
from mcsgen.noise.varying import VaryingNoise
from mcsgen.smoothing.adaptive import adaptive_stiffness
from mcsgen.smoothing.neighbours import is_formula
from mcsgen.smoothing.selection import Path
from mcsgen.smoothing.ties import least_variance
from mcsgen.solvers import banded
from mcsgen.solvers.equations import NormalEquations
from mcsgen.splines.knots import EVERY_X_BELOW

ROUGHER = 10  # than the automatic λ, so that the residuals hold little of the curve
ROUNDS = 3  # of reweighting, at most
SETTLED = 0.3  # in the log variance
MISFIT = 1.5  # the monotone fit's scatter over the free one's
SURE = 3.5  # in the REML score: odds of about 6 to 1
LEAST_DOF = 4  # with fewer, the residuals say nothing of the noise's shape
MOST_SORTED = 10_000  # rows; of more, a check that needs neighbours reads an excerpt
MOST_QUANTILES = 1000  # of Student's t, which are slow
ROUNDING = 1e-7  # of the spread of y


class Cells(NamedTuple):
    """The rows nearest each knot, in standardised y and under the current weights."""

    x: Array
    rows: Array
    weight: Array
    mean: Array
    squares: Array  # Σ w r²
    dof: Array  # of those squares
    peak: Array  # the greatest w r²
    level: Array  # of the rough fit


def _cells(path: Path, most_df: float) -> Cells:
    rows, basis = path.equations, path.equations.basis
    lam = max(path.select("auto").best / ROUGHER, path.lam_for_df(most_df))
    if len(basis.knots) <= min(rows.n / 2, EVERY_X_BELOW - 1):
        lam = path.lam_for_df(len(basis.knots))  # replicates show their noise with no curve at all
    solved = path.hessian.at(lam).solve(np.vstack((rows.rhs, np.eye(basis.n_basis))))
    count, weight, total, squares, leverage, peak = banded.knot_sums(
        basis.knots, basis.pieces, rows.x, rows.y, rows.weights, solved[0], solved[1:]
    ).T
    dof = np.maximum(count - leverage, 1e-6 * count)
    squares = squares + dof * weight / count * ROUNDING**2
    level = banded.spline_values(basis.knots, basis.pieces, solved[0], basis.knots)
    return Cells(basis.knots, count, weight, total / weight, squares, dof, peak, level)


@dataclass(frozen=True, eq=False)
class Scatter:
    """The noise's profile, and the path and cells of the rows as that profile weights them."""

    observed: NormalEquations
    profile: Profile | None
    path: Path
    cells: Cells
    least: Array | None = None  # the variance that ties leave credible in each cell

    @property
    def dof(self) -> float:
        """The residuals' degrees of freedom."""
        return float(self.cells.dof.sum())

    @property
    def sigma(self) -> float:
        """The noise of a row whose weight in `path` is 1."""
        return float(np.sqrt(self.cells.squares.sum() / self.dof))

    def critical(self, chance: float, x: Array) -> Array:
        """How many times `sd` an error at x exceeds with this chance, since that is unsure too."""
        if len(x) > len(knots := self.cells.x) + MOST_QUANTILES:
            return np.interp(x, knots, self.critical(chance, knots))
        doubt = self.profile.doubt(x) if self.profile else np.zeros(len(x))
        dof = np.maximum(1 / (1 / self.dof + 1.5 * doubt**2), min(self.dof, 3))
        return np.asarray(-stdtrit(dof, chance))

    def sd(self, x: Array) -> Array:
        """The noise at x of a row whose given weight is 1."""
        if self.profile is None or self.path.equations is self.observed:
            return np.full(len(x), self.sigma)
        return self.sigma * np.sqrt(self.profile.variance(x))


def _profile(cells: Cells, current: Profile | None, varies: bool) -> Profile:
    squares = cells.squares * (np.exp(current.log_variance) if current else 1)
    squares = squares * (cells.dof.sum() / squares.sum())
    return estimate_profile(cells.x, cells.rows, squares, cells.dof, cells.level, varies)


def scatter_under(observed: NormalEquations, profile: Profile | None = None) -> Scatter:
    """The scatter of the rows as a given profile weights them."""
    path = Path(VaryingNoise(profile).working(observed, None) if profile else observed)
    # Uneven noise can lure GCV into interpolating, which would leave no residuals.
    return Scatter(observed, profile, path, _cells(path, observed.n / 2))


def _floored(scatter: Scatter, least: Array | None) -> Scatter:
    if least is None:
        return scatter
    cells, profile = scatter.cells, scatter.profile
    floor = cells.dof * least / (np.exp(profile.log_variance) if profile else 1)
    cells = cells._replace(squares=np.maximum(cells.squares, floor))
    return replace(scatter, cells=cells, least=least)


def _reweighted(scatter: Scatter, profile: Profile) -> Scatter:
    return _floored(scatter_under(scatter.observed, profile), scatter.least)


def _settled(plain: Scatter, profile: Profile, varies: bool) -> Scatter:
    """Reweight until the profile comes back as it went in."""
    for done in range(1, ROUNDS + 1):
        scatter = _reweighted(plain, profile)
        if scatter.dof < LEAST_DOF or done == ROUNDS:
            break
        before, profile = profile, _profile(scatter.cells, profile, varies)
        if np.abs(profile.log_variance - before.log_variance).max() < SETTLED:
            break
    return scatter


def _checked_against_bends(scatter: Scatter, profile: Profile) -> Scatter:
    """Large residuals may be sharp bends under constant noise. REML weighs the two accounts."""
    observed = scatter.observed
    middles = (profile.log_variance[1:] + profile.log_variance[:-1]) / 2
    supple = np.exp(middles.mean() - middles)
    bends = min((Path(observed, supple**power) for power in (1, 2)), key=Path.evidence)
    noisy = min(scatter.path.evidence(), Path(scatter.path.equations, supple).evidence())
    if bends.evidence() - noisy > -SURE:
        # The fit is weighted only if the noise also beats bends placed just where they help.
        placed = Path(observed, adaptive_stiffness(observed, 0))
        sure = min(bends.evidence(), placed.evidence()) - noisy > SURE
        return scatter if sure else replace(scatter, profile=replace(profile, varies=False))
    return Scatter(observed, None, bends, _cells(bends, observed.n - 1))


def _monotone(cells: Cells, sign: int) -> Cells:
    """The cells with the misfit of a monotone curve added to their squares."""
    pooled = isotonic_regression(cells.level, weights=cells.weight, increasing=sign > 0).x
    misfit = cells.weight * (cells.level - pooled) ** 2
    tied = np.append(False, pooled[1:] == pooled[:-1])
    return cells._replace(
        squares=cells.squares + misfit, dof=cells.dof + tied * (cells.rows - cells.dof)
    )


def monotone_profile(scatter: Scatter, signs: tuple[int, ...]) -> Profile | None:
    """The profile for a curve in one of these directions.

    Quiet rows that turn back would be given weights that no monotone curve can honour, and their
    misfit would swell the noise everywhere. There, the misfit is counted as their noise.
    """
    profile = scatter.profile
    if (
        profile is None
        or 0 in signs
        or not profile.matters
        or scatter.path.equations is scatter.observed
    ):
        return profile
    options = {sign: _monotone(scatter.cells, sign) for sign in signs}
    sign = min(options, key=lambda sign: options[sign].squares.sum())
    cells = options[sign]
    if cells.squares.sum() < (MISFIT * scatter.sigma) ** 2 * cells.dof.sum():
        return profile
    for _ in range(2 * ROUNDS):
        profile = _profile(cells, profile, profile.varies)
        cells = _monotone(_reweighted(scatter, profile).cells, sign)
    return profile


def _is_formula(observed: NormalEquations) -> bool:
    """Then the residuals are only what the knots miss."""
    rows = np.flatnonzero(observed.x <= observed.basis.knots[-1 if observed.n < MOST_SORTED else 2])
    rows = rows[np.argsort(observed.x[rows])]
    return is_formula(observed.x[rows], observed.y[rows])


def study_scatter(observed: NormalEquations, varies: bool = False) -> Scatter:
    """Estimate the profile and reweight by it, until it settles. `varies` forces weighting."""
    plain = scatter_under(observed)
    if plain.dof < LEAST_DOF or observed.total_squares == 0:
        return plain
    profile = _profile(plain.cells, None, varies)
    if (
        profile.matters
        and (least := least_variance(observed, plain.cells.squares, plain.cells.dof)) is not None
    ):
        plain = _floored(plain, least)
        profile = _profile(plain.cells, None, varies)
    if not profile.matters:
        return replace(plain, profile=profile)
    if not varies and _is_formula(observed):
        return plain
    scatter, half = _settled(plain, profile, varies), observed.n / 2
    held_back = plain.path.select("auto").best / ROUGHER < plain.path.lam_for_df(half)
    if held_back and not varies and len(profile.x) > half:
        return _checked_against_bends(scatter, scatter.profile or profile)
    return scatter
