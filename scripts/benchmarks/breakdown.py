"""Where a band's time goes, and how far the solver is from the core's peak. One thread."""

import numpy as np
from timing import duration, timed

from mcsgen import MonotoneSpline
from mcsgen.bootstrap.replicates import Replicates, stream
from mcsgen.bootstrap.resampling import Parametric
from mcsgen.solvers import sweep

# Counted in sweep.py: arithmetic for one coefficient in one step, backward and forward.
OPERATIONS = 62 + 18


def report(fit: MonotoneSpline) -> str:
    """A few lines on the paper's band of 2000 replicates for `fit`."""
    from threadpoolctl import threadpool_limits

    solution, curve = fit._fit.solution, fit._fit.curve
    scheme, rng, points = Parametric(solution), stream(0), curve.points(curve.grid())
    rhs, hessian = scheme.draw_rhs(rng, 2000), solution.solver.hessian
    found, lams = np.empty_like(rhs), np.full(2000, hessian.lam)
    steps = sweep.solve_ordered(hessian.stages, rhs, lams, 1.0, found)
    replicates = Replicates(lambda *_: found, 2000, rhs.shape[1], 0, block=2000)
    parts = {
        "drawing": timed(lambda: [scheme.draw_rhs(rng, 500) for _ in range(4)]),
        "solving": timed(lambda: sweep.solve_ordered(hessian.stages, rhs, lams, 1.0, found)),
        "evaluating and quantiles": timed(lambda: replicates.percentiles(points, 0.95)),
    }
    square = rng.standard_normal((1000, 1000))
    with threadpool_limits(1):
        peak = 2 / timed(lambda: square @ square)
    operations = OPERATIONS * steps * rhs.shape[1]
    rate = operations / parts["solving"] / 1e9
    shares = ", ".join(
        f"{name} {duration(s)} ({s / sum(parts.values()):.0%})" for name, s in parts.items()
    )
    return (
        f"One thread, J = {rhs.shape[1]}: {shares}.\n"
        f"A replicate takes {steps / 2000:.1f} steps and {operations / 2000:,.0f} operations: "
        f"{rate:.1f} GFLOP/s, {rate / peak:.0%} of the {peak:.0f} of a dense matrix product."
    )
