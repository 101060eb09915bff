"""The batches of one data set: λ from its range, and noise for its replicates."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from mcsgen.arrays import check_choice, check_count
from mcsgen.generators.binding import Binding
from mcsgen.generators.networks.base import Network, Sizes
from mcsgen.generators.networks.preconditioned import Preconditioned
from mcsgen.generators.programme import Objective, Programme, moved
from mcsgen.solvers.banded import band_root, lower_triangle
from mcsgen.training.reference import ValidationSet
from mcsgen.training.ticking import TickingData

# Real data have clustered x and long flat stretches, which take more steps.
TABLE_STIFFNESSES = (0.002, 0.02, 0.15, 1.0, 5.0, 25.0, 120.0, 600.0)


class Draws(NamedTuple):
    """The data at G random λ, and R standard noises for each."""

    programme: Programme
    objective: Objective
    noise: Tensor | None  # (G, R, n) for a network that reads y, else (G, R, J)
    noise_root: Tensor  # takes the noise to its BᵀWε
    weights: Tensor  # (n,)


class SingleData(TickingData):
    """One data set, along its range of λ."""

    binding: Binding

    def __init__(
        self,
        binding: Binding,
        lam_sampler: str = "log-uniform",
        lams: int = 8,
        replicates: int = 16,
        steps_per_epoch: int = 50,
    ) -> None:
        super().__init__(steps_per_epoch)
        check_choice("data.lam_sampler", lam_sampler, ("log-uniform", "uniform"))
        self.binding, self.lam_sampler = binding, lam_sampler
        self.lams = check_count("data.lams", lams, 1, 100_000)
        self.replicates = check_count("data.replicates", replicates, 2, 100_000)

    @cached_property
    def case(self) -> ValidationSet:
        """The data at the paper's ten λ."""
        return ValidationSet.across_range("table", self.binding)

    @cached_property
    def _validation_case(self) -> ValidationSet:
        return self.case.between()

    def cases(self, final: bool) -> list[ValidationSet]:
        return [self.case if final else self._validation_case]

    def default_network(self, sizes: Sizes) -> Network:
        return Preconditioned(sizes, stiffnesses=TABLE_STIFFNESSES, steps_per_rung=4)

    def prepare_for(self, network: Network, precision: torch.dtype | None = None) -> None:
        precision = precision or network.precision
        binding, equations = self.binding, self.binding.equations
        y = None
        root = lower_triangle(band_root(equations.gram)).T
        if network.reads_y:
            y = torch.tensor(binding.sign * equations.y)[None, None]
            root = (
                equations.basis.matrix(equations.x).toarray() * np.sqrt(equations.weights)[:, None]
            )
        rhs = torch.tensor(binding.sign * equations.rhs)[None, None]
        objective = Objective(
            torch.tensor(binding.solver(0).hessian.dense_gram()),
            torch.tensor(equations.basis.roughness_root()),
            torch.tensor([[equations.total_squares]]),
        )
        programme = Programme(
            torch.ones(1, 1, 1), rhs, binding.ladder(network, "cpu", precision), y
        )
        observed = Draws(
            programme, objective, None, torch.tensor(root), torch.tensor(equations.weights)
        )
        self._observed = moved(observed, precision)

    def at(self, lam: Tensor) -> Draws:
        """The observed data at these λ, on their device."""
        if self._observed.weights.device != lam.device:
            self._observed = moved(self._observed, lam.device)
        _, rhs, ladder, y = self._observed.programme
        y = y if y is None else y.expand(len(lam), -1, -1)
        programme = Programme(
            lam[:, None, None].to(rhs.dtype), rhs.expand(len(lam), -1, -1), ladder, y
        )
        return self._observed._replace(programme=programme)

    def draw(self, stage: str, device: torch.device, random: torch.Generator | None) -> Draws:
        count = self.lams * (4 if stage == "point" else 1)  # with one response each, λ are cheap
        # One λ from each equal share of the distribution steadies the gradient.
        shares = (
            torch.arange(count, device=device) + torch.rand(count, device=device, generator=random)
        ) / count
        low, high = self.binding.lam_range
        if self.lam_sampler == "uniform":
            draws = self.at(low + (high - low) * shares)
        else:
            draws = self.at(low * torch.exp(math.log(high / low) * shares))
        if stage == "point":
            return draws
        shape = count, self.replicates, len(draws.noise_root)
        return draws._replace(
            noise=torch.randn(shape, dtype=draws.weights.dtype, device=device, generator=random)
        )
