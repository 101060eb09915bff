"""A run's folder: what earlier starts left there, and whether this start may go on from it."""

import errno
import json
import logging
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from omegaconf import DictConfig

from mcsgen.generators import exports
from mcsgen.generators.networks.base import Json, Storable
from mcsgen.generators.restoring import read_stored
from mcsgen.training import recipe
from mcsgen.training.checkpoints import Saved
from mcsgen.training.config_record import record_config
from mcsgen.training.recipe import Recipe
from mcsgen.training.settings import Settings
from mcsgen.training.stages import STAGES
from mcsgen.training.ticking import TickingData

log = logging.getLogger(__name__)

METRICS_NAME, LAST_NAME = "metrics.json", "checkpoints/last.safetensors"
RESULTS = (
    *(exports.EXPORT_NAME, LAST_NAME, METRICS_NAME),
    *("losses.png", "errors.png", "fits.png", "bands.png"),
)
UNWRITABLE = (
    *(errno.ENOSPC, errno.EDQUOT, errno.EFBIG),
    *(errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR, errno.EEXIST),
)


class RunFolder:
    """The files in `output_dir`. Nothing there changes before `begin`."""

    def __init__(self, settings: Settings, data: TickingData, network: type[Storable]) -> None:
        self.settings, self.binding, self.network = settings, data.binding, network
        self._data_options = data.network_options
        self.path = settings.output_dir
        self.order = list(settings.model.steps)
        self.earlier: dict[str, Saved] = {}
        before = self.order[: self.order.index(settings.stages[0])]
        for stage in STAGES if settings.resume else before:
            try:
                self._take_in(stage)
            except ValueError:
                if settings.resume:
                    raise
        if settings.resume:
            self._check_nothing_is_lost()

    @property
    def resumed(self) -> bool:
        """Whether this start goes on from an earlier one."""
        return self.settings.resume and bool(self.earlier)

    def last_path(self, stage: str) -> Path:
        """Where a stage keeps its latest state."""
        return self.path / "checkpoints" / f"{stage}.ckpt"

    def best_path(self, stage: str) -> Path:
        """Where a stage keeps its best state."""
        return self.path / "checkpoints" / f"{stage}-best.ckpt"

    def best(self, stage: str) -> Saved | None:
        """The stage's best checkpoint, if anything validated it."""
        return self._read(self.best_path(stage))

    def finished(self, stage: str) -> bool:
        """Whether an earlier start ended this stage, or went on from it to the next."""
        later = self.order[self.order.index(stage) + 1 :]
        return stage in self.earlier and (
            self.earlier[stage].finished or any(name in self.earlier for name in later)
        )

    def _refusal(self, holds: str, remedy: str = "Choose another output_dir") -> ValueError:
        return ValueError(
            f"{self.path} holds {holds}. {remedy}, or pass resume=false to replace it."
        )

    def _read(self, path: Path) -> Saved | None:
        try:
            return Saved.read(path) if path.exists() else None
        except ValueError as error:
            raise ValueError(f"{error} To start afresh, pass resume=false.") from None

    def _changed(self, *changes: str) -> ValueError:
        holds = "a run with other data or settings"
        if not changes:
            return self._refusal(holds)
        return self._refusal(
            f"{holds}: {'; '.join(changes[:3])}", "Undo that, choose another output_dir"
        )

    def _changes(self, saved: Saved, now: Recipe) -> dict[str, tuple[Json, Json]]:
        if saved.state:
            return recipe.changes(saved.state["recipe"], now)
        if saved.fingerprint != recipe.fingerprint(self.settings, saved.stored):
            raise self._changed()
        recorded = self.path / ".hydra" / "config.yaml"
        return recipe.changes(recipe.completed_from_hydra(now, self.settings, recorded), now)

    def _take_in(self, stage: str) -> None:
        """Note the stage's checkpoint, if it is of these data and this network."""
        if not (saved := self._read(self.last_path(stage))):
            return
        if stage not in self.order:
            raise self._changed(f"it has a {stage} stage")
        now = recipe.recipe_of(self.settings, stage, False, None)
        changes = self._changes(saved, now)
        if other := [key for key in changes if recipe.under(key, "data", "model.network")]:
            raise self._changed(*(recipe.describe(key, *changes[key]) for key in other))
        try:
            generator = saved.generator(self.network)
        except ValueError as error:
            raise ValueError(f"{error} To start afresh, pass resume=false.") from None
        stored = generator.binding if self.binding else None
        if self.binding and stored and (difference := self.binding.difference_from(stored)):
            raise self._changed(f"the data differ in {difference}")
        if any(generator.network.options.get(k) != v for k, v in self._data_options.items()):
            raise self._changed("the table's rows differ")
        self.earlier[stage] = saved

    def _check_nothing_is_lost(self) -> None:
        asked = self.settings.stages
        for stage in self.earlier:
            before = self.order[: self.order.index(stage)]
            if asked[-1] in before:
                raise self._refusal(
                    f"a {stage} stage, whose result stages=[{','.join(asked)}] would replace"
                )
            if missing := [name for name in asked if name in before and name not in self.earlier]:
                raise self._refusal(
                    f"a {stage} stage that began from init_from, with no {missing[0]} stage",
                    "Repeat its command, choose another output_dir",
                )
        export = self.path / exports.EXPORT_NAME
        under_way = not all(map(self.finished, self.earlier))
        if export.exists() and not under_way:
            accounted_for = {STAGES[stage].gives_bands for stage in self.earlier}
            if True not in accounted_for and (not accounted_for or _gives_bands(export)):
                raise self._refusal(
                    "a finished generator, but not the checkpoint that it came from"
                )

    def check_recipe(self, stage: str, now: Recipe) -> None:
        """Refuse to go on with a stage whose settings changed, unless the change can still hold."""
        if stage not in self.earlier:
            return
        last, over = stage == self.settings.stages[-1], self.finished(stage)
        refused = []
        for key, (old, new) in self._changes(self.earlier[stage], now).items():
            if not recipe.applies_from_now(key, old, new) or (last and over and new is not None):
                refused.append(recipe.describe(key, old, new))
            elif not over:
                log.info("For the steps that are left: %s.", recipe.describe(key, old, new))
        if refused:
            raise self._changed(*refused)

    def earlier_seconds(self) -> float:
        """The training time in metrics.json, which the first checkpoints did not keep."""
        try:
            return float(json.loads((self.path / METRICS_NAME).read_bytes())["training_seconds"])
        except (OSError, ValueError, KeyError, TypeError):
            return 0.0

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Within the block, a folder that is full or read-only gives an error of one line."""
        try:
            yield
        except OSError as error:
            if error.errno not in UNWRITABLE:
                raise
            cache = self.settings.cache_dir
            in_cache = cache and error.filename and Path(error.filename).is_relative_to(cache)
            key, where = ("cache_dir", cache) if in_cache else ("output_dir", self.path)
            remedy = f"Choose another {key}."
            if any(self.last_path(stage).exists() for stage in self.order):
                remedy = (
                    "The last checkpoint is intact: once the folder can be written, repeat "
                    f"the command with output_dir={self.path}"
                )
            raise OSError(f"Cannot write to {where}: {error.strerror}. {remedy}") from None

    def begin(self, cfg: DictConfig) -> None:
        """Make the folder, clear what this start replaces, and record its config."""
        self.path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=self.path).close()  # fails now if it cannot be written
        fresh = [stage for stage in STAGES if stage not in self.earlier]
        stale = [path for stage in fresh for path in (self.last_path(stage), self.best_path(stage))]
        if not self.settings.resume:
            stale += [self.path / name for name in RESULTS]
            shutil.rmtree(self.path / ".hydra", ignore_errors=True)
        source = Path(self.settings.init_from or self.path / "none").expanduser().resolve()
        for path in stale:
            if path.resolve() not in (source, source / exports.EXPORT_NAME):
                path.unlink(missing_ok=True)
        record_config(self.path / ".hydra", cfg)


def _gives_bands(export: Path) -> bool:
    try:
        return bool(json.loads(read_stored(export).header)["gives_bands"])
    except (ValueError, KeyError, TypeError):
        return False  # a damaged export is no loss
