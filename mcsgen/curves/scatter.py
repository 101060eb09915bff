"""What the residuals of a rough, unconstrained fit say about the noise.

No option of the fit enters, so a stiff curve or a wrong direction is never taken for noise.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mcsgen.arrays import Array
from mcsgen.bootstrap.selection import Path
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.curves.stated import joint_posterior
from mcsgen.model.posterior import ROUNDING, CurvePosterior
from mcsgen.model.responses.profile import Profile
from mcsgen.model.responses.varying import VaryingNoise
from mcsgen.solvers import banded
from mcsgen.solvers.equations import NormalEquations
from mcsgen.splines.basis import SplineBasis
from mcsgen.splines.knots import EVERY_X_BELOW

ROUGHER = 10  # than the automatic λ, so that the residuals hold little of the curve
LEAST_DOF = 4  # with fewer, the residuals say nothing of the noise's shape
MOST_QUANTILES = 1000  # of Student's t, which are slow


class KnotCells(NamedTuple):
    """The rows nearest each knot, in standardised y and under the current weights."""

    x: Array
    rows: Array
    weight: Array
    mean: Array
    squares: Array  # Σ w r²
    dof: Array  # of those squares
    peak: Array  # the greatest w r²
    level: Array  # of the rough fit


def _cells(path: Path, most_df: float) -> KnotCells:
    rows, basis = path.equations, path.equations.basis
    if len(basis.knots) <= min(rows.n / 2, EVERY_X_BELOW - 1):
        lam = path.lam_for_df(len(basis.knots))  # replicates show their noise with no curve at all
    else:
        lam = max(path.select("auto").best / ROUGHER, path.lam_for_df(most_df))
    solved = path.hessian.at(lam).solve(np.vstack((rows.rhs, np.eye(basis.n_basis))))
    count, weight, total, squares, leverage, peak = banded.knot_sums(
        basis.knots, basis.pieces, rows.x, rows.y, rows.weights, solved[0], solved[1:]
    ).T
    dof = np.maximum(count - leverage, 1e-6 * count)
    squares = squares + dof * weight / count * ROUNDING**2
    level = banded.spline_values(basis.knots, basis.pieces, solved[0], basis.knots)
    return KnotCells(basis.knots, count, weight, total / weight, squares, dof, peak, level)


@dataclass(frozen=True, eq=False)
class Scatter:
    """The noise's profile, and the path and cells of the rows as that profile weights them."""

    observed: NormalEquations
    profile: Profile | None
    path: Path
    cells: KnotCells
    source: tuple[Observations, CurvePosterior] | None = None  # the rows, and what gave the profile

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


def scatter_under(observed: NormalEquations, profile: Profile | None = None) -> Scatter:
    """The scatter of the rows as a given profile weights them."""
    path = Path(VaryingNoise(profile).working(observed, None) if profile else observed)
    # Uneven noise can lure GCV into interpolating, which would leave no residuals.
    return Scatter(observed, profile, path, _cells(path, observed.n / 2))


def study_scatter(data: Observations, options: Options) -> Scatter:
    """The scatter under the profile that the stated model finds."""
    noise = "varying" if options.noise == "varying" else "auto"
    posterior = joint_posterior(data, SplineBasis(data.staircase.knots()), noise)
    observed = data.equations(data.sites)
    if data.known_sd:
        return replace(scatter_under(observed), source=(data, posterior))
    profile = replace(posterior.profile, axis=data.axis.kind)
    profile = replace(profile, varies=True) if noise == "varying" else profile
    scatter = scatter_under(observed, profile if profile.matters else None)
    return replace(scatter, profile=profile, source=(data, posterior))
