"""The choice of λ and of the number of knots."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mcsgen.arrays import Array
from mcsgen.model.responses.base import NoiseModel
from mcsgen.model.responses.constant import ConstantNoise
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import Solution
from mcsgen.solvers.hessian import Hessian

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KNOT_CRITERIA = ("gcv", "aic", "bic", "cv")
LAM_CRITERIA = ("auto", "reml", *KNOT_CRITERIA)
LOG_STEP = 0.25  # between candidates, in ln λ; a polynomial through the best five finishes the job


@dataclass(frozen=True, eq=False)
class Selection:
    """A criterion's scores along λ or along the number of knots. Lower is better."""

    parameter: str  # "lam" or "knots"
    criterion: str
    candidates: Array
    scores: Array
    best: float

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the scores and mark the choice."""
        from mcsgen.plots import plot_criterion

        return plot_criterion(
            self.candidates, self.scores, self.best, self.parameter, self.criterion, ax
        )


def information(noise: NoiseModel, criterion: str, rss: Any, df: Any, n: int) -> Array:
    """GCV, AIC or BIC as the paper defines them; inf for fits too close to interpolation.

    n log RSS falls without limit there, so AIC and BIC stop at n / 2 degrees of freedom.
    """
    if criterion == "gcv":
        return noise.held_out_squares(rss, df, n)
    scores = noise.deviance(rss, n) + df * (2 if criterion == "aic" else np.log(n))
    return np.where(df <= max(n / 2, 2.5), scores, np.inf)


def in_user_units(selection: Selection, scale: float, n: int) -> Selection:
    """Scores of standardised y as they would be for y itself."""
    if selection.criterion in ("gcv", "cv"):
        with np.errstate(over="ignore"):
            return replace(selection, scores=selection.scores * scale * scale)
    rows = n if selection.criterion in ("aic", "bic") else n - 2
    return replace(selection, scores=selection.scores + 2 * rows * np.log(scale))


def folds(
    equations: NormalEquations, count: int
) -> Iterator[tuple[NormalEquations, NormalEquations]]:
    """(training, held-out) pairs. Rows are dealt out in order of x: no chance, no large gaps."""
    count = min(count, equations.n)
    fold = np.empty(equations.n, dtype=int)
    # Ties are dealt in a scrambled order of y, which would otherwise sort the folds by level.
    order = np.lexsort((np.sin(1e3 * equations.y**2), equations.x))
    fold[order] = np.arange(equations.n) % count
    for held in (fold == k for k in range(count)):
        training, test = (
            NormalEquations(
                equations.basis, equations.x[rows], equations.y[rows], equations.weights[rows]
            )
            for rows in (~held, held)
        )
        if np.ptp(training.x) > 1e-6 * equations.basis.span:
            yield training, test


class Path:
    """The unconstrained spline along λ, from near interpolation to the straight line.

    As in the paper, a monotone fit takes the λ chosen for its unconstrained twin.
    """

    def __init__(
        self,
        equations: NormalEquations,
        stiffness: Array | float = 1.0,
        noise: NoiseModel | None = None,
    ) -> None:
        self.noise = noise or ConstantNoise()
        self.equations, self.stiffness = equations, stiffness
        self.hessian = Hessian(equations.basis, equations.gram, 0.0, stiffness)
        self._selections: dict[tuple[str, int], Selection] = {}

    @cached_property
    def _swept(self) -> tuple[Array, Array, Array, Array]:
        """Solved on first use, so that a given λ costs no path."""
        basis, stiffness = self.equations.basis, self.stiffness
        balance = np.min(1 / (stiffness * basis.local_roughness)) / basis.n_basis
        top = 10 / np.min(stiffness)
        # The least λ must let the curve follow light rows too, however heavy the others are.
        weights = self.equations.weights
        lightest = max(weights.min() * len(weights) / self.equations.total_weight, 1e-16)
        count = int(np.log(top / (1e-5 * balance * lightest)) / LOG_STEP)
        lams = self.equations.total_weight * top * np.exp(LOG_STEP * np.arange(-count - 2, 3))
        solutions, logdet = self.hessian.path(self.equations.rhs, lams)
        # d log det H / d log λ = tr(H⁻¹ λΩ) = J − df
        slope = (8 * (logdet[3:-1] - logdet[1:-3]) - (logdet[4:] - logdet[:-4])) / (12 * LOG_STEP)
        return lams[2:-2], solutions[2:-2], logdet[2:-2], basis.n_basis - slope

    @classmethod
    def reusing(
        cls,
        known: "Path | None",
        equations: NormalEquations,
        stiffness: Array | float = 1.0,
        noise: NoiseModel | None = None,
    ) -> "Path":
        """The path of these rows, with the solutions of `known` if they are its own."""
        if known and known.solves(equations, stiffness):
            return known.under(noise or ConstantNoise())
        return cls(equations, stiffness, noise)

    @property
    def solved(self) -> bool:
        """Whether its solutions have been found already."""
        return "_swept" in vars(self)

    def solves(self, equations: NormalEquations, stiffness: Array | float) -> bool:
        """Whether this is the path of those rows too."""
        ours = self.equations
        same_rows = equations.basis is ours.basis and equations.y is ours.y
        pairs = (ours.gram, equations.gram), (self.stiffness, stiffness)
        return same_rows and all(np.array_equal(*pair) for pair in pairs)

    def under(self, noise: NoiseModel) -> "Path":
        """The same solutions, scored by another noise model."""
        if (noise.size().sigma, noise.gcv_share) == (self.noise.size().sigma, self.noise.gcv_share):
            return self
        other = Path(self.equations, self.stiffness, noise)
        other._swept = self._swept
        return other

    @property
    def lams(self) -> Array:
        """The candidates, rising."""
        return self._swept[0]

    @property
    def solutions(self) -> Array:
        """The coefficients at each λ."""
        return self._swept[1]

    @property
    def logdet(self) -> Array:
        """log det H at each λ, up to a constant."""
        return self._swept[2]

    @property
    def df(self) -> Array:
        """The trace of the hat matrix at each λ."""
        return self._swept[3]

    @cached_property
    def rss(self) -> Array:
        """Σ w (y − f)² at each λ."""
        return self.equations.residual_squares(self.solutions)

    @cached_property
    def _lams_by_df(self) -> tuple[Array, Array]:
        known = np.isfinite(self.df)
        return np.maximum.accumulate(self.df[known][::-1]), np.log(self.lams[known][::-1])

    def solution_near(self, lam: float) -> Array:
        """The coefficients at the first candidate from `lam` up, or else at the last."""
        return self.solutions[np.searchsorted(self.lams[:-1], lam)]

    def lam_for_df(self, df: float) -> float:
        """The λ that gives `df` degrees of freedom, or as near as the data allow."""
        rising, logs = self._lams_by_df
        return float(np.exp(np.interp(min(df, rising[-1] - 0.05), rising, logs)))

    def scores(self, criterion: str, cv_folds: int) -> Array:
        """The criterion at each λ."""
        equations = self.equations
        if criterion == "cv":
            errors = np.zeros(len(self.lams))
            for training, test in folds(equations, cv_folds):
                fits, _ = replace(self.hessian, gram=training.gram).path(training.rhs, self.lams)
                errors += test.residual_squares(fits)
            return errors / equations.n
        if criterion == "auto":
            # REML oversmooths sharp steps; GCV now and then undersmooths badly.
            gcv, reml = self.scores("gcv", cv_folds), self.scores("reml", cv_folds)
            share = self.noise.gcv_share
            mixed = share * self.noise.deviance(gcv, equations.n - 2) + (1 - share) * reml
            return mixed + self.noise.bend_cost * np.tanh(self.df - 2)
        if criterion != "reml":
            return information(self.noise, criterion, self.rss, self.df, equations.n)
        # At the optimum the squares and the penalty add up to Σ w y² − γᵀb.
        explained = np.einsum("lj,j->l", self.solutions, equations.rhs)
        objective = np.maximum(equations.total_squares - explained, self.rss)
        rank = equations.basis.n_basis - 2
        scores = (
            self.noise.deviance(objective, equations.n - 2) + self.logdet - rank * np.log(self.lams)
        )
        known = self.noise.size().sigma is not None  # then no residuals need be left
        return np.where(known | (self.df <= equations.n - 1), scores, np.inf)

    def select(self, criterion: str, cv_folds: int = 10) -> Selection:
        """The λ with the least score. With nothing to choose by, the straight line."""
        if (criterion, cv_folds) not in self._selections:
            self._selections[criterion, cv_folds] = self._select(criterion, cv_folds)
        return self._selections[criterion, cv_folds]

    def _select(self, criterion: str, cv_folds: int) -> Selection:
        with np.errstate(invalid="ignore"):
            scores = self.scores(criterion, cv_folds)
        usable = np.isfinite(scores)
        too_few = self.equations.n <= 3 and self.noise.size().sigma is None
        if too_few or not usable.any() or self.df[usable].max() < 2.01:
            best = self.lams[-1]
        else:
            best = np.exp(_least(np.log(self.lams[usable]), scores[usable]))
        if self.equations.total_squares == 0:
            best = self.lams[-1]
        return Selection("lam", criterion, self.lams[usable], scores[usable], float(best))


def _least(grid: Array, scores: Array) -> float:
    """Where a smooth function on an even grid is least; the last such place, if it is flat."""
    index = len(scores) - 1 - int(np.argmin(scores[::-1]))
    if not 2 <= index < len(scores) - 2:
        return float(grid[index])
    a, b, c, d, e = scores[index - 2 : index + 3]
    first, second = (a - 8 * b + 8 * d - e) / 12, (16 * (b + d) - a - e - 30 * c) / 12
    third, fourth = (e - a) / 2 - (d - b), a - 4 * b + 6 * c - 4 * d + e
    step = 0.0
    for _ in range(3):  # Newton's method on the quartic's slope
        bend = second + step * (third + step * fourth / 2)
        if bend <= 0:
            break
        slope = first + step * (second + step * (third / 2 + step * fourth / 6))
        step = min(max(step - slope / bend, -1.0), 1.0)
    return float(grid[index] + step * LOG_STEP)


def select_knot_count(
    fit: Callable[[int], tuple[Solution, float]],
    noise: NoiseModel,
    most: int,
    criterion: str,
    cv_folds: int,
) -> Selection:
    """The count of knots whose constrained fit has the least score. `fit` gives its loss."""
    ladder = np.unique(np.append(np.arange(2, 21), np.rint(20 * 1.15 ** np.arange(20)).astype(int)))
    counts, scores, failure = [], [], None
    for count in ladder[ladder <= max(most, 2)]:
        try:
            solution, loss = fit(int(count))
        except ValueError as error:  # pins can be out of reach of few knots
            failure = error
            continue
        equations = solution.equations
        if criterion == "cv":
            errors = [
                test.residual_squares(solution.solver.fit(training).coefficients)
                for training, test in folds(equations, cv_folds)
            ]
            score = sum(errors) / equations.n
        else:
            score = information(noise, criterion, loss, solution.df, equations.n)
        counts.append(count)
        scores.append(float(score))
    if not counts and failure is not None:
        raise failure
    usable = np.isfinite(scores)
    best = counts[int(np.argmin(scores))]
    return Selection(
        "knots", criterion, np.array(counts)[usable], np.array(scores)[usable], float(best)
    )
