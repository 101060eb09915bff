"""DataModules for one data set. Loaders yield ticks; λ and noise are drawn on the device."""

import logging
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import torch
from lightning import LightningDataModule
from torch import Tensor

from mcsgen.arrays import check_choice, check_count, is_number
from mcsgen.generators.binding import Binding
from mcsgen.generators.networks.base import Network
from mcsgen.generators.programme import Objective, Programme, moved
from mcsgen.limits import MAX_TABLE_ROWS
from mcsgen.simulation.paper import simulate
from mcsgen.smoothing.observations import Observations
from mcsgen.solvers.banded import band_root, lower_triangle
from mcsgen.tables.table import Column, Dialect, read_table
from mcsgen.training.reference import Case

log = logging.getLogger(__name__)

PAPER_LAM_RANGE = (math.exp(-8), math.exp(-2))


class TickingData(LightningDataModule):
    """Draws each batch from a stream keyed on the seed, the stage, the rank and the step.

    A resumed run therefore meets the batches of an unbroken one, and no two ranks share any.
    """

    binding: Binding | None = None  # the one data set, if there is one
    seed = 0
    steps_per_epoch = 50

    def prepare_for(self, network: Network) -> None:
        """Build the tensors that `network` needs."""
        raise NotImplementedError

    def cases(self, final: bool) -> list[Case]:
        """What a generator is judged on, while it trains or when it is done."""
        raise NotImplementedError

    def draw(self, stage: str, device: torch.device, random: torch.Generator | None) -> Any:
        """A batch, made on `device`."""
        raise NotImplementedError

    def train_dataloader(self) -> Any:
        assert self.trainer is not None
        return range(min(self.steps_per_epoch, self.trainer.max_steps))

    def val_dataloader(self) -> Any:
        return range(1)  # the callbacks do the validating

    def on_after_batch_transfer(self, batch: Any, dataloader_idx: int) -> Any:
        trainer = self.trainer
        if trainer is None or not trainer.training:
            return batch
        module: Any = trainer.lightning_module
        key = [self.seed, trainer.global_rank, trainer.global_step, *module.stage.encode()]
        seed = int(np.random.SeedSequence(key).generate_state(1)[0])
        return self.draw(
            module.stage, module.device, torch.Generator(module.device).manual_seed(seed)
        )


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
    ) -> None:
        super().__init__()
        check_choice("data.lam_sampler", lam_sampler, ("log-uniform", "uniform"))
        self.binding, self.lam_sampler = binding, lam_sampler
        self.lams = check_count("data.lams", lams, 1, 100_000)
        self.replicates = check_count("data.replicates", replicates, 2, 100_000)

    @cached_property
    def case(self) -> Case:
        """The data at the paper's ten λ."""
        return Case.across_range("table", self.binding)

    def cases(self, final: bool) -> list[Case]:
        return [self.case]

    def prepare_for(self, network: Network) -> None:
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
        programme = Programme(torch.ones(1, 1, 1), rhs, binding.ladder(network), y)
        observed = Draws(
            programme, objective, None, torch.tensor(root), torch.tensor(equations.weights)
        )
        self._observed = moved(observed, network.precision)

    def at(self, lam: Tensor) -> Draws:
        """The observed data at these λ, on their device."""
        if self._observed.weights.device != lam.device:
            self._observed = moved(self._observed, lam.device)
        _, rhs, ladder, y = self._observed.programme
        y = y if y is None else y.expand(len(lam), -1, -1)
        programme = Programme(lam[:, None, None], rhs.expand(len(lam), -1, -1), ladder, y)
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


class SimulatedData(SingleData):
    """One of the paper's curves, with noise."""

    def __init__(
        self,
        curve: str = "cubic",
        n: int = 100,
        sigma: float = 0.2,
        seed: int = 0,
        knots: Any = "auto",
        lam_range: Any = PAPER_LAM_RANGE,
        **sampling: Any,
    ) -> None:
        if not (is_number(sigma) and sigma > 0):
            raise ValueError(f"data.sigma={sigma!r} must be a positive number.")
        n, seed = (
            check_count("data.n", n, 4, MAX_TABLE_ROWS),
            check_count("data.seed", seed, 0, 2**32),
        )
        x, y, truth = simulate(curve, n, sigma, seed)
        binding = Binding.of(Observations.checked(x, y), knots, "increasing", lam_range)
        super().__init__(binding, **sampling)
        self.case = Case.across_range(curve, binding, truth)


class TableData(SingleData):
    """A table on disk."""

    def __init__(
        self,
        path: str,
        x: Column = None,
        y: Column = None,
        weights: Column = None,
        dialect: dict[str, Any] | None = None,
        log_x: bool = False,
        direction: str = "auto",
        knots: Any = "auto",
        lam_range: Any = None,
        **sampling: Any,
    ) -> None:
        try:
            table = read_table(str(path), x, y, weights, dialect=Dialect(**dialect or {}))
        except ValueError as error:
            raise ValueError(_as_overrides(str(error))) from None
        log.info("Read %s rows, and dropped %s with an empty cell.", len(table.x), table.dropped)
        for note in table.notes:
            log.info(_as_overrides(note))
        data = Observations.checked(table.x, table.y, table.weights, log_x)
        if len(data.x) < 4:
            raise ValueError(f"{path} has {len(data.x)} usable rows; training needs at least 4.")
        labels = table.names["x"], table.names["y"]
        super().__init__(Binding.of(data, knots, direction, lam_range, labels), **sampling)


def _as_overrides(message: str) -> str:
    """The reader's advice, with config keys in place of the flags of `mcsgen fit`."""
    keys = {name: f"data.dialect.{name}" for name in Dialect.__dataclass_fields__}
    for name, key in (keys | {name: f"data.{name}" for name in ("x", "y", "weights")}).items():
        message = message.replace(f"--{name.replace('_', '-')}", key)
    return message
