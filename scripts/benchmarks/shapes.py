"""The default band under each shape, against the plain default band."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from timing import Row, agreement, timed

from mcsgen import MonotoneSpline
from mcsgen.curves.fit import Fit
from mcsgen.intervals.request import BandRequest
from mcsgen.intervals.sources import PosteriorDraws
from mcsgen.simulation.paper import simulate
from mcsgen.solvers import general_qp
from mcsgen.solvers.exact import ExactSolver
from mcsgen.solvers.hessian import Hessian

# Each of these binds on the cubic, which runs from −1 to 1 and is flat at 0.
SHAPES: dict[str, dict[str, Any]] = {
    "bounds": {"bounds": (-0.6, 0.6)},
    "a pin": {"pins": {0: 0}},
    "a least slope": {"min_slope": 0.3},
    "curvature": {"curvature": "convex"},
    "curvature and bounds": {"curvature": "concave", "bounds": (-0.6, 0.6)},
    '`condition="exact"`': {"condition": "exact"},
}


def against_daqp(fit: Fit) -> str:
    """Some of the default band's replicates, against DAQP's solutions of the same draws."""
    sampler = PosteriorDraws(fit, BandRequest()).sampler
    grams, sides, stiffness = sampler.sides(np.random.default_rng(0), 512)
    solver = ExactSolver(
        Hessian(sampler.posterior.basis, grams[0], 1.0, stiffness[0]), sampler.shape
    )
    rhs = sides[: len(sides) // len(grams)]
    return agreement(solver.solve(rhs), general_qp.solve(solver.hessian, solver.shape, rhs), 1e-4)


def against_plain(lam: float) -> Iterator[Row]:
    """A row for each shape, at n = 100."""
    x, y, _ = simulate("cubic", 100)
    plain = MonotoneSpline(lam, direction="increasing").fit(x, y)
    for name, options in SHAPES.items():
        spline = MonotoneSpline(lam, direction="increasing", **options).fit(x, y)
        yield Row(
            f"The default band with {name}",
            timed(spline.confidence_band),
            "the plain default band",
            timed(plain.confidence_band),
            against_daqp(spline._fit),
        )
