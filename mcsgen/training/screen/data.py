"""`ScreenData`: batches from a grouped table's own replicates, and from a prior fitted to it.

Half of each batch is simulated from the prior, with the table's own patterns of wells and its own
residuals. The truth is known there, at the doses and between them.

The other half is real, if there are replicates: the network sees some and predicts the mean of the
rest. With N training curves it counts (N / 1000)² times as much. A tenth of these curves are moved
up or down, so that a new cell line with an unusual level is not pulled to the usual one.
"""

from dataclasses import asdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from mcsgen.arrays import Array, check_count, is_number
from mcsgen.generators.networks.base import Json, Storable
from mcsgen.generators.networks.screen import ScreenNetwork
from mcsgen.generators.posterior.screen_design import PARTS
from mcsgen.tables.table import Column, Columns, listed
from mcsgen.training.datamodules import logged_table
from mcsgen.training.screen.prior import ScreenPrior, fitted_prior
from mcsgen.training.screen.scores import HeldOut
from mcsgen.training.screen.wells import wells_of
from mcsgen.training.ticking import TickingData

GAPPY = 0.15  # of the curves lose some wells, whether the table does or not
SHIFTED, SHIFT = 0.1, 2.0  # real curves move by so many sd of their level, as in a new cell line
EVEN_AT = 1000  # curves, for which the replicates count as much as the prior
SLACK = 5.0  # sd beyond the prior's curves, and times their usual misfit, before data are unlike it


class Batch(NamedTuple):
    """Curves from the prior and then real ones, in standardised y."""

    means: Tensor  # these three are as in `DoseMeans`
    counts: Tensor
    scatter: Tensor
    truth: Tensor  # (simulated, sites)
    others: Tensor  # (real, doses): the mean of the replicates that the network does not see
    say: Tensor  # (real, doses) of each of those in the loss


class _Tensors(NamedTuple):
    wells: Tensor  # of the training curves; 0 where empty
    held: Tensor
    curves: Tensor  # of the prior
    sd: Tensor  # at their doses
    errors: Tensor


def _numbered(*columns: Array) -> Array:
    """Each row's combination of labels, as a number that does not depend on the rows' order."""
    codes = [np.unique(column, return_inverse=True)[1] for column in columns]
    return np.unique(codes, axis=1, return_inverse=True)[1].ravel()


