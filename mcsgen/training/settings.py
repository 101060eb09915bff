"""The composed config as typed records, checked before anything trains."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mcsgen.arrays import check_choice, check_count, is_number
from mcsgen.limits import MAX_REPLICATES

MAX_STEPS = 10**9


class Component(NamedTuple):
    """A class that the config names by `_target_`, and its keyword arguments."""

    target: str
    options: dict[str, Any]

    @classmethod
    def read(cls, key: str, config: Any, *own_keys: str) -> "Component":
        """The component under `key`, without the keys that are for the run to read."""
        if not (isinstance(config, dict) and isinstance(config.get("_target_"), str)):
            raise ValueError(f"{key} needs a _target_, the import path of its class.")
        options = {k: v for k, v in config.items() if k not in ("_target_", *own_keys)}
        return cls(config["_target_"], options)


class CallbackSettings(NamedTuple):
    """A callback, and the stages that it joins."""

    component: Component
    stages: list[str]


class OptimizerSettings(NamedTuple):
    """Adam and its schedule."""

    lr: float
    amsgrad: bool = False
    schedule: str = "cosine"


@dataclass(frozen=True)
class ModelSettings:
    """The `model` group."""

    network: Component
    optimizer: OptimizerSettings
    gradient_clip: float | None
    soft_sort_strength: float | None  # None with the hard sort
    steps: dict[str, int]  # of each stage that the model has, in order
    steps_per_epoch: int


@dataclass(frozen=True)
class Settings:
    """A run, as its config describes it."""

    seed: int
    stages: list[str]  # those to train, in order
    init_from: str | None
    resume: bool
    solver: str
    n_boot: int
    output_dir: Path
    cache_dir: Path | None
    data: Component
    model: ModelSettings
    band_check_draws: int | None
    callbacks: dict[str, CallbackSettings]
    csv: bool
    wandb: Component | None
    trainer: Component
    config: dict[str, Any]  # the whole, in types that checkpoints and W&B can both hold


def _nones(value: Any) -> Any:
    """A W&B agent passes null as the text None."""
    if isinstance(value, dict):
        return {key: _nones(item) for key, item in value.items()}
    return None if value == "None" else value


def check_positive(name: str, value: Any) -> float:
    """`value`, if it is a positive number."""
    if not (is_number(value) and value > 0):
        raise ValueError(f"{name}={value!r} must be a positive number.")
    return value


def _model(model: Any, max_steps: int | None) -> ModelSettings:
    for key in model["optimizer"]:
        check_choice("a key of model.optimizer", key, OptimizerSettings._fields)
    optimizer = OptimizerSettings(**model["optimizer"])
    check_positive("model.optimizer.lr", optimizer.lr)
    check_choice("model.optimizer.schedule", optimizer.schedule, ("cosine", "constant"))
    check_choice("model.sort", sort := model.get("sort", "hard"), ("hard", "soft"))
    strength = check_positive("model.soft_sort_strength", model.get("soft_sort_strength", 1.0))
    if model["gradient_clip"]:
        check_positive("model.gradient_clip", model["gradient_clip"])
    if max_steps is not None:
        check_count("trainer.max_steps", max_steps, 1, MAX_STEPS)
    for stage, steps in model["steps"].items():
        check_count(f"model.steps.{stage}", steps, 1, MAX_STEPS)
    return ModelSettings(
        Component.read("model.network", model["network"]),
        optimizer,
        model["gradient_clip"],
        strength if sort == "soft" else None,
        {stage: max_steps or steps for stage, steps in model["steps"].items()},
        check_count("model.steps_per_epoch", model["steps_per_epoch"], 1, MAX_STEPS),
    )


def _callbacks(group: Any, stages: list[str]) -> dict[str, CallbackSettings]:
    chosen = {name: config for name, config in group.items() if config and name != "band_check"}
    found = {}
    for name, config in chosen.items():
        component = Component.read(f"callbacks.{name}", config, "stages")
        if component.options.get("monitor") == "val/jaccard" and not group.get("band_check"):
            raise ValueError(
                f"callbacks.{name} watches val/jaccard, which needs callbacks.band_check. "
                f"Set callbacks.{name}=null too, or use callbacks=minimal."
            )
        found[name] = CallbackSettings(component, config.get("stages", stages))
    return found


def _stages(asked: Any, known: list[str]) -> list[str]:
    asked = known if asked is None else [asked] if isinstance(asked, str) else asked
    if not isinstance(asked, list) or not asked:
        raise ValueError(f"stages={asked!r} must list some of {known}.")
    for stage in asked:
        check_choice("stages", stage, known)
    return [stage for stage in known if stage in asked]


def _settings(config: Any) -> Settings:
    trainer = dict(config["trainer"])
    model = _model(config["model"], trainer.pop("max_steps"))
    logger, callbacks = (config.get(group) or {} for group in ("logger", "callbacks"))  # ~logger
    draws = (callbacks.get("band_check") or {}).get("n_boot")
    if callbacks.get("band_check"):
        check_count("callbacks.band_check.n_boot", draws, 40, MAX_REPLICATES)
    if not isinstance(config["resume"], int):
        raise ValueError(f"resume={config['resume']!r} must be true or false.")
    return Settings(
        seed=check_count("seed", config["seed"], 0, 2**32 - 1),
        stages=_stages(config["stages"], list(model.steps)),
        init_from=None if config["init_from"] is None else str(config["init_from"]),
        resume=bool(config["resume"]),
        solver=config["solver"],
        n_boot=check_count("n_boot", config["n_boot"], 40, MAX_REPLICATES),
        output_dir=Path(str(config["output_dir"])),
        cache_dir=None if config["cache_dir"] is None else Path(str(config["cache_dir"])),
        data=Component.read("data", config["data"]),
        model=model,
        band_check_draws=draws,
        callbacks=_callbacks(callbacks, list(model.steps)),
        csv=bool(logger.get("csv")),
        wandb=Component("wandb.init", logger["wandb"]) if logger.get("wandb") else None,
        trainer=Component("lightning.Trainer", trainer),
        config=config,
    )


def resolved(cfg: DictConfig) -> Settings:
    """`cfg`, with every value known and checked."""
    if missing := sorted(OmegaConf.missing_keys(cfg)):
        raise ValueError(f"The config needs a value: add {missing[0]}=... to the command.")
    try:
        return _settings(_nones(OmegaConf.to_container(cfg, resolve=True)))
    except OmegaConfBaseException as error:
        raise ValueError(f"The config cannot be resolved: {error}") from None
    except KeyError as error:
        raise ValueError(
            f"The config lacks the key {error}. `mcsgen train --cfg job` prints a whole one."
        ) from None
