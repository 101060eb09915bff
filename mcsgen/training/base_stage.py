"""What the LightningModules share: a network that meets its data, its optimiser, its checkpoint."""

import math
from collections.abc import Callable
from typing import Any, Self

import torch
from lightning import Callback, LightningModule, Trainer
from torch import Tensor

from mcsgen.arrays import check_choice
from mcsgen.generators import exports, storage
from mcsgen.generators.binding import Binding
from mcsgen.generators.devices import HALF_PRECISION, check_device
from mcsgen.generators.networks.base import Network, Sizes, Storable
from mcsgen.generators.restoring import AnyGenerator, generator_of, read_checkpoint
from mcsgen.training.callbacks import BandCheck, PointCheck
from mcsgen.training.history import History
from mcsgen.training.records import Measures
from mcsgen.training.settings import check_positive
from mcsgen.training.ticking import TickingData

WARM_UP_SHARE = 0.03
HYPERPARAMETERS = ("lr", "amsgrad", "schedule", "gradient_clip", "soft_sort_strength")


class Stage(LightningModule):
    """One stage of training a generator.

    `network` is a `Network`, or anything that makes one from the data's `Sizes`, such as its class;
    by default the data choose. `lr` and `gradient_clip` default to the network's own.

    A module belongs to the first data that it meets, and refuses others. It logs STAGE/loss once an
    epoch, and stops with an error if that turns NaN.

    Parameters
    ----------
    gradient_clip
        0 is none. The Trainer's `gradient_clip_val` comes first.
    schedule
        "cosine", over the Trainer's `max_epochs` or `max_steps`; or "constant".
    soft_sort_strength
        Train through a soft sort. None is the ordinary one.
    """

    stage: str
    gives_bands = True
    universal = False
    trains: type[Storable] = Network
    takes = "ArrayData, SimulatedData or TableData"
    precisions: tuple[str, ...] = ("32-true", "64-true")
    network: Storable

    def __init__(
        self,
        network: Storable | Callable[..., Storable] | None = None,
        binding: Binding | None = None,
        lr: float | None = None,
        amsgrad: bool = False,
        schedule: str = "cosine",
        gradient_clip: float | None = None,
        soft_sort_strength: float | None = None,
    ) -> None:
        super().__init__()
        check_choice("schedule", schedule, ("cosine", "constant"))
        # A NumPy number would be saved, and then fail to load.
        numbers = {
            name: None if value is None else float(value and check_positive(name, value))
            for name, value in (
                ("gradient_clip", gradient_clip),
                ("soft_sort_strength", soft_sort_strength),
            )
        }
        rate = None if lr is None else float(check_positive("lr", lr))
        self.save_hyperparameters(
            {"lr": rate, "amsgrad": bool(amsgrad), "schedule": schedule} | numbers, logger=False
        )
        self.binding = binding
        self.losses: list[Tensor] = []  # since `History` last took them
        self.validated: Measures = {}  # what the checks found since then
        self._steps = math.inf
        self._recipe = None
        if isinstance(network, torch.nn.Module):
            self.adopt(network)
        else:
            self._recipe = network

    def adopt(self, network: object) -> None:
        """Take `network` as the one to train."""
        if not isinstance(network, self.trains):
            raise ValueError(
                f"network is a {type(network).__name__}. For a {type(self).__name__} it must be a "
                f"subclass of {self.trains.__module__}.{self.trains.__name__}."
            )
        if network.universal != self.universal:
            raise ValueError(
                f"{type(self).__name__} cannot train {type(network).__name__}: a universal network "
                "goes with UniversalGenerator and RandomDesigns, and no other does."
            )
        storage.plain_options(network)  # refuse now what could not be saved later
        network.soft_sort_strength = self.hparams["soft_sort_strength"]
        self.network = network

    @property
    def has_network(self) -> bool:
        """False until a module that was given no finished network meets its data."""
        return hasattr(self, "network")

    def checks(self, band_draws: int | None) -> list[Callback]:
        """The callbacks that validate this stage in `train(cfg)`."""
        bands = [BandCheck(band_draws)] if band_draws and self.gives_bands else []
        return [PointCheck(), *bands]

    def shortfall(self, measures: Measures) -> float | None:
        """What the best checkpoint has least of; None if the measures do not say."""
        return 1 - measures["jaccard"] if "jaccard" in measures else measures.get("relative_gap")

    def loss(self, batch: Any) -> Tensor:
        """The loss of one batch."""
        raise NotImplementedError

    def generator(self, binding: Binding | None = None) -> AnyGenerator:
        """A copy of the network as it now is, in the form that `load_generator` gives.

        After `precision="64-true"` it is float32 again, unless the network's `precision` says
        otherwise.
        """
        binding = binding or self.binding
        if not self.has_network or not (binding or self.universal):
            raise ValueError(
                f"This {type(self).__name__} has met no data yet. Call trainer.fit(module, data)."
            )
        return generator_of(self.network.snapshot(), binding, self.gives_bands)

    def _data(self) -> TickingData:
        data: Any = getattr(self.trainer, "datamodule", None)
        suits = isinstance(data, TickingData) and data.feeds is self.trains
        if not suits or (data.binding is None) != self.universal:
            raise ValueError(f"{type(self).__name__} takes its data as {self.takes}.")
        return data

    def training_precision(self, trainer: Trainer) -> torch.dtype:
        """The type that `trainer` would keep the network in, if it can train it."""
        if trainer.precision not in self.precisions:
            fault = (
                "is not offered for it"
                if "64" in str(trainer.precision)
                else f"has {HALF_PRECISION}"
            )
            choices = " or ".join(map(repr, self.precisions))
            raise ValueError(f"precision={trainer.precision!r} {fault}. Use {choices}.")
        precision = torch.float64 if trainer.precision == "64-true" else self.network.precision
        check_device(trainer.strategy.root_device, precision)
        return precision

    def _meet(self, binding: Binding | None) -> None:
        """Refuse data other than those that the network was made for."""
        if binding is None:
            return
        if self.binding and (difference := self.binding.difference_from(binding)):
            raise ValueError(
                f"This {type(self).__name__} belongs to other data: they differ in {difference}. "
                "Give it the same data, or train a new module."
            )
        if not (
            isinstance(self.network.sizes, Sizes) and self.network.sizes.agree_with(binding.sizes)
        ):
            raise ValueError(
                f"The network was built for {self.network.sizes}, but the data have "
                f"{binding.sizes}. Build it from data.sizes, or pass its class."
            )
        self.binding = binding

    def setup(self, stage: str) -> None:
        data = self._data()
        if hasattr(self.trainer.strategy.launcher, "_start_method") and not (
            self.has_network and (self.binding or self.universal)
        ):
            raise ValueError(
                "Under strategy='ddp_spawn', 'ddp_fork' or 'ddp_notebook', a module cannot hand "
                "back what it builds. Use strategy='ddp', or give it a built network and "
                "binding=data.binding."
            )
        if not self.has_network:
            with torch.random.fork_rng(devices=[]):
                torch.default_generator.manual_seed(data.stream_seed)
                self.adopt((self._recipe or data.default_network)(data.sizes))
            self._recipe = None  # it may not pickle
        self._meet(data.binding)
        precision = self.training_precision(self.trainer)
        if self.trainer.precision == "64-true":
            self.double()  # Lightning does it only after a checkpoint's weights have been rounded
        if stage == "fit":
            data.prepare_for(self.network, precision)

    def configure_callbacks(self) -> list[Callback]:
        present = self.trainer.callbacks  # type: ignore[attr-defined]
        return [] if any(isinstance(one, History) for one in present) else [History()]

    def on_fit_start(self) -> None:
        self.train()  # a loaded network comes in evaluation mode

    def training_step(self, batch: Any) -> Tensor:
        loss = self.loss(batch)
        self.losses.append(loss.detach())  # logging each step would cost as much as the step
        return loss

    def validation_step(self, batch: Any) -> None:
        """The checks compare with the exact solutions."""

    def test_step(self, batch: Any) -> None:
        """The checks compare with the exact solutions."""

    def optimizer(self, lr: float, amsgrad: bool) -> torch.optim.Optimizer:
        """What the schedule steers."""
        return torch.optim.Adam(self.network.parameters(), lr, amsgrad=amsgrad, fused=True)

    def configure_optimizers(self) -> Any:
        settings = self.hparams
        self._steps = steps = self.trainer.estimated_stepping_batches
        optimizer = self.optimizer(settings["lr"] or self.network.default_lr, settings["amsgrad"])
        if settings["schedule"] == "constant":
            return optimizer
        if steps == math.inf:
            raise ValueError(
                "The cosine schedule needs an end. Give the Trainer max_epochs or max_steps, or "
                "the module schedule='constant'."
            )

        def factor(step: int) -> float:
            warm = min(1.0, (step + 1) / (WARM_UP_SHARE * max(steps, 1)))
            return warm * (1 + math.cos(math.pi * step / max(steps, 1))) / 2

        scheduler = torch.optim.lr_scheduler.LambdaLR(optimizer, factor)
        return {
            "optimizer": optimizer,
            "lr_scheduler": {"scheduler": scheduler, "interval": "step"},
        }

    def configure_gradient_clipping(
        self,
        optimizer: torch.optim.Optimizer,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: str | None = None,
    ) -> None:
        choices = (
            gradient_clip_val,
            self.hparams["gradient_clip"],
            self.network.default_gradient_clip,
        )
        limit = next(choice for choice in choices if choice is not None)
        self.clip_gradients(optimizer, limit, gradient_clip_algorithm)

    @property
    def planned_steps(self) -> float:
        """The optimiser's steps in the whole stage, unless something stops it early."""
        return self._steps

    def _finished(self) -> bool:
        trainer = self.trainer
        may_stop = self.global_step >= (trainer.min_steps or 0) and self.current_epoch + 1 >= (
            trainer.min_epochs or 0
        )
        return self.global_step >= self._steps or (trainer.should_stop and may_stop)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        stored = storage.pack(self.network.snapshot(), self.binding, self.gives_bands)
        checkpoint[exports.KEY] = stored._asdict() | {"finished": self._finished()}

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        packed = checkpoint[exports.KEY]
        stored = storage.Stored(packed["header"], packed["tensors"])
        built, binding, gives_bands = storage.unpack(stored, "The checkpoint", type(self.network))
        self._check_stage("The checkpoint", built, gives_bands)
        if binding and self.binding and (difference := self.binding.difference_from(binding)):
            raise ValueError(
                f"The checkpoint was trained on other data: they differ in {difference}. Give the "
                "same data."
            )
        if "loops" in checkpoint:
            _close_epoch(checkpoint["loops"]["fit_loop"])

    @classmethod
    def _check_stage(cls, path: Any, network: Storable, gives_bands: bool) -> None:
        found = isinstance(network, cls.trains), network.universal, gives_bands
        if found != (True, cls.universal, cls.gives_bands):
            right = "Universal" if network.universal else "Bootstrap" if gives_bands else "Point"
            if not isinstance(network, Network):
                right = "Screen" if "design" in network.options else "Posterior"
            raise ValueError(
                f"{path} is of another stage than {cls.__name__}. Open it with {right}Generator."
            )

    @classmethod
    def load_from_checkpoint(  # type: ignore[override]
        cls,
        checkpoint_path: Any,
        map_location: Any = None,
        strict: bool | None = None,
        weights_only: bool | None = None,
        network: type[Storable] | None = None,
        **hyperparameters: Any,
    ) -> Self:
        """The module in a checkpoint, with its data.

        Whatever `weights_only` says, no code in the file runs; so a network of your own needs its
        class as `network`.
        """
        content = read_checkpoint(checkpoint_path)
        built, binding, gives_bands = storage.unpack(content.generator, checkpoint_path, network)
        cls._check_stage(checkpoint_path, built, gives_bands)
        stored: Any = {k: v for k, v in content.hyperparameters.items() if k in HYPERPARAMETERS}
        module = cls(built, binding, **stored | hyperparameters)
        module.load_state_dict(content.weights, strict=strict is not False)
        return module.to(map_location) if isinstance(map_location, str | torch.device) else module


def _close_epoch(loop: Any) -> None:
    """Mark the epoch as over, in a checkpoint from its end.

    Lightning would run that end a second time, with no batch and no validation, and early stopping
    would count it.
    """
    epochs = loop["epoch_progress"]
    if epochs["total"]["processed"] == epochs["total"]["started"]:
        for counts in epochs.values():
            counts["completed"] = counts["processed"]
        batches = loop["epoch_loop.batch_progress"]
        batches.update(current=dict.fromkeys(batches["current"], 0), is_last_batch=False)
