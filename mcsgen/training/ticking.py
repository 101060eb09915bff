"""The base of every DataModule. Loaders yield ticks, and batches are drawn on the device."""

import os
from typing import Any

import numpy as np
import torch
from lightning import LightningDataModule

from mcsgen.arrays import check_count
from mcsgen.generators.binding import Binding
from mcsgen.generators.networks.base import Json, Network, Sizes, Storable
from mcsgen.training.reference import References, ValidationSet


class TickingData(LightningDataModule):
    """Draws each batch from a stream keyed on the seed, the stage, the rank and its number.

    A resumed run therefore meets the batches of an unbroken one, and no two ranks share any.
    """

    feeds: type[Storable] = Network  # the kind of network that its batches suit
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

    @property
    def network_options(self) -> dict[str, Json]:
        """Those that a network takes from these data, beside its config's."""
        return {}

    def default_network(self, sizes: Any) -> Storable:
        """The network for a module that was given none."""
        raise NotImplementedError

    def prepare_for(self, network: Any, precision: torch.dtype | None = None) -> None:
        """Build the tensors that `network` needs, by default in its own precision."""
        raise NotImplementedError

    def cases(self, final: bool) -> list[ValidationSet]:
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
