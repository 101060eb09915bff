"""LightningModules: the paper's two stages, and the universal generator's one."""

import math
from copy import deepcopy
from typing import Any

import torch
from lightning import LightningModule
from torch import Tensor

from mcsgen.generators import storage
from mcsgen.generators.binding import Binding
from mcsgen.generators.generator import Generator
from mcsgen.generators.networks.base import Network
from mcsgen.generators.splitting import band_error
from mcsgen.training.datamodules import Draws
from mcsgen.training.random_designs import Solved

WARM_UP_SHARE = 0.03


class Stage(LightningModule):
    """A network, its optimiser, and what a checkpoint needs to stand alone."""

    stage: str
    gives_bands = True

    def __init__(
        self,
        network: Network,
        binding: Binding | None,
        lr: float,
        amsgrad: bool = False,
        schedule: str = "cosine",
    ) -> None:
        super().__init__()
        self.save_hyperparameters("lr", "amsgrad", "schedule", logger=False)
        self.network, self.binding = network, binding
        self._losses: list[Tensor] = []
        self.validated: dict[str, float] = {}  # what the callbacks found in this epoch

    def loss(self, batch: Any) -> Tensor:
        """The loss of one batch."""
        raise NotImplementedError

    def generator(self, binding: Binding | None = None) -> Generator:
        """The network as users meet it."""
        return Generator(self.network, binding or self.binding, self.gives_bands)

    def packed(self) -> storage.Stored:
        """The generator as it is stored."""
        return storage.pack(self.generator())

    def training_step(self, batch: Any) -> Tensor:
        loss = self.loss(batch)
        self._losses.append(loss.detach())  # logging each step would cost as much as the step
        return loss

    def validation_step(self, batch: Any) -> None:
        """The callbacks compare with the exact solutions."""

    def take_mean_loss(self) -> float:
        """The mean over all ranks of the losses since the last call."""
        losses, self._losses = self._losses, []
        return float(self.trainer.strategy.reduce(torch.stack(losses).mean()))

    def configure_optimizers(self) -> Any:
        settings, steps = self.hparams, self.trainer.max_steps
        optimizer = torch.optim.Adam(
            self.network.parameters(), settings["lr"], amsgrad=settings["amsgrad"], fused=True
        )
        if settings["schedule"] == "constant":
            return optimizer

        def factor(step: int) -> float:
            warm = min(1.0, (step + 1) / (WARM_UP_SHARE * steps))
            return warm * (1 + math.cos(math.pi * step / steps)) / 2

        scheduler = torch.optim.lr_scheduler.LambdaLR(optimizer, factor)
        return {
            "optimizer": optimizer,
            "lr_scheduler": {"scheduler": scheduler, "interval": "step"},
        }

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        # Checkpoints come at the end of an epoch. Lightning would run that end a second time,
        # with no batch and no validation, and early stopping would count it.
        loop = checkpoint["loops"]["fit_loop"]
        for counts in loop["epoch_progress"].values():
            counts["completed"] = counts["processed"]
        batches = loop["epoch_loop.batch_progress"]
        batches.update(current=dict.fromkeys(batches["current"], 0), is_last_batch=False)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        stopper = self.trainer.early_stopping_callback
        finished = self.global_step >= self.trainer.max_steps or bool(
            stopper and stopper.stopped_epoch
        )
        checkpoint[storage.KEY] = self.packed()._asdict() | {"finished": finished}


class PointGenerator(Stage):
    """The paper's Algorithm 2: G(λ | y) for the observed y."""

    stage, gives_bands = "point", False

    def loss(self, batch: Draws) -> Tensor:
        return self.network.loss(batch.programme, batch.objective)


class BootstrapGenerator(Stage):
    """The paper's Algorithm 5: G(y, λ), on data drawn around a frozen copy of the first stage."""

    stage = "bootstrap"

    def __init__(self, network: Network, *arguments: Any, **settings: Any) -> None:
        super().__init__(network, *arguments, **settings)
        self.frozen = deepcopy(network).requires_grad_(False).eval()

    @torch.no_grad()
    def resampled(self, batch: Draws) -> Draws:
        """New responses: the frozen fit, plus noise as large as its residuals."""
        programme, objective, noise, root, weights = batch
        assert noise is not None
        centre = self.frozen.eval()(programme)
        variance = objective.residual_squares(programme, centre).clamp(min=0) / (len(weights) - 1)
        errors = variance.sqrt()[..., None] * noise
        mean, pull = centre @ objective.gram, errors @ root
        # Noise drawn in J dimensions leaves out n − J, which add a constant to the loss.
        left_out = variance * (len(weights) - noise.shape[-1])
        squares = (centre * (mean + 2 * pull)).sum(-1) + errors.square().sum(-1) + left_out
        rhs, y = mean + pull, None
        if programme.y is not None:
            y = (centre @ root.mT + errors) / weights.sqrt()
        else:  # the export also answers for the observed y, which no replicate equals
            rhs[:, :1], squares[:, :1] = programme.rhs, objective.squares
        drawn = programme._replace(rhs=rhs, y=y)
        return batch._replace(programme=drawn, objective=objective._replace(squares=squares))

    def loss(self, batch: Draws) -> Tensor:
        programme, objective, *_ = self.resampled(batch)
        return self.network.loss(programme, objective)


class UniversalGenerator(Stage):
    """G(y, λ) for any design, supervised by exact solutions."""

    stage = "universal"

    def loss(self, batch: list[Solved]) -> Tensor:
        errors = [
            band_error(self.network(programme), exact, spread) for programme, exact, spread in batch
        ]
        return torch.stack(errors).mean()


STAGES: dict[str, type[Stage]] = {
    module.stage: module for module in (PointGenerator, BootstrapGenerator, UniversalGenerator)
}
