"""The peers, each in the fastest form that we found."""

import contextlib
import io

import daqp
import numpy as np
from pygam import LinearGAM, s

from mcsgen.arrays import Array
from mcsgen.solvers.cone import paper_programme
from mcsgen.solvers.equations import NormalEquations
from mcsgen.splines.basis import SplineBasis


class Ecos:
    """The paper's cone programme through cvxpy, compiled once with y as its parameter."""

    def __init__(self, x: Array, knots: Array, lam: float) -> None:
        self.programme = paper_programme(
            NormalEquations(SplineBasis(knots), x, x, np.ones(len(x))), lam
        )
        self.programme.solve(x)
        self.solver_seconds = 0.0

    def solve(self, responses: Array) -> Array:
        """Coefficients for each row. `solver_seconds` is then the time inside the solver itself."""
        self.solver_seconds, found = 0.0, []
        for y in responses:
            found.append(self.programme.solve(y))
            statistics = self.programme.problem.solver_stats
            self.solver_seconds += statistics.solve_time + (statistics.setup_time or 0)
        return np.array(found)


class Daqp:
    """DAQP, set up once, with each solve starting from the active set of the one before."""

    def __init__(self, x: Array, knots: Array, lam: float) -> None:
        basis = SplineBasis(knots)
        self.basis, root = basis.matrix(x), basis.roughness_root()
        hessian, rows = (
            (self.basis.T @ self.basis).toarray() + lam * root.T @ root,
            basis.n_basis - 1,
        )
        self.model = daqp.Model()
        self.model.settings = {"primal_tol": 1e-9}
        differences = np.diff(np.eye(basis.n_basis), axis=0)
        self.model.setup(
            hessian, np.zeros(rows + 1), differences, np.full(rows, 1e30), np.zeros(rows)
        )

    def solve(self, responses: Array) -> Array:
        """Coefficients for each row."""
        found = np.ascontiguousarray(-(self.basis.T @ responses.T).T)
        for row in found:
            self.model.update(f=row)
            row[:] = self.model.solve()[0]
        return found


def pygam_fit(x: Array, y: Array) -> LinearGAM:
    """pyGAM's monotone spline with its own search for λ, on its default 20 basis functions."""
    with contextlib.redirect_stdout(io.StringIO()):
        return LinearGAM(s(0, constraints="monotonic_inc")).gridsearch(
            x[:, None], y, progress=False
        )
