"""What decides a stage's weights, kept in its checkpoints so that a second start can compare."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from mcsgen.generators.networks.base import Json, Storable
from mcsgen.generators.storage import Stored
from mcsgen.training.settings import Settings

Recipe: TypeAlias = dict[str, Json]  # by config key

START = "init_from"  # its value is a digest of the weights that the stage started from
# A table counts by the rows that it gives, and what is shown or which chip works does not.
IDLE = (
    *("data.path", "data.x", "data.y", "data.weights", "data.dialect", "model.steps"),
    *("trainer.enable_progress_bar", "trainer.enable_model_summary", "trainer.profiler"),
    *("trainer.log_every_n_steps", "trainer.num_sanity_val_steps", "trainer.detect_anomaly"),
    "trainer.accelerator",
)
HARDWARE = ("trainer.devices", "trainer.num_nodes", "trainer.strategy")
# The keys of data=table when checkpoints held only a fingerprint.
FINGERPRINTED_TABLE = (
    *("_target_", "x", "y", "weights", "log_x", "direction", "knots", "lam_range"),
    *("lam_sampler", "lams", "replicates"),
)
FINGERPRINTED_DIALECT = ("sep", "decimal", "encoding", "sheet", "skip", "header", "date_format")


def under(key: str, *parents: str) -> bool:
    """Whether the config key is one of `parents`, or lies below one."""
    return any(f"{key}.".startswith(f"{parent}.") for parent in parents)


def _flat(key: str, value: Any) -> Iterator[tuple[str, Json]]:
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _flat(f"{key}.{name}", item)
    elif not under(key, *IDLE):
        yield key, value


def weights_digest(network: Storable) -> str:
    """A short name for these weights."""
    digest = hashlib.sha256()
    for tensor in network.state_dict().values():
        digest.update(tensor.cpu().numpy().tobytes())
    return digest.hexdigest()[:16]


def recipe_of(settings: Settings, stage: str, gives_bands: bool, start: str | None) -> Recipe:
    """The settings that bear on `stage`, and the digest of its `start` unless that is fresh."""
    recipe: Recipe = {}
    for group in ("seed", "data", "model", "trainer"):
        recipe.update(_flat(group, settings.config[group]))
    if recipe["trainer.max_steps"] is None:
        recipe[f"model.steps.{stage}"] = settings.model.steps[stage]
    if gives_bands:
        recipe["callbacks.band_check.n_boot"] = settings.band_check_draws
    for name, ((target, options), stages) in settings.callbacks.items():
        if stage in stages and not target.endswith("ProgressBar"):
            recipe[f"callbacks.{name}"] = {"_target_": target, **options}
    return recipe | {START: start}


def applies_from_now(key: str, old: Json, new: Json) -> bool:
    """Whether a change holds for the steps that are left. Early stopping restores its own state."""
    if under(key, "callbacks") and not under(key, "callbacks.band_check"):
        return "EarlyStopping" not in f"{old}{new}"
    return key in HARDWARE


def changes(old: Recipe, new: Recipe) -> dict[str, tuple[Json, Json]]:
    """Each key that differs, with its two values. An absent key is as good as null."""
    pairs = {key: (old.get(key), new.get(key)) for key in {**new, **old}}
    return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}


def describe(key: str, old: Json, new: Json) -> str:
    """One change, in words."""
    if key == START:
        return "it started from other weights (init_from)"
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        name, pair = next(iter(changes(dict(old), dict(new)).items()))
        return describe(f"{key}.{name}", *pair)
    return f"{key} was {json.dumps(old)} and is now {json.dumps(new)}"


def fingerprint(settings: Settings, stored: Stored) -> str:
    """All that the first checkpoints kept of their recipe: a digest of the data and the model.

    The rows are the checkpoint's own, since simulated ones differ in their last bit between CPUs.
    """
    config = settings.config
    data = {key: value for key, value in config["data"].items() if key != "path"}
    if settings.data.target.endswith(".TableData"):
        dialect = {
            k: v for k, v in (data.get("dialect") or {}).items() if k in FINGERPRINTED_DIALECT
        }
        data = {k: v for k, v in data.items() if k in FINGERPRINTED_TABLE} | {"dialect": dialect}
    deciding = [data, config["model"], config["seed"], config["trainer"]["max_steps"]]
    digest = hashlib.sha256(json.dumps(deciding, sort_keys=True).encode())
    for name in ("data.x", "data.y", "data.weights"):
        if name in stored.tensors:
            digest.update(stored.tensors[name].numpy().tobytes())
    return digest.hexdigest()


def completed_from_hydra(now: Recipe, settings: Settings, path: Path) -> Recipe:
    """The recipe of a checkpoint whose fingerprint matches: `now`, but for what Hydra recorded."""
    try:
        config = yaml.safe_load(path.read_bytes())
        trainer, source = dict(_flat("trainer", config["trainer"])), config["init_from"]
    except (OSError, yaml.YAMLError, KeyError, TypeError):
        return now
    recipe = {key: value for key, value in now.items() if not under(key, "trainer")}
    recipe |= {k: now.get(k) if "${" in str(v) else v for k, v in trainer.items()}
    # A start of other stages may rightly have had an init_from where this one has none.
    comparable = settings.init_from is not None or config.get("stages") == settings.config["stages"]
    if comparable and str(source) != str(settings.init_from):
        recipe[START] = str(source)
    return recipe
