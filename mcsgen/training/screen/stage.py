"""`ScreenGenerator`: the LightningModule that learns a screen, and the callback that checks it."""

from typing import Any

import torch
from lightning import Callback, Trainer
from torch import Tensor

from mcsgen.generators.networks.screen import ScreenNetwork
from mcsgen.generators.posterior.screen_design import PARTS
from mcsgen.training.base_stage import Stage
from mcsgen.training.callbacks import Check
from mcsgen.training.muon import Muon
from mcsgen.training.posterior.loss import implied_sd, pinball
from mcsgen.training.records import Measures
from mcsgen.training.screen.data import Batch

DECAY = 0.5  # without it, the network learns the replicates by heart


class ScreenCheck(Check):
    """Logs val/rmse on unseen curves, and val/rmse_ratio over the best baseline's.

    Their true curves are unknown, so val/coverage and val/score are on the prior's curves.
    """

    shown = ("rmse", "rmse_ratio", "coverage")

    def measure(self, trainer: Trainer, module: Any, final: bool) -> Any:
        return trainer.datamodule.held_out(final).measures(module.generator())  # type: ignore[attr-defined]


class ScreenGenerator(Stage):
    """Learns the curves of a `ScreenData` and their limits.

    The best checkpoint has the least product of the validation's RMSE and interval score. The
    export's `design`, from `load_generator`, states the doses that it serves.
    """

    stage, universal = "screen", True
    trains, takes = ScreenNetwork, "ScreenData"
    precisions = ("32-true",)
    network: ScreenNetwork

    def checks(self, band_draws: int | None) -> list[Callback]:
        return [ScreenCheck()]

    def shortfall(self, measures: Measures) -> float | None:
        return measures["rmse"] * measures["score"] if "rmse" in measures else None

    def optimizer(self, lr: float, amsgrad: bool) -> torch.optim.Optimizer:
        return Muon.of(self.network, lr, amsgrad, DECAY)

    def loss(self, batch: Batch) -> Tensor:
        """Squared errors in units of the noise, and each limit's pinball loss."""
        curves, spreads = self.network(batch.means, batch.counts, batch.scatter)
        count, unit = len(batch.truth), self.network.get_buffer("noise").mean()
        miss, spreads = batch.truth - curves[:count], spreads[:count]
        limits = pinball(spreads, miss.detach(), implied_sd(spreads) + 1e-3 * unit).mean()
        squares = (miss**2).mean() + (miss[:, ::PARTS] ** 2).mean()
        real = batch.say * (batch.others - curves[count:, ::PARTS]) ** 2
        real_share = batch.say.sum() / max(real.numel(), 1)
        squares = (squares / 2 + real.sum() / max(real.numel(), 1)) / (1 + real_share)
        return 4 * squares / unit**2 + limits
