"""Ways to draw new data around a fit. None holds more than a few million numbers at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.random import Generator

from mcsgen.arrays import Array, check_choice
from mcsgen.model.normals import standard_normals
from mcsgen.model.responses.base import NoiseModel
from mcsgen.solvers import active_set, banded
from mcsgen.solvers.compiled import blocks
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import Solution

BLOCK = 500  # replicates a random stream; fixed, so that results do not depend on the threads
CHUNK = 1 << 20  # resampled values in memory at once, for each thread
MAX_LEVERAGE = 0.9  # a row that the curve passes through says nothing of its own noise


class Scheme(ABC):
    """Draws replicates of a solution. `sigma` is the noise of a row of weight 1, if known."""

    models_errors = True  # whether it can draw the error of a new observation

    def __init__(self, solution: Solution, sigma: float | None = None) -> None:
        self.solution, self.equations, self.known_sigma = solution, solution.equations, sigma

    @property
    def sigma(self) -> float:
        """The noise of a row whose working weight is 1."""
        return self.known_sigma or float(np.sqrt(self.solution.rss / (self.equations.n - 1)))

    @abstractmethod
    def errors(self, rng: Generator, count: int) -> Array:
        """BᵀW(y − f) of new data (count, J), for the solution's f."""

    @abstractmethod
    def refit(self, rng: Generator, count: int) -> Array:
        """The coefficients (count, J) of new replicates."""

    @abstractmethod
    def resample(self, rng: Generator) -> NormalEquations:
        """One whole new data set, for a bootstrap within the bootstrap."""

    @property
    def block(self) -> int:
        """Replicates drawn at a time: few enough that progress shows and Ctrl-C is heeded."""
        return max(1, min(BLOCK, 8 * CHUNK // self.equations.n))

    def repays_threads(self, count: int) -> bool:
        """Whether so many replicates come faster on several threads."""
        return self.solution.solver.compiled

    def new_errors(self, rng: Generator, count: int) -> Array:
        """Errors of new observations, in units of their standard deviation."""
        return rng.standard_normal(count)

    def row_noise(self) -> Array | None:
        """Each row's own estimate of the noise at weight 1; None if the rows share one."""
        return None

    def _chunks(self, count: int) -> Iterator[int]:
        return (rows.stop - rows.start for rows in blocks(count, CHUNK // self.equations.n))


class _FixedDesign(Scheme):
    """Keeps x and adds noise to the fitted values."""

    @abstractmethod
    def noise(self, rng: Generator, count: int) -> Array:
        """Errors (count, n) to add to the fitted values."""

    @abstractmethod
    def draw_rhs(self, rng: Generator, count: int) -> Array:
        """BᵀWy (count, J) of new data."""

    @cached_property
    def mean(self) -> Array:
        """BᵀWy of the fitted values."""
        return banded.band_product(self.equations.gram, self.solution.coefficients)

    def errors(self, rng: Generator, count: int) -> Array:
        return self.draw_rhs(rng, count) - self.mean

    def refit(self, rng: Generator, count: int) -> Array:
        return self.solution.solver.solve(self.draw_rhs(rng, count))

    def resample(self, rng: Generator) -> NormalEquations:
        equations = self.equations
        y = equations.values(self.solution.coefficients) + self.noise(rng, 1)[0]
        return NormalEquations(equations.basis, equations.x, y, equations.weights)


class _Gaussian(_FixedDesign):
    """BᵀWy is then Gaussian too, with a banded covariance: a draw costs nothing in n."""

    block = BLOCK

    @property
    @abstractmethod
    def root(self) -> Array:
        """The band of that covariance's Cholesky factor."""

    @property
    @abstractmethod
    def deviations(self) -> Array:
        """The standard deviation of each row's error."""

    def repays_threads(self, count: int) -> bool:
        few = count * len(self.root) < active_set.THREADED_FROM
        quick = few and self.solution.solver.shape.only_ordered
        return super().repays_threads(count) and not quick

    def noise(self, rng: Generator, count: int) -> Array:
        return self.deviations * rng.standard_normal((count, self.equations.n))

    def draw_rhs(self, rng: Generator, count: int) -> Array:
        normals = standard_normals(rng, count, len(self.root))
        return banded.correlate(self.root, normals, self.mean)


class Parametric(_Gaussian):
    """The paper's Algorithm 4: normal errors with the residuals' sample variance."""

    @cached_property
    def root(self) -> Array:
        return self.sigma * banded.band_root(self.equations.gram)

    @property
    def deviations(self) -> Array:
        return self.sigma / np.sqrt(self.equations.weights)


class Wild(_Gaussian):
    """Each row's own leave-one-out residual times a normal, so that noise may vary along x."""

    @cached_property
    def deviations(self) -> Array:
        leverages = np.minimum(self.solution.leverages(), MAX_LEVERAGE)
        return self.solution.residuals() / (1 - leverages)

    @cached_property
    def root(self) -> Array:
        equations, basis = self.equations, self.equations.basis
        variances = (equations.weights * self.deviations)[None] ** 2
        grams, _ = banded.normal_equations(
            basis.knots, basis.pieces, equations.x, equations.y, variances
        )
        return banded.band_root(grams[0])

    def row_noise(self) -> Array:
        return np.abs(self.deviations) * np.sqrt(self.equations.weights * np.pi / 2)


class Residual(_FixedDesign):
    """Residuals, corrected for leverage and centred, drawn with replacement."""

    @cached_property
    def pool(self) -> Array:
        """The residuals, as of rows of weight 1."""
        solution = self.solution
        shrinkage = np.sqrt(1 - np.minimum(solution.leverages(), MAX_LEVERAGE))
        pool = np.sqrt(self.equations.weights) * solution.residuals() / shrinkage
        return pool - pool.mean()

    def noise(self, rng: Generator, count: int) -> Array:
        rows = self.equations
        return rng.choice(self.pool, (count, rows.n)) / np.sqrt(rows.weights)

    def new_errors(self, rng: Generator, count: int) -> Array:
        if not self.pool.any():
            return rng.standard_normal(count)
        return rng.choice(self.pool, count) / self.pool.std()

    def draw_rhs(self, rng: Generator, count: int) -> Array:
        parts = [self.equations.project(self.noise(rng, size)) for size in self._chunks(count)]
        return self.mean + np.vstack(parts)


class Pairs(Scheme):
    """The paper's Algorithm 3: rows drawn with replacement. The knots and λ stay."""

    models_errors = False

    def _rows(self, rng: Generator) -> Array:
        equations = self.equations
        while True:  # a draw with one distinct x has no curve; at most half of them are so
            rows = rng.integers(equations.n, size=equations.n)
            if np.ptp(equations.x[rows]) > 1e-6 * np.ptp(equations.x):
                return rows

    def _equations(self, rng: Generator, count: int, y: Array) -> Iterator[tuple[Array, Array]]:
        rows, basis = self.equations, self.equations.basis
        for size in self._chunks(count):
            counts = [np.bincount(self._rows(rng), minlength=rows.n) for _ in range(size)]
            weights = np.array(counts) * rows.weights
            yield banded.normal_equations(basis.knots, basis.pieces, rows.x, y, weights)

    def errors(self, rng: Generator, count: int) -> Array:
        residuals = self.solution.residuals()
        sides = np.vstack([rhs for _, rhs in self._equations(rng, count, residuals)])
        return sides - self.equations.project(residuals[None])

    def refit(self, rng: Generator, count: int) -> Array:
        parts = self._equations(rng, count, self.equations.y)
        return np.vstack([self.solution.solver.solve_each(*part) for part in parts])

    def resample(self, rng: Generator) -> NormalEquations:
        equations, rows = self.equations, self._rows(rng)
        return NormalEquations(
            equations.basis, equations.x[rows], equations.y[rows], equations.weights[rows]
        )


SCHEMES: dict[str, type[Scheme]] = {
    "parametric": Parametric,
    "pairs": Pairs,
    "residual": Residual,
    "wild": Wild,
}


def check_resample(resample: str, new_errors: bool = False) -> None:
    """Refuse an unknown `resample`, or with `new_errors` one that has no model of them."""
    usable = [name for name, scheme in SCHEMES.items() if scheme.models_errors or not new_errors]
    check_choice("resample", resample, ("auto", *usable))


def scheme_for(resample: str, solution: Solution, noise: NoiseModel) -> Scheme:
    """What draws the replicates for a `resample` argument."""
    kind = Parametric if resample == "auto" else SCHEMES[resample]
    if kind is Residual and not noise.normal:
        raise ValueError(
            f"resample='residual' needs errors of one kind in every row, which a {noise.kind} "
            "fit does not have. Use 'auto', 'wild' or 'pairs'."
        )
    return kind(solution, noise.size().sigma)