def _means(readings: Tensor, held: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    counts = held.sum(1)
    means = (readings * held).sum(1) / counts.clamp(min=1)
    squares = ((readings - means[:, None]) ** 2 * held).sum(1)
    return means, counts, (squares / counts.clamp(min=1)).sqrt()


class ScreenData(TickingData):
    """A table with a curve for each value of the `group` columns, all on one design.

    Shares of the curves are kept for `validation` and `test`: whole values of the columns
    `hold_out`, such as a cell line, or else single curves. A step takes `curves` of them.

    Without a `replicate` column, repeated doses count in the order of their rows. The design is the
    4 to 64 doses that at least 30% of the curves have. Other rows, curves with under half of those
    doses, and curves that plainly run the other way are left out with a note.
    """

    feeds = ScreenNetwork

    def __init__(
        self,
        path: str,
        x: Column = None,
        y: Columns = None,
        group: Columns = None,
        replicate: Column = None,
        log_x: bool = False,
        direction: str = "auto",
        hold_out: Columns = None,
        validation: float = 0.1,
        test: float = 0.15,
        curves: int = 384,
        dialect: dict[str, Any] | None = None,
        steps_per_epoch: int = 500,
    ) -> None:
        super().__init__(steps_per_epoch)
        groups, units = listed(group), listed(hold_out) or listed(group)
        if not groups:
            raise ValueError("data.group must name the column(s) that tell the curves apart.")
        if not (
            is_number(validation)
            and is_number(test)
            and 0 < min(validation, test) <= max(validation, test) <= 0.4
        ):
            raise ValueError("data.validation and data.test must be shares above 0 and up to 0.4.")
        if not set(units) <= set(groups):
            raise ValueError(f"data.hold_out must name some of data.group's columns, {groups}.")
        table = logged_table(path, x, y, None, dialect, [*groups, *listed(replicate)])
        labels = dict(zip([*groups, *listed(replicate)], table.group_columns, strict=True))
        curve = _numbered(*(labels[name] for name in groups))
        replicates = 0 * curve if replicate is None else _numbered(labels[replicate])
        self.design, self.wells, rows = wells_of(
            table.x, table.y, curve, replicates, bool(log_x), direction
        )
        self.names = [", ".join(labels[name][row] for name in groups) for row in rows]
        self.labels = table.names["x"], table.names["y"]
        self._units, self._shares = (
            _numbered(*(labels[name][rows] for name in units)),
            (test, validation),
        )
        if self._units.max() < 2:
            raise ValueError("data.hold_out needs 3 or more values: to train, validate and test.")
        self.curves = check_count("data.curves", curves, 4, 10**6)
        self._tensors: dict[tuple[torch.device, torch.dtype], _Tensors] = {}
        self._held_out: dict[bool, HeldOut] = {}

    @property
    def network_options(self) -> dict[str, Json]:
        return {"design": asdict(self.design)}

    def default_network(self, sizes: None) -> Storable:
        return ScreenNetwork(design=asdict(self.design))

    @cached_property
    def parts(self) -> list[Array]:
        """The curves for the test, for validation and for training, by position."""
        order = np.random.default_rng([self.stream_seed, 0]).permutation(self._units.max() + 1)
        ends = np.cumsum([max(int(share * len(order) + 0.5), 1) for share in self._shares])
        parts = np.split(order, np.minimum(ends, len(order) - np.array([2, 1])))
        return [np.flatnonzero(np.isin(self._units, part)) for part in parts]

    @cached_property
    def prior(self) -> ScreenPrior:
        """Fitted to the training curves."""
        rng = np.random.default_rng([self.stream_seed, 1])
        return fitted_prior(self.design, self.wells[self.parts[-1]], rng)

    def held_out(self, final: bool) -> HeldOut:
        """Curves that training never sees: those for the test if `final`."""
        if final not in self._held_out:
            part, rng = self.parts[not final], np.random.default_rng([self.stream_seed, 2, final])
            names, random = (
                [self.names[at] for at in part],
                torch.Generator().manual_seed(int(final)),
            )
            simulated = self._simulated(self._on(torch.device("cpu"), torch.float32), 2000, random)
            self._held_out[final] = HeldOut.of(
                self.design, self.wells[part], names, [one.numpy() for one in simulated], final, rng
            )
        return self._held_out[final]

    def prepare_for(self, network: Any, precision: torch.dtype | None = None) -> None:
        if network.options["design"] != asdict(self.design):
            raise ValueError("The network was built for another screen. Let the module build it.")
        prior, reach = self.prior, SLACK * self.prior.noise.max()
        low, high = np.quantile(prior.curves[:, ::PARTS], [1e-3, 1 - 1e-3], axis=0)
        envelope = np.array([low - reach, high + reach])
        found = {"heights": prior.heights, "noise": prior.noise, "envelope": envelope}
        for name, values in (found | {"misfit": [SLACK * prior.misfit]}).items():
            network.get_buffer(name).copy_(torch.tensor(values))

    def _on(self, device: torch.device, dtype: torch.dtype) -> _Tensors:
        if (device, dtype) not in self._tensors:
            wells, prior = self.design.standardise(self.wells[self.parts[-1]]), self.prior
            sd = np.interp(prior.curves[:, ::PARTS], prior.heights, prior.noise)
            parts = np.nan_to_num(wells), np.isfinite(wells), prior.curves, sd, prior.errors
            self._tensors[device, dtype] = _Tensors(
                *(torch.tensor(part, dtype=dtype, device=device) for part in parts)
            )
        return self._tensors[device, dtype]

    def _seen(self, held: Tensor, random: torch.Generator | None, spare: int) -> Tensor:
        """The wells of some of each curve's replicates, but for `spare` of them or more.

        Now and then a few wells are lost. What is no whole replicate, such as further controls,
        comes last.
        """

        def uniform(*shape: int) -> Tensor:
            return torch.rand(shape, generator=random, device=held.device)

        count, size, doses = held.shape
        whole = 2 * held.sum(2) >= doses
        order = (uniform(count, size) - 1.0 * whole).argsort(1).argsort(1)
        taken = order <= uniform(count, 1) * (whole.sum(1, keepdim=True) - spare).clamp(min=0)
        taken = taken | (~whole & (uniform(count, 1) < 0.5 - spare))
        lost = (uniform(count, 1, 1) < GAPPY) * 0.4 * uniform(count, 1, 1)
        return held * taken[..., None] * (uniform(count, size, doses) >= lost)

    def _simulated(self, on: _Tensors, count: int, random: torch.Generator | None) -> list[Tensor]:
        """The network's three arguments, and the true curves."""

        def some(of: Tensor, *shape: int) -> Tensor:
            return torch.randint(len(of), shape, generator=random, device=of.device)

        held, curve = (
            self._seen(on.held[some(on.held, count)], random, 0),
            some(on.curves, count),
        )
        offsets = torch.randn((*held.shape[:2], 1), generator=random, device=held.device)
        own, shared = on.errors[some(on.errors, *held.shape)], self.prior.shared
        errors = on.sd[curve, None] * (shared**0.5 * offsets + (1 - shared) ** 0.5 * own)
        truth = on.curves[curve]
        return [*_means(truth[:, None, ::PARTS] + errors, held), truth]

    def draw(self, stage: str, device: torch.device, random: torch.Generator | None) -> Batch:
        on = self._on(device, torch.float32)
        real = self.curves // 2 * (on.held.shape[1] > 1)
        *simulated, truth = self._simulated(on, self.curves - real, random)
        curve = torch.randint(len(on.wells), (real,), generator=random, device=device)
        shifted = torch.rand((real, 1, 1), generator=random, device=device) < SHIFTED
        shifts = torch.randn((real, 1, 1), generator=random, device=device) * shifted
        wells, held = on.wells[curve] + SHIFT * on.curves[:2000, 0].std() * shifts, on.held[curve]
        seen = self._seen(held, random, 1)
        others, counts, _ = _means(wells, held * (seen.sum(2, keepdim=True) == 0))
        say = counts.clamp(max=1) * (len(on.wells) / EVEN_AT) ** 2
        means, counts, scatter = map(torch.cat, zip(simulated, _means(wells, seen), strict=True))
        return Batch(means, counts, scatter, truth, others, say)
