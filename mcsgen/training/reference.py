"""The exact answers that a generator is held to, computed once and cached on disk."""

import hashlib
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from mcsgen import __version__
from mcsgen.arrays import Array, check_choice, check_count
from mcsgen.bootstrap.replicates import Replicates, entropy_from, stream
from mcsgen.bootstrap.resampling import Parametric
from mcsgen.bootstrap.rules import percentile
from mcsgen.files import atomic_path
from mcsgen.generators.binding import Binding
from mcsgen.limits import MAX_REPLICATES
from mcsgen.solvers.cone_choice import cone_solver
from mcsgen.solvers.points import Points
from mcsgen.solvers.shape import SolverError

LEVEL = 0.95
MOST_POINTS = 500  # bands are compared at the data's x, thinned to this many
ECOS_CHECKS = 3  # refits for each λ that ECOS repeats when the fast solver does the rest
ECOS_AGREEMENT = 2e-3  # of sd(y); ECOS is good to about 1e-4 on easy problems


@dataclass(frozen=True, eq=False)
class ValidationSet:
    """A data set, and the values of λ at which a generator is judged on it."""

    name: str
    binding: Binding
    lams: Array
    truth: Callable[[Array], Array] | None = None
    grid: Array | None = None  # where to compare bands, if not at the data

    @classmethod
    def across_range(
        cls, name: str, binding: Binding, truth: Callable[[Array], Array] | None = None
    ) -> "ValidationSet":
        """The paper's ten values, even in log λ."""
        return cls(name, binding, np.geomspace(*binding.lam_range, 10), truth)

    def between(self) -> "ValidationSet":
        """The same data half way, in log λ, between each two of its values."""
        return replace(self, lams=np.sqrt(self.lams[1:] * self.lams[:-1]))

    @cached_property
    def x(self) -> Array:
        """Where bands are compared, in order and on the fitting scale."""
        x = np.sort(self.binding.data.x if self.grid is None else self.grid)
        return x[np.linspace(0, len(x) - 1, min(len(x), MOST_POINTS)).astype(int)]

    @cached_property
    def points(self) -> Points:
        """`x` as bands evaluate it."""
        return Points.at(self.binding.equations.basis, self.x)


class References:
    """ECOS fits, and exact bands whose refits ECOS checks, or with solver="ecos" does.

    Where ECOS is not installed, Clarabel takes its place.
    """

    def __init__(self, cache_dir: Path | None = None, solver: str = "auto") -> None:
        check_choice("solver", solver, ("auto", "ecos"))
        self.cache_dir, self.solver = cache_dir, solver
        self.cone_solver = cone_solver()
        self._known: dict[tuple[object, ...], Array] = {}

    def _cached(
        self, case: ValidationSet, what: tuple[object, ...], compute: Callable[[], Array]
    ) -> Array:
        if (case, *what) not in self._known:
            binding, data = case.binding, case.binding.data
            key = (__version__, self.cone_solver, what, binding.sign)
            digest = hashlib.sha256(repr(key).encode())
            for part in (data.x, data.y, data.weights, binding.knots, case.lams, case.x):
                digest.update(part.tobytes())
            self._known[case, *what] = self._from_disk(digest.hexdigest()[:32], compute)
        return self._known[case, *what]

    def _from_disk(self, key: str, compute: Callable[[], Array]) -> Array:
        if self.cache_dir is None:
            return compute()
        path = self.cache_dir / f"{key}.npz"
        try:
            with path.open("rb") as file:
                return np.load(file, allow_pickle=False)["values"]
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            values = compute()
        self.cache_dir.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as scratch:
            np.savez(scratch, values=values)
        return values

    def fits(self, case: ValidationSet) -> Array:
        """(λ, J): ECOS's standardised coefficients."""
        binding = case.binding

        def compute() -> Array:
            solutions = (binding.solver(lam, "ecos").fit(binding.equations) for lam in case.lams)
            return np.array([solution.coefficients for solution in solutions])

        return self._cached(case, ("fits",), compute)

    def _band(self, case: ValidationSet, lam: float, n_boot: int, seed: int) -> Array:
        binding = case.binding
        solver = binding.solver(lam, self.solver)
        scheme = Parametric(solver.fit(binding.equations))
        if self.solver == "auto":
            rhs = scheme.draw_rhs(stream(entropy_from(seed), 0, 0), ECOS_CHECKS)
            apart = solver.solve(rhs) - binding.solver(lam, "ecos").solve(rhs)
            if (
                worst := max(np.abs(binding.equations.values(row)).max() for row in apart)
            ) > ECOS_AGREEMENT:
                raise SolverError(
                    f"At lam={lam:.3g} the fast solver and {self.cone_solver} differ by "
                    f"{worst:.1e} sd(y), so there is no reference. Narrow data.lam_range, or use "
                    "fewer knots."
                )
        replicates = Replicates(
            scheme.refit, n_boot, binding.sizes.n_basis, entropy_from(seed), solver.compiled
        )
        return binding.data.restore(percentile(replicates, case.points, LEVEL))

    def bands(self, case: ValidationSet, n_boot: int, seed: int) -> Array:
        """(λ, 2, x): the limits of the paper's band, in the units of y."""
        check_count("n_boot", n_boot, 40, MAX_REPLICATES)
        return self._cached(
            case, ("bands", self.solver, n_boot, seed),
            lambda: np.array([self._band(case, lam, n_boot, seed) for lam in case.lams]),
        )  # fmt: skip
