"""The universal generator's DataModule: a pool of random data sets with their exact solutions."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from tqdm import tqdm

from mcsgen.arrays import check_count
from mcsgen.bootstrap.resampling import Parametric
from mcsgen.curves.observations import Observations
from mcsgen.generators.binding import ROOM, Binding
from mcsgen.generators.networks.base import Network
from mcsgen.generators.networks.universal import Universal
from mcsgen.generators.programme import Ladder, Programme, moved
from mcsgen.limits import MAX_KNOTS
from mcsgen.simulation.random_data import random_x, random_y, unseen_data
from mcsgen.training.reference import ValidationSet
from mcsgen.training.ticking import TickingData

SPREAD_REPLICATES = 128  # enough to estimate each coefficient's spread
TRAINING_ROOM = 2 * ROOM  # λ is drawn within this factor of the selected one


class Plan(NamedTuple):
    """How many designs with so many knots to solve, and how many of them a step takes."""

    knots: int
    designs: int
    batch: int


PLANS = Plan(6, 1500, 48), Plan(11, 1500, 48), Plan(30, 600, 16), Plan(90, 300, 4), Plan(200, 40, 1)
TEST_SIZES = (12, 25, 50, 100, 300, 1000, 10_000, 100_000)


class Solved(NamedTuple):
    """Programmes on G different designs, with their exact solutions."""

    programme: Programme
    exact: Tensor  # (G, R, J)
    spread: Tensor  # (G, 1, J): the standard deviation of the exact replicates


def _random_binding(rng: Generator, count: int) -> Binding:
    """A data set that suits `count` knots, placed much as the automatic rule places them."""
    most = 20_000 if count > 100 else 30 * count
    distinct = (
        count
        if rng.random() < (0.8 if count < 50 else 0.2)
        else int(count * (most / count) ** rng.random())
    )
    n = max(
        12,
        distinct
        if rng.random() < 0.4
        else int(distinct * (20_000 / distinct) ** rng.random() ** 2),
    )
    x = random_x(rng, distinct, n)
    knots = np.unique(x)[np.arange(count) * (distinct - 1) // (count - 1)]
    knots = knots if rng.random() < 0.9 else np.linspace(0, 1, count)
    return Binding.of(Observations.checked(x, random_y(rng, x)), knots)


def _solved(
    binding: Binding, rng: Generator, network: Network, precision: torch.dtype, replicates: int
) -> Solved:
    lam = binding.selected_lam * TRAINING_ROOM ** rng.uniform(-1, 1)
    solver = binding.solver(lam)
    rhs = Parametric(solver.fit(binding.equations)).draw_rhs(
        rng, max(SPREAD_REPLICATES, replicates)
    )
    exact = torch.tensor(binding.sign * solver.solve(rhs))[None]
    ladder = Ladder(*(part[:, None] for part in binding.ladder(network, "cpu", precision)))
    sides = torch.tensor(binding.sign * rhs[None, :replicates])
    solved = Solved(
        Programme(torch.tensor([[[lam]]], dtype=exact.dtype), sides, ladder), exact[:, :replicates],
        exact.std(1, keepdim=True) + 1e-5,
    )  # fmt: skip
    return moved(solved, precision)


def _stacked(items: Sequence[Solved]) -> Solved:
    programmes, exact, spread = zip(*items, strict=True)
    lam, rhs, ladders, _ = zip(*programmes, strict=True)
    ladder = Ladder(*(torch.cat(parts, dim=1) for parts in zip(*ladders, strict=True)))
    return Solved(
        Programme(torch.cat(lam), torch.cat(rhs), ladder), torch.cat(exact), torch.cat(spread)
    )


def around_selected(name: str, binding: Binding) -> ValidationSet:
    """A data set at its selected λ, and 100 times off it either way."""
    return ValidationSet(name, binding, binding.selected_lam * np.array([1 / ROOM, 1, ROOM]))


@cache
def unseen_cases(sizes: tuple[int, ...], seed: int) -> list[ValidationSet]:
    """Data of families that training never meets."""
    return [
        around_selected(name, Binding.of(Observations.checked(x, y)).widened())
        for name, x, y in unseen_data(sizes, seed)
    ]


class RandomDesigns(TickingData):
    """Random data sets for the universal generator, with the keys of configs/data/random.yaml.

    It solves its pool once, on the host; a step then only picks from it, on the device.
    """

    def __init__(
        self,
        pools: Sequence[dict[str, int]] | None = None,
        replicates: int = 4,
        validation_sizes: Sequence[int] = (15, 100),
        test_sizes: Sequence[int] = TEST_SIZES,
        steps_per_epoch: int = 25,
    ) -> None:
        super().__init__(steps_per_epoch)
        self.plans = list(PLANS) if pools is None else [Plan(**plan) for plan in pools]
        for knots, designs, batch in self.plans:
            check_count("data.pools: knots", knots, 4, MAX_KNOTS)
            check_count("data.pools: designs", designs, 1, 100_000)
            check_count("data.pools: batch", batch, 1, 100_000)
        self.replicates = check_count("data.replicates", replicates, 1, 100_000)
        self.row_counts = {False: tuple(validation_sizes), True: tuple(test_sizes)}

    def cases(self, final: bool) -> list[ValidationSet]:
        return unseen_cases(self.row_counts[final], int(final))

    def default_network(self, sizes: None) -> Network:
        return Universal()

    def prepare_for(self, network: Network, precision: torch.dtype | None = None) -> None:
        rng, precision = np.random.default_rng(self.stream_seed), precision or network.precision
        self._pools = [
            _stacked([
                _solved(_random_binding(rng, plan.knots), rng, network, precision, self.replicates)
                for _ in range(plan.designs)
            ])
            for plan in tqdm(self.plans, "Solving random designs", leave=False, disable=None)
        ]  # fmt: skip

    def draw(
        self, stage: str, device: torch.device, random: torch.Generator | None
    ) -> list[Solved]:
        """Some designs of every size."""
        if self._pools[0].exact.device != device:
            self._pools = [moved(pool, device) for pool in self._pools]
        batches = []
        for plan, ((lam, rhs, ladder, _), exact, spread) in zip(
            self.plans, self._pools, strict=True
        ):
            picks = torch.randint(plan.designs, (plan.batch,), device=device, generator=random)
            programme = Programme(
                lam[picks], rhs[picks], Ladder(*(part[:, picks] for part in ladder))
            )
            batches.append(Solved(programme, exact[picks], spread[picks]))
        return batches
