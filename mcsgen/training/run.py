"""`train(cfg)`: from a composed config to an exported generator and its report."""

import logging
import time
import warnings
from pathlib import Path

import numpy as np
from lightning import Callback, Trainer
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import Logger
from lightning.pytorch.utilities.exceptions import MisconfigurationException
from omegaconf import DictConfig

from mcsgen.generators import storage
from mcsgen.generators.generator import Generator
from mcsgen.generators.loading import load_generator
from mcsgen.training import building, report, resuming, tracking
from mcsgen.training.callbacks import BandCheck, History, PointCheck
from mcsgen.training.evaluation import Draw
from mcsgen.training.records import HistoryRow, Metrics
from mcsgen.training.reference import References
from mcsgen.training.settings import Settings, resolved
from mcsgen.training.stages import STAGES, Stage

log = logging.getLogger(__name__)

VALIDATION_SEED, TEST_SEED = 1, 2  # the final figures come from draws that stopped nothing early


class Run:
    """One training run. Building it checks everything that can be checked beforehand."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.folder = settings, settings.output_dir
        self.references = References(settings.cache_dir, settings.solver)
        self.data = building.build_data(settings)
        self.network = building.build_network(settings, self.data)
        self.stopper = resuming.StopOnSignal(resuming.fingerprint(settings, self.data.binding))
        self.earlier = {
            stage: resuming.earlier_checkpoint(self.checkpoint(stage), self.stopper.fingerprint)
            for stage in (settings.model.steps if settings.resume else ())
        }
        for stage, content in self.earlier.items():
            if content:
                self._stored_generator(stage)  # a flipped bit fails its checksum here
        for name, callback in settings.callbacks.items():
            building.build_callback(name, callback.component)  # a later stage's must fail now, too
        self.histories: dict[str, list[HistoryRow]] = {}
        self._initialise()

    def checkpoint(self, stage: str) -> Path:
        """Where a stage keeps its latest state."""
        return self.folder / "checkpoints" / f"{stage}.ckpt"

    def _stored_generator(self, stage: str) -> Generator:
        content = self.earlier[stage]
        assert content
        return storage.unpack(content.generator, self.checkpoint(stage), type(self.network))

    def _finished(self, stage: str) -> bool:
        content = self.earlier.get(stage)
        return bool(content and content.finished)

    def _adopt(self, stage: str) -> None:
        """Take over a stage that an earlier start finished."""
        self.network.load_state_dict(self._stored_generator(stage).network.state_dict())
        content = self.earlier[stage]
        assert content
        self.histories[stage] = content.callbacks["History"]["rows"]

    def _initialise(self) -> None:
        source, binding = self.settings.init_from, self.data.binding
        if source is not None:
            start = load_generator(str(source), type(self.network))
            if binding and not np.array_equal(start.binding.knots, binding.knots):
                raise ValueError(
                    f"init_from={source} was trained on other data or knots; give the same."
                )
            try:
                self.network.load_state_dict(start.network.state_dict())
            except RuntimeError:
                raise ValueError(
                    f"init_from={source} has other model.network options; give the same."
                ) from None
        elif self.settings.stages == ["bootstrap"]:
            if not self._finished("point"):
                raise ValueError(
                    "The bootstrap stage starts from the point stage. Give init_from=FILE, or the "
                    "output_dir of a run with stages=[point]."
                )
            self._adopt("point")

    def _callbacks(self, module: Stage, history: History) -> list[Callback]:
        cases = self.data.cases(final=False)
        callbacks: list[Callback] = [PointCheck(cases, self.references)]
        band = self.settings.band_check_draws
        if band and module.gives_bands:
            callbacks.append(BandCheck(cases, self.references, Draw(band, VALIDATION_SEED)))
        for name, (component, stages) in self.settings.callbacks.items():
            if module.stage in stages:
                callbacks.append(building.build_callback(name, component))
        path = self.checkpoint(module.stage)
        saver = ModelCheckpoint(
            path.parent, path.stem, save_on_train_epoch_end=True, enable_version_counter=False
        )
        return [*callbacks, history, self.stopper, saver]

    def _stage(self, stage: str, loggers: list[Logger]) -> tuple[Stage, Trainer, History]:
        model, options = self.settings.model, dict(self.settings.trainer.options)
        module = STAGES[stage](
            self.network,
            self.data.binding,
            *model.optimizer,
        )
        history = History(self.steps_done())
        options["max_steps"] = model.steps[stage]
        options.setdefault("gradient_clip_val", model.gradient_clip)
        try:
            trainer = Trainer(
                **options, logger=loggers or False,
                callbacks=self._callbacks(module, history), default_root_dir=self.folder,
                plugins=[resuming.AtomicCheckpoints()], use_distributed_sampler=False,
            )  # fmt: skip
        except (MisconfigurationException, TypeError) as error:
            raise ValueError(f"The trainer config is wrong: {error}") from None
        return module, trainer, history

    def steps_done(self) -> int:
        """The steps of the stages that are finished."""
        return sum(int(rows[-1]["step"]) for rows in self.histories.values())

    def fit(self, loggers: list[Logger]) -> tuple[Stage, bool]:
        """Train each stage that is not finished. Returns the last, and whether this is rank 0."""
        self.data.prepare_for(self.network)
        for stage in self.settings.stages:
            module, trainer, history = self._stage(stage, loggers)
            if self._finished(stage):
                log.info("The %s stage is already finished.", stage)
                self._adopt(stage)
                continue
            resumed = self.checkpoint(stage) if self.earlier.get(stage) else None
            if trainer.is_global_zero:
                log.info("%s the %s stage.", "Resuming" if resumed else "Training", stage)
                self._forget_after(stage, including=resumed is None)
            with self.stopper.listening():
                trainer.fit(module.train(), self.data, ckpt_path=resumed, weights_only=True)
            self.histories[stage] = history.rows
        return module, trainer.is_global_zero

    def _forget_after(self, stage: str, including: bool) -> None:
        """Checkpoints of later stages stem from weights that are about to change."""
        stages = list(self.settings.model.steps)
        for stale in stages[stages.index(stage) + (not including) :]:
            self.checkpoint(stale).unlink(missing_ok=True)
            self.earlier.pop(stale, None)

    def export(self, module: Stage, loggers: list[Logger], seconds: float) -> Metrics:
        """Write the generator, then measure it."""
        storage.write(module.packed(), self.folder / storage.EXPORT_NAME)
        cases = self.data.cases(final=True)
        draw = Draw(self.settings.n_boot, TEST_SEED) if module.gives_bands else None
        figures = report.measure(self.network, cases, self.references, draw)
        figures["training_seconds"], figures["history"] = seconds, self.histories
        shown = cases[len(cases) // 2]
        report.write(self.folder, figures, self.network, shown, draw)
        tracking.log_results(loggers, figures, self.folder, self.steps_done())
        log.info(
            "%s\nThe generator, its metrics and plots are in %s",
            report.describe(figures),
            self.folder,
        )
        return figures


def train(cfg: DictConfig) -> Metrics | None:
    """Train, export and measure a generator. Returns the metrics; None on ranks other than 0."""
    settings = resolved(cfg)
    run = Run(settings)
    run.folder.mkdir(parents=True, exist_ok=True)
    logging.getLogger("lightning.pytorch").setLevel(logging.WARNING)  # it lists hardware and tips
    with tracking.loggers_for(settings) as loggers:
        with warnings.catch_warnings():
            for routine in (
                "Checkpoint directory",
                "dirpath has changed",
                "module.s. in eval mode",
                "LeafSpec",
                "logging interval",
            ):
                warnings.filterwarnings("ignore", f".*{routine}")
            start = time.perf_counter()
            module, leads = run.fit(loggers)
        return run.export(module, loggers, time.perf_counter() - start) if leads else None
