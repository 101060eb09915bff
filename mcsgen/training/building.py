"""From the settings to the objects that they name."""

import os
import pkgutil
import sys
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate
from lightning import Callback

from mcsgen.arrays import check_count
from mcsgen.generators.networks.base import Network
from mcsgen.training.datamodules import TickingData
from mcsgen.training.settings import Component, Settings, check_positive


def imported(key: str, path: str) -> Any:
    """What the user names by its import path. Its module may lie in the working directory."""
    here = os.getcwd()
    sys.path.append(here)  # last, and only for now, so that it shadows nothing
    try:
        return pkgutil.resolve_name(path)
    except (ImportError, AttributeError, ValueError) as error:
        raise ValueError(
            f"{key}={path} cannot be imported: {error}. Give MODULE.CLASS, for a module in the "
            "working directory or on PYTHONPATH."
        ) from None
    finally:
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(here)]


def network_class(key: str, path: str) -> type[Network]:
    """The network that the user names by its import path."""
    found = imported(key, path)
    if not (isinstance(found, type) and issubclass(found, Network)):
        raise ValueError(f"{key}={path} is not a subclass of mcsgen's Network.")
    return found


def build_data(settings: Settings) -> TickingData:
    """The DataModule, with its data read and checked."""
    try:
        data = imported("data._target_", settings.data.target)(**settings.data.options)
    except TypeError as error:
        raise ValueError(f"The data config is wrong: {error}") from None
    data.seed, data.steps_per_epoch = settings.seed, settings.model.steps_per_epoch
    return data


def build_network(settings: Settings, data: TickingData) -> Network:
    """A new network for `data`."""
    target, options = settings.model.network
    for name, value in options.items():
        if name in ("width", "depth", "steps_per_rung", "climbs") and value is not None:
            check_count(f"model.network.{name}", value, 1, 100_000)
    if "stiffnesses" in options:
        rungs = options["stiffnesses"]
        for stiffness in rungs if rungs and isinstance(rungs, list) else [None]:
            check_positive("each of model.network.stiffnesses", stiffness)
    build = network_class("model.network._target_", target)
    try:
        if build.universal != (data.binding is None):
            raise TypeError("model=universal and data=random go together, as experiment=universal")
        network = build.built(data.binding.sizes if data.binding else None, options, settings.seed)
    except TypeError as error:
        raise ValueError(f"The model config is wrong: {error}.") from None
    network.soft_sort_strength = settings.model.soft_sort_strength
    return network


def build_callback(name: str, component: Component) -> Callback:
    """A callback that its config names by `_target_`."""
    imported(f"callbacks.{name}._target_", component.target)
    try:
        return instantiate({"_target_": component.target, **component.options})
    except InstantiationException as error:
        raise ValueError(f"callbacks.{name} is wrong: {error.__cause__ or error}") from None
