"""DataModules for one data set. Loaders yield ticks; λ and noise are drawn on the device."""

import logging
import math
import os
import re
from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import torch
from lightning import LightningDataModule
from torch import Tensor

from mcsgen.arrays import Array, check_choice, check_count, is_number
from mcsgen.generators.binding import Binding
from mcsgen.generators.networks.base import Network, Sizes
from mcsgen.generators.networks.preconditioned import Preconditioned
from mcsgen.generators.programme import Objective, Programme, moved
from mcsgen.limits import MAX_TABLE_ROWS
from mcsgen.simulation.paper import simulate
from mcsgen.smoothing.observations import Observations
from mcsgen.solvers.banded import band_root, lower_triangle
from mcsgen.tables import EMPTY
from mcsgen.tables.table import Column, Dialect, Table, read_table
from mcsgen.training.reference import Case, References

log = logging.getLogger(__name__)

PAPER_LAM_RANGE = (math.exp(-8), math.exp(-2))
# Real data have clustered x and long flat stretches, which take more steps.
TABLE_STIFFNESSES = (0.002, 0.02, 0.15, 1.0, 5.0, 25.0, 120.0, 600.0)


class TickingData(LightningDataModule):
    """Draws each batch from a stream keyed on the seed, the stage, the rank and its number.

    A resumed run therefore meets the batches of an unbroken one, and no two ranks share any.
    """

    binding: Binding | None = None  # the one data set, if there is one
    seed: int | None = None  # of the batches; by default that of `seed_everything`, or 0

    def __init__(self, steps_per_epoch: int = 50) -> None:
        super().__init__()
        self.steps_per_epoch = check_count("steps_per_epoch", steps_per_epoch, 1, 10**9)
        self.references = References()

    @property
    def stream_seed(self) -> int:
        """The seed of the batches, and of a network that is built for these data."""
        return int(os.environ.get("PL_GLOBAL_SEED", 0)) if self.seed is None else self.seed

    @property
    def sizes(self) -> Sizes | None:
        """What a network for these data is built from."""
        return self.binding.sizes if self.binding else None

    def default_network(self, sizes: Any) -> Network:
        """The network for a module that was given none."""
        raise NotImplementedError

    def prepare_for(self, network: Network, precision: torch.dtype | None = None) -> None:
        """Build the tensors that `network` needs, by default in its own precision."""
        raise NotImplementedError

    def cases(self, final: bool) -> list[Case]:
        """What a generator is judged on, while it trains or when it is done. They share nothing."""
        raise NotImplementedError

    def draw(self, stage: str, device: torch.device, random: torch.Generator | None) -> Any:
        """A batch, made on `device`."""
        raise NotImplementedError

    def train_dataloader(self) -> Any:
        trainer = self.trainer
        assert trainer is not None
        steps = self.steps_per_epoch
        if trainer.max_steps > 0:
            steps = min(steps, trainer.max_steps)
        return range(steps * trainer.accumulate_grad_batches)

    def val_dataloader(self) -> Any:
        return range(1)  # the checks do the measuring

    def test_dataloader(self) -> Any:
        return range(1)

    def on_after_batch_transfer(self, batch: Any, dataloader_idx: int) -> Any:
        trainer = self.trainer
        if trainer is None or not trainer.training:
            return batch
        module: Any = trainer.lightning_module
        drawn = trainer.fit_loop.total_batch_idx + 1  # a step may accumulate several batches
        key = [self.stream_seed, trainer.global_rank, drawn, *module.stage.encode()]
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
        steps_per_epoch: int = 50,
    ) -> None:
        super().__init__(steps_per_epoch)
        check_choice("data.lam_sampler", lam_sampler, ("log-uniform", "uniform"))
        self.binding, self.lam_sampler = binding, lam_sampler
        self.lams = check_count("data.lams", lams, 1, 100_000)
        self.replicates = check_count("data.replicates", replicates, 2, 100_000)

    @cached_property
    def case(self) -> Case:
        """The data at the paper's ten λ."""
        return Case.across_range("table", self.binding)

    @cached_property
    def _validation_case(self) -> Case:
        return self.case.between()

    def cases(self, final: bool) -> list[Case]:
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


def _true_curve(name: str, seed: int, x: Array) -> Array:
    """By name, since a DataModule must pickle."""
    return simulate(name, 4, seed=seed).truth(x)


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
        x, y, _ = simulate(curve, n, sigma, seed)
        binding = Binding.of(Observations.checked(x, y), knots, "increasing", lam_range)
        super().__init__(binding, **sampling)
        self.case = Case.across_range(curve, binding, partial(_true_curve, curve, seed))

    def default_network(self, sizes: Sizes) -> Network:
        return Preconditioned(sizes)


class ArrayData(SingleData):
    """Data in memory, in any form that `MonotoneSpline.fit` takes."""

    def __init__(
        self,
        x: Any,
        y: Any,
        sample_weight: Any = None,
        log_x: bool = False,
        direction: str = "auto",
        knots: Any = "auto",
        lam_range: Any = None,
        labels: tuple[str, str] | None = None,
        **sampling: Any,
    ) -> None:
        data = Observations.checked(x, y, sample_weight, log_x)
        if len(data.x) < 4:
            raise ValueError(f"The data have {len(data.x)} usable rows; training needs at least 4.")
        labels = labels or (_name(x, "x"), _name(y, "y"))
        super().__init__(Binding.of(data, knots, direction, lam_range, labels), **sampling)


def _name(column: Any, default: str) -> str:
    name = getattr(column, "name", None)
    return default if name is None else str(name)


class TableData(ArrayData):
    """A table on disk."""

    def __init__(
        self,
        path: str,
        x: Column = None,
        y: Column | Sequence[str | int] = None,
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
        _log_account(table)
        labels = table.names["x"], table.names["y"]
        super().__init__(
            table.x, table.y, table.weights, log_x, direction, knots, lam_range, labels, **sampling
        )


def _log_account(table: Table) -> None:
    log.info("Read %s rows, and dropped %s with an empty cell.", len(table.x), table.dropped)
    for role, values in (("x", table.x), ("y", table.y)):
        ends = values.min().item(), values.max().item()
        log.info("%s is %s, from %s to %s.", role, table.names[role], *ends)
    for note in [*(str(each) for each in table.left_out if each.reason == EMPTY), *table.notes]:
        log.info(_as_overrides(note))


def _as_overrides(message: str) -> str:
    """The reader's advice, with config keys in place of the flags of `mcsgen fit`."""
    types = {field.name: field.type for field in fields(Dialect)}

    def key(flag: re.Match[str]) -> str:
        name = flag[2].replace("-", "_")
        if name not in types:
            return f"data.{name}" if name in ("x", "y", "weights") else flag[0]
        switch = f"={'false' if flag[1] else 'true'}" if types[name] in (bool, bool | None) else ""
        return f"data.dialect.{name}{switch}"

    return re.sub(r"--(no-)?([a-z]+(?:-[a-z]+)*)", key, message)
