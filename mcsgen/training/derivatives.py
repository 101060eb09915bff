"""How far a generator's derivatives, as autograd gives them, lie from those of the exact fit."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch.autograd.functional import jvp

from mcsgen.arrays import Array
from mcsgen.generators.binding import Binding
from mcsgen.generators.catalogue import DerivativeErrors
from mcsgen.generators.module import BoundModule
from mcsgen.generators.networks.base import Network
from mcsgen.solvers.compiled import blocks
from mcsgen.training.reference import ValidationSet

LAMS = 100  # across the range of one data set; the errors come in narrow peaks, which ten miss
DIRECTIONS = 4  # random ones in y, at each λ
STEP = 1e-5  # of the central differences, in log λ and in sd(y)
FLAT = 1e-4  # sd(y) for a unit step; a curve that moves less has its error set against this


def _exact(binding: Binding, lam: float, directions: Array) -> Array:
    """(1 + directions, J): the standardised coefficients' derivatives in log λ, then along y."""
    equations = binding.equations
    above, below = (
        binding.solver(lam * np.exp(step)).solve(equations.rhs[None]) for step in (STEP, -STEP)
    )
    shifts, solver = STEP * equations.project(directions), binding.solver(lam)
    along_y = solver.solve(equations.rhs + shifts) - solver.solve(equations.rhs - shifts)
    return np.vstack((above - below, along_y)) / (2 * STEP)


def _own(module: BoundModule, lams: Array, directions: Array) -> Array:
    """(λ, 1 + directions, J): the same from the network, by autograd, in one batch."""
    data, count = module.binding.data, 1 + directions.shape[1]
    scale, each_lam = data.standardisation[1], torch.tensor(np.repeat(lams, count))
    along_y = np.pad(scale * directions, ((0, 0), (1, 0), (0, 0))).reshape(len(each_lam), -1)
    along_lam = each_lam * (torch.arange(len(each_lam)) % count == 0)
    at = torch.tensor(data.y).repeat(len(each_lam), 1), each_lam
    found = jvp(module, at, (torch.tensor(along_y), along_lam))[1]
    return found.numpy().reshape(len(lams), count, -1) / scale


def _errors(network: Network, binding: Binding, lams: Array, seed: int) -> Iterator[Array]:
    module, rng = BoundModule(network, binding), np.random.default_rng(seed)
    n = len(binding.data.y)

    def sizes(rows: Array) -> Array:
        return np.array([np.sqrt(np.mean(binding.equations.values(row) ** 2)) for row in rows])

    for part in blocks(len(lams), max(1, (1 << 20) // n)):
        directions = rng.standard_normal((len(lams[part]), DIRECTIONS, n))
        found = _own(module, lams[part], directions)
        for lam, along, own in zip(lams[part], directions, found, strict=True):
            exact = _exact(binding, lam, along)
            yield sizes(own - exact) / np.maximum(sizes(exact), FLAT)


def derivative_errors(
    network: Network, cases: Sequence[ValidationSet], seed: int = 0
) -> DerivativeErrors:
    """‖own − exact‖ / ‖exact‖ for the curve's derivatives at the data: the median and the worst."""
    rows: list[Array] = []
    for case in cases:
        lams = case.lams if network.universal else np.geomspace(*case.binding.lam_range, LAMS)
        rows += _errors(network, case.binding, lams, seed)
    in_lam, in_y = np.array(rows)[:, 0], np.array(rows)[:, 1:]
    return DerivativeErrors(
        lam_median=float(np.median(in_lam)),
        lam_worst=float(in_lam.max()),
        y_median=float(np.median(in_y)),
        y_worst=float(in_y.max()),
    )
