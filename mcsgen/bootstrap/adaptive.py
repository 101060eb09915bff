"""A penalty that relaxes where the curve bends and stiffens where it is straight."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bootstrap.selection import Path
from mcsgen.solvers.equations import NormalEquations
from mcsgen.solvers.exact import ExactSolver
from mcsgen.solvers.shape import Shape

ROUNDS = 2
WINDOW = 1.0  # of the pilot's resolution, which is the range of x over its degrees of freedom
FLOOR = 0.01  # of the mean squared curvature; bounds how stiff a straight stretch gets
POWER = 1.3


def adaptive_stiffness(equations: NormalEquations, sign: int, known: Path | None = None) -> Array:
    """A weight on the roughness of each knot interval, with geometric mean 1.

    Each round fits with an automatic λ and takes a negative power of that fit's smoothed f''².
    `known` may be the path of the first round.
    """
    basis = equations.basis
    stiffness: Array | float = 1.0
    middles = np.cumsum(basis.widths) - basis.widths / 2
    for _ in range(ROUNDS):
        path = Path.reusing(known, equations, stiffness)
        lam = path.select("auto").best
        df = np.interp(np.log(lam), np.log(path.lams), path.df)
        pilot = ExactSolver(path.hessian.at(lam), Shape(sign)).fit(equations)
        squared = basis.mean_square_curvatures(pilot.coefficients)
        mean = squared @ basis.widths
        if not mean > 1e-8:  # a straight line gives nothing to adapt to
            break
        kernel = np.exp(-0.5 * ((middles[:, None] - middles) * df / WINDOW) ** 2) * basis.widths
        log_stiffness = -POWER * np.log(kernel @ squared / kernel.sum(axis=1) + FLOOR * mean)
        stiffness = np.exp(log_stiffness - log_stiffness @ basis.widths)
    return stiffness * np.ones(len(basis.widths))
