"""`MonotoneLayer` against cvxpylayers, forward and backward. It needs `pip install cvxpylayers`."""

from collections.abc import Callable, Iterator
from importlib.util import find_spec

import cvxpy as cp
import numpy as np
import torch
from timing import Row, agreement, timed

from mcsgen import MonotoneLayer
from mcsgen.simulation.paper import simulate
from mcsgen.splines.basis import SplineBasis

RESPONSES = 64


def _theirs(layer: MonotoneLayer, lam: float) -> Callable[[torch.Tensor], torch.Tensor]:
    """It is spared the gradients in λ and the weights, and takes y through its J projections."""
    from cvxpylayers.torch import CvxpyLayer

    basis = layer.basis(dtype=torch.float64).numpy()
    stacked = np.vstack((basis, lam**0.5 * SplineBasis(layer.knots).roughness_root()))
    rotation, triangle = np.linalg.qr(stacked)
    coefficients, target = cp.Variable(len(triangle)), cp.Parameter(len(triangle))
    objective = cp.Minimize(cp.sum_squares(triangle @ coefficients - target))
    solver = CvxpyLayer(
        cp.Problem(objective, [cp.diff(coefficients) >= 0]), [target], [coefficients]
    )
    rotation = torch.tensor(rotation[: len(basis)])
    # Its default mode gives gradients that are far off.
    return lambda y: solver(
        y @ rotation, solver_args={"solve_method": "Clarabel", "mode": "dense"}
    )[0]


def rows(lam: float) -> Iterator[Row]:
    """None if cvxpylayers is not installed."""
    if find_spec("cvxpylayers") is None:
        return
    x, _, truth = simulate("cubic", 100)
    y = truth(x) + np.random.default_rng(0).normal(0, 0.2, (RESPONSES, 100))
    layer, y = MonotoneLayer(x), torch.tensor(y, requires_grad=True)
    basis = layer.basis(dtype=torch.float64)

    def both_passes(solve: Callable[[torch.Tensor], torch.Tensor]) -> Callable[[], np.ndarray]:
        return lambda: torch.autograd.grad((solve(y) @ basis.T).pow(3).mean(1).sum(), y)[0].numpy()

    ours, theirs = both_passes(lambda y: layer(y, lam)), both_passes(_theirs(layer, lam))
    work = f"`MonotoneLayer`, both passes, {RESPONSES} responses, n = 100"
    yield Row(work, timed(ours), "cvxpylayers", timed(theirs), agreement(ours(), theirs(), 2e-3))
