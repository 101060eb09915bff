"""The composed config, resolved to plain values and checked before anything trains."""

from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import get_class, instantiate
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mcsgen.arrays import check_choice, check_count, is_number
from mcsgen.generators.networks.base import Network
from mcsgen.limits import MAX_REPLICATES
from mcsgen.training.datamodules import TickingData

MAX_STEPS = 10**9


def _nones(value: Any) -> Any:
    """A W&B agent passes null as the text None."""
    if isinstance(value, dict):
        return {key: _nones(item) for key, item in value.items()}
    return None if value == "None" else value


def _check_positive(name: str, value: Any) -> None:
    if not (is_number(value) and value > 0):
        raise ValueError(f"{name}={value!r} must be a positive number.")


def resolved(cfg: DictConfig) -> dict[str, Any]:
    """`cfg` as plain dictionaries, which checkpoints and W&B can both hold."""
    if missing := sorted(OmegaConf.missing_keys(cfg)):
        raise ValueError(f"The config needs a value: add {missing[0]}=... to the command.")
    try:
        settings = _nones(OmegaConf.to_container(cfg, resolve=True))
    except OmegaConfBaseException as error:
        raise ValueError(f"The config cannot be resolved: {error}") from None
    settings = {"logger": {}, "callbacks": {}} | settings  # ~logger removes the whole group
    model, trainer = settings["model"], settings["trainer"]
    check_count("seed", settings["seed"], 0, 2**32 - 1)
    check_count("n_boot", settings["n_boot"], 40, MAX_REPLICATES)
    check_count("model.steps_per_epoch", model["steps_per_epoch"], 1, MAX_STEPS)
    _check_positive("model.optimizer.lr", model["optimizer"]["lr"])
    check_choice("model.optimizer.schedule", model["optimizer"]["schedule"], ("cosine", "constant"))
    check_choice("model.sort", model["sort"], ("hard", "soft"))
    _check_positive("model.soft_sort_strength", model["soft_sort_strength"])
    if trainer["max_steps"] is not None:
        check_count("trainer.max_steps", trainer["max_steps"], 1, MAX_STEPS)
    for stage, steps in model["steps"].items():
        check_count(f"model.steps.{stage}", steps, 1, MAX_STEPS)
    callbacks = settings["callbacks"]
    for name, callback in callbacks.items():
        if (
            callback
            and callback.get("monitor") == "val/jaccard"
            and not callbacks.get("band_check")
        ):
            raise ValueError(
                f"callbacks.{name} watches val/jaccard, which needs callbacks.band_check. "
                f"Set callbacks.{name}=null too, or use callbacks=minimal."
            )
    if callbacks.get("band_check"):
        check_count(
            "callbacks.band_check.n_boot", callbacks["band_check"]["n_boot"], 40, MAX_REPLICATES
        )
    asked = settings["stages"]
    asked = list(model["steps"]) if asked is None else [asked] if isinstance(asked, str) else asked
    if not isinstance(asked, list) or not asked:
        raise ValueError(f"stages={asked!r} must list some of {list(model['steps'])}.")
    for stage in asked:
        check_choice("stages", stage, model["steps"])
    return settings | {"stages": [stage for stage in model["steps"] if stage in asked]}


def build_data(settings: dict[str, Any]) -> TickingData:
    """The DataModule, with its data read and checked."""
    options = dict(settings["data"])
    try:
        data = get_class(options.pop("_target_"))(**options)
    except (TypeError, ImportError) as error:
        raise ValueError(f"The data config is wrong: {error}") from None
    data.seed, data.steps_per_epoch = settings["seed"], settings["model"]["steps_per_epoch"]
    return data


def build_network(settings: dict[str, Any], data: TickingData) -> Network:
    """A new network for `data`."""
    model = settings["model"]
    options = {key: value for key, value in model["network"].items() if key != "_target_"}
    for name, value in options.items():
        if name in ("width", "depth", "steps_per_rung", "climbs") and value is not None:
            check_count(f"model.network.{name}", value, 1, 100_000)
    if "stiffnesses" in options:
        rungs = options["stiffnesses"]
        for stiffness in rungs if rungs and isinstance(rungs, list) else [None]:
            _check_positive("each of model.network.stiffnesses", stiffness)
    try:
        build: Any = get_class(model["network"]["_target_"])
        if not issubclass(build, Network):
            raise TypeError(f"{build.__name__} is not a subclass of mcsgen's Network")
        if build.universal != (data.binding is None):
            raise TypeError("model=universal and data=random go together, as experiment=universal")
        network = build.built(data.binding and data.binding.sizes, options, settings["seed"])
    except (TypeError, ImportError) as error:
        raise ValueError(f"The model config is wrong: {error}.") from None
    network.soft_sort_strength = model["soft_sort_strength"] if model["sort"] == "soft" else None
    return network


def build_callback(name: str, config: dict[str, Any]) -> Any:
    """A callback that its config names by `_target_`."""
    try:
        return instantiate({key: value for key, value in config.items() if key != "stages"})
    except InstantiationException as error:
        raise ValueError(f"callbacks.{name} is wrong: {error.__cause__ or error}") from None
