"""From the settings to the objects that they name."""

import re
import warnings

from hydra.errors import InstantiationException
from hydra.utils import instantiate
from lightning import Callback, Trainer
from lightning.pytorch.accelerators import MPSAccelerator
from lightning.pytorch.callbacks import ProgressBar
from lightning.pytorch.loggers import Logger
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from mcsgen.arrays import check_count
from mcsgen.generators.generator import Generator
from mcsgen.generators.loading import load_generator
from mcsgen.generators.networks.base import Storable
from mcsgen.training.checkpoints import AtomicCheckpoints
from mcsgen.training.importing import imported
from mcsgen.training.reference import References
from mcsgen.training.settings import Component, Settings, check_positive
from mcsgen.training.ticking import TickingData

COUNTS = ("width", "cell_width", "cells", "depth", "steps_per_rung", "climbs")


def network_class(key: str, path: str) -> type[Storable]:
    """The network that the user names by its import path."""
    found = imported(key, path)
    if not (isinstance(found, type) and issubclass(found, Storable)):
        raise ValueError(f"{key}={path} is not a subclass of mcsgen's Network.")
    return found


def build_data(settings: Settings) -> TickingData:
    """The DataModule, with its data read and checked."""
    try:
        data = imported("data._target_", settings.data.target)(**settings.data.options)
    except TypeError as error:
        raise ValueError(f"The data config is wrong: {error}") from None
    data.seed, data.steps_per_epoch = settings.seed, settings.model.steps_per_epoch
    data.references = References(settings.cache_dir, settings.solver)
    return data


def build_network(settings: Settings, data: TickingData) -> Storable:
    """A new network for `data`."""
    target, options = settings.model.network
    for name, value in options.items():
        if name in COUNTS and value is not None:
            check_count(f"model.network.{name}", value, 1, 100_000)
    if "stiffnesses" in options:
        rungs = options["stiffnesses"]
        for stiffness in rungs if rungs and isinstance(rungs, list) else [None]:
            check_positive("each of model.network.stiffnesses", stiffness)
    build = network_class("model.network._target_", target)
    try:
        if build.universal != (data.binding is None) or not issubclass(build, data.feeds):
            raise TypeError(
                "model=universal and data=random go together, as experiment=universal, and so do "
                "model=posterior and data=prior, as experiment=posterior, and model=screen and "
                "data=screen, as experiment=screen"
            )
        network = build.built(data.sizes, options | data.network_options, settings.seed)
    except TypeError as error:
        raise ValueError(f"The model config is wrong: {error}.") from None
    return network


def load_weights(source: str, network: Storable, data: TickingData) -> None:
    """Give `network` the weights that `init_from` names, if they were trained on these data."""
    try:
        start = load_generator(source, type(network))
    except ValueError as error:
        raise ValueError(f"init_from cannot be used: {error}") from None
    if data.binding:
        assert isinstance(start, Generator)  # it was built as this network's class
        if difference := data.binding.difference_from(start.binding):
            raise ValueError(
                f"init_from={source} was trained on other data or knots: they differ in "
                f"{difference}. Give the same data keys and seed."
            )
        if not data.binding.sizes.agree_with(start.binding.sizes):
            warnings.warn(
                f"init_from={source} was trained for λ in {list(start.lam_range)}, not in "
                f"{list(data.binding.lam_range)}, so it may start poorly. Set data.lam_range.",
                stacklevel=1,
            )
    try:
        network.load_state_dict(start.network.state_dict())
    except RuntimeError:
        raise ValueError(
            f"init_from={source} has the model.network options {start.network.options}; give "
            "the same."
        ) from None


def build_callback(name: str, component: Component) -> Callback:
    """A callback that its config names by `_target_`."""
    imported(f"callbacks.{name}._target_", component.target)
    try:
        return instantiate({"_target_": component.target, **component.options})
    except InstantiationException as error:
        raise ValueError(f"callbacks.{name} is wrong: {error.__cause__ or error}") from None


def build_trainer(
    settings: Settings, stage: str, own_callbacks: list[Callback], loggers: list[Logger]
) -> Trainer:
    """A stage's trainer, with the config's callbacks beside the run's own."""
    options = dict(settings.trainer.options)
    callbacks = [
        build_callback(name, component)
        for name, (component, stages) in settings.callbacks.items()
        if stage in stages
    ]
    if options.get("enable_progress_bar") is False or options.get("barebones"):
        callbacks = [one for one in callbacks if not isinstance(one, ProgressBar)]
    # Lightning's own bar would flood a file.
    options["enable_progress_bar"] = any(isinstance(one, ProgressBar) for one in callbacks)
    if options.get("accelerator") == "auto" and MPSAccelerator.is_available():
        options["accelerator"] = "cpu"  # MPS has neither DDP nor float64
    if options.get("enable_checkpointing") is False:
        raise ValueError(
            "trainer.enable_checkpointing=false cannot hold: a run exports its best checkpoint. "
            "Leave it out, or use a Trainer of your own."
        )
    if re.search("spawn|fork|notebook", str(options.get("strategy"))):
        raise ValueError(
            f"trainer.strategy={options['strategy']} would train apart from the run's loggers and "
            "signals. Use trainer=ddp."
        )
    if "logger" in options:
        raise ValueError("trainer.logger comes from the logger group; for none, use logger=none.")
    try:
        return Trainer(
            **options,
            max_steps=settings.model.steps[stage],
            logger=loggers or False,
            callbacks=[*own_callbacks, *callbacks],
            default_root_dir=settings.output_dir,
            plugins=[AtomicCheckpoints()],
            use_distributed_sampler=False,
        )
    except (MisconfigurationException, TypeError, ValueError, RuntimeError) as error:
        raise ValueError(f"The trainer config is wrong: {error}") from None
