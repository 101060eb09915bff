"""The one loop that serves every noise model: reweight, solve, and repeat until nothing moves."""

from collections.abc import Callable

import numpy as np

from mcsgen.noise.model import NoiseModel
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import Solution
from mcsgen.solvers.shape import SolverError

SETTLED = 1e-6  # of the standard deviation of y


def reweighted(
    observed: NormalEquations, noise: NoiseModel, solve: Callable[[NormalEquations], Solution]
) -> Solution:
    """The solution whose own working rows give it back."""
    solution = solve(noise.working(observed, None))
    if noise.passes == 1:
        return solution
    fitted = observed.values(solution.coefficients)
    for _ in range(noise.passes - 1):
        solution = solve(noise.working(observed, fitted))
        before, fitted = fitted, observed.values(solution.coefficients)
        if np.abs(fitted - before).max() < SETTLED:
            return solution
    raise SolverError(f"The fit did not settle in {noise.passes} passes. Use a larger lam.")
