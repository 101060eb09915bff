"""The noise of an additive model: s is a sum too, over the fitted value and the columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mcsgen.additive.problem import Problem
from mcsgen.additive.terms import LevelTerm
from mcsgen.arrays import Array
from mcsgen.model.log_variance import NoiseColumn
from mcsgen.model.prior import VARYING_LOG_ODDS
from mcsgen.model.responses.profile import Profile

FITTED = -1  # the place of the fitted value, among those of the terms
COLUMN_LOG_ODDS = -2.0  # that the noise varies with one column
MOST_LEVELS = 30


@dataclass(frozen=True, eq=False)
class NoiseSum:
    """A profile for each place along which the noise varies."""

    profiles: dict[int, Profile] = field(default_factory=dict)
    extremes: tuple[float, float] = (1.0, 1.0)  # of the relative variance, over the rows

    @property
    def varies(self) -> list[int]:
        """The places along which it surely does."""
        return [at for at, profile in self.profiles.items() if profile.varies]

    def variance(self, columns: Sequence[Array], fitted: Array) -> Array:
        """The relative variance at some rows, given the sum there in the units of y."""
        found = np.ones(len(fitted))
        for at, profile in self.profiles.items():
            found *= profile.variance([*columns, fitted][at])
        return np.clip(found, *self.extremes)

    def doubt(self, columns: Sequence[Array], fitted: Array) -> Array:
        """The standard error of the log of the standard deviation."""
        each = (profile.doubt([*columns, fitted][at]) ** 2 for at, profile in self.profiles.items())
        return np.asarray(np.sqrt(sum(each, np.zeros(len(fitted)))))


class NoiseStudy:
    """Estimates it from residuals, a place at a time."""

    def __init__(self, problem: Problem) -> None:
        self.columns = problem.sample.columns
        self.cells = {
            at: NoiseColumn(x, isinstance(term, LevelTerm))
            for at, (term, x) in enumerate(zip(problem.terms, self.columns, strict=True))
            if not isinstance(term, LevelTerm)
            or (term.size <= MOST_LEVELS and term.shape != "random")
        }

    def __call__(self, fitted: Array, squares: Array, dof: Array, before: NoiseSum) -> NoiseSum:
        """For squared residuals under the user's weights, and their degrees of freedom."""
        x, profiles = [*self.columns, fitted], {}
        shares = {at: profile.variance(x[at]) for at, profile in before.profiles.items()}
        whole = np.prod([np.ones(len(dof)), *shares.values()], axis=0)
        for at, cells in {FITTED: NoiseColumn(fitted), **self.cells}.items():
            whole = whole / shares.get(at, 1.0)
            odds = VARYING_LOG_ODDS if at == FITTED else COLUMN_LOG_ODDS
            if profile := cells.profile(squares / whole, dof, odds):
                profiles[at], whole = profile, whole * profile.variance(x[at])
        low, high = np.quantile(whole, [0.01, 0.99]) if profiles else (1.0, 1.0)
        return NoiseSum(profiles, (float(low), float(high)))
