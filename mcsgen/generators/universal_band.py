"""Poses the replicates of a universal generator's band for its kernel."""

from collections.abc import Callable

import numpy as np
import torch

from mcsgen.arrays import Array
from mcsgen.generators import universal_kernel
from mcsgen.generators.binding import Binding
from mcsgen.generators.networks.base import Network
from mcsgen.generators.networks.universal import Universal
from mcsgen.generators.programme import tensioned
from mcsgen.generators.universal_kernel import GATED, RECORD, Weights
from mcsgen.solvers.compiled import blocks, map_blocks
from mcsgen.solvers.hessian import Hessian
from mcsgen.solvers.simd import aligned

BLOCK = 256  # responses


def _weights(network: Universal, size: int) -> Weights:
    first = network.first_visit(size)
    stacked = [
        torch.stack(parts).detach().numpy()
        for parts in zip(*(gate.parameters() for gate in [*network.gates][first:]), strict=True)
    ]
    inputs, biases, outputs, output_biases = stacked
    units = np.concatenate((inputs, biases[:, :, None], outputs.mT), axis=2)
    steps = network.shared[first:].detach().numpy()
    return Weights(*map(np.ascontiguousarray, (steps, units, output_biases)))


def _rung(hessian: Hessian, tension: Array) -> Array:
    rules = tensioned(hessian, tension).rules
    steps = hessian.geometry[:, :2]
    return np.column_stack((rules[:, :3], 1 / rules[:, 4], steps, np.append(0.0, tension)))


def compiled_solver(
    network: Network, binding: Binding, lam: float
) -> Callable[[Array], Array] | None:
    """From rows of BᵀWy to the network's coefficients, if the kernel computes this network."""
    if type(network) is not Universal:  # a subclass may compute something else
        return None
    if network.shared.device.type != "cpu" or network.shared.dtype != torch.float32:
        return None
    hessian, sign, size = binding.solver(lam).hessian, binding.sign, binding.sizes.n_basis
    weights = _weights(network, size)
    rungs = np.array([_rung(hessian, tension) for tension in binding.tensions(network)])

    def solve(rhs: Array) -> Array:
        rising, found = np.ascontiguousarray(sign * rhs), np.empty(rhs.shape)

        def fill(rows: slice) -> None:
            scratch = aligned(size, RECORD), aligned(size + 3, GATED, dtype=np.float32)
            universal_kernel.run(weights, rungs, rising[rows], *scratch, found[rows])

        for _ in map_blocks(fill, blocks(len(rhs), BLOCK), "Refitting"):
            pass
        return found

    return solve
