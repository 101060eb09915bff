"""`train(cfg)`: from a composed config to an exported generator and its report."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from lightning import Trainer
from lightning.pytorch.loggers import Logger
from omegaconf import DictConfig

from mcsgen.generators.networks.base import Storable
from mcsgen.training import building, report, tracking
from mcsgen.training.base_stage import Stage
from mcsgen.training.checkpoints import LastAndBest, Saved
from mcsgen.training.folder import RunFolder
from mcsgen.training.history import History
from mcsgen.training.outcome import StageResult
from mcsgen.training.posterior import report as posterior_report
from mcsgen.training.recipe import Recipe, recipe_of, weights_digest
from mcsgen.training.records import Metrics
from mcsgen.training.resuming import StopOnSignal
from mcsgen.training.screen import report as screen_report
from mcsgen.training.settings import Settings, resolved
from mcsgen.training.stages import STAGES
from mcsgen.training.threads import threads_for

log = logging.getLogger(__name__)

# Each has `finish`, `describe` and `loss_warning`; the paper's kinds share `report`.
REPORTERS: dict[str, ModuleType] = {"posterior": posterior_report, "screen": screen_report}
ROUTINE_WARNINGS = (
    "LeafSpec",
    "logging interval",
    "callbacks used to create the checkpoint",  # the recipe has compared them
    "Checkpoint directory",
)


class Run:
    """One training run. Building it checks everything that can be checked, and writes nothing."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.stopper = settings, StopOnSignal()
        self.data = building.build_data(settings)
        self.network = building.build_network(settings, self.data)
        self.folder = RunFolder(settings, self.data, type(self.network))
        self.outcomes: dict[str, StageResult] = {}
        self._start: str | None = None  # a digest of the weights, unless they are fresh
        self._take_first_weights()
        for stage in settings.stages:
            self.folder.check_recipe(stage, self._recipe(stage))
            if self.folder.finished(stage):
                self._take_outcome(stage)
            module, trainer = self._parts(stage, [])  # a later stage's mistakes must show now, too
            module.training_precision(trainer)
        self.leads = trainer.is_global_zero  # rank 0 alone writes to the folder

    def _take_weights(self, network: Storable) -> None:
        self.network = network.snapshot()
        self._start = weights_digest(self.network)

    def _take_first_weights(self) -> None:
        first, order = self.settings.stages[0], self.folder.order
        if self.settings.init_from is not None:
            building.load_weights(self.settings.init_from, self.network, self.data)
            self._take_weights(self.network)
        elif first != order[0]:
            before = order[order.index(first) - 1]
            if not self.folder.finished(before):
                raise ValueError(
                    f"The {first} stage starts from the {before} stage. Give init_from=FILE, or "
                    f"the output_dir of a run with stages=[{before}]."
                )
            self._take_outcome(before)

    def _take_outcome(self, stage: str) -> None:
        """Read a finished stage from its checkpoints, and go on from its best weights."""
        if not self.folder.last_path(stage).exists():
            raise ValueError(f"The {stage} stage took no step. Check the trainer's limits.")
        last = Saved.read(self.folder.last_path(stage))
        best, build = self.folder.best(stage) or last, type(self.network)
        seconds = last.state["seconds"] if last.state else None
        outcome = StageResult(
            best.generator(build), last.generator(build), best.history[-1], last.history, seconds
        )
        self.outcomes[stage] = outcome
        self._take_weights(outcome.best.network)

    def _recipe(self, stage: str) -> Recipe:
        return recipe_of(self.settings, stage, STAGES[stage].gives_bands, self._start)

    @property
    def steps_done(self) -> int:
        """The steps of the stages that are finished."""
        return sum(outcome.history[-1]["step"] for outcome in self.outcomes.values())

    def _parts(self, stage: str, loggers: list[Logger]) -> tuple[Stage, Trainer]:
        settings, model, folder = self.settings, self.settings.model, self.folder
        module = STAGES[stage](
            self.network,
            self.data.binding,
            *model.optimizer,
            gradient_clip=model.gradient_clip or 0,
            soft_sort_strength=model.soft_sort_strength,
        )
        history = History(self.steps_done)
        best = folder.best(stage) if stage in folder.earlier else None
        saver = LastAndBest(
            (folder.last_path(stage), folder.best_path(stage)),
            history,
            self._recipe(stage),
            best.history[-1] if best else None,
        )
        callbacks = [*module.checks(settings.band_check_draws), history, self.stopper, saver]
        return module, building.build_trainer(settings, stage, callbacks, loggers)

    def fit(self, loggers: list[Logger]) -> None:
        """Train each stage that is not finished."""
        for stage in self.settings.stages:
            resumed = self.folder.last_path(stage) if stage in self.folder.earlier else None
            if self.leads:
                doing = "Resuming the %s stage." if resumed else "Training the %s stage."
                log.info(
                    "The %s stage is already finished." if stage in self.outcomes else doing, stage
                )
            if stage not in self.outcomes:
                module, trainer = self._parts(stage, loggers)
                with self.stopper.listening():
                    trainer.fit(module, self.data, ckpt_path=resumed, weights_only=True)
                self._take_outcome(stage)


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    logger = logging.getLogger("lightning.pytorch")
    level = logger.level
    logger.setLevel(logging.WARNING)  # it lists hardware and tips
    try:
        with warnings.catch_warnings():
            for routine in ROUTINE_WARNINGS:
                warnings.filterwarnings("ignore", f".*{routine}")
            yield
    finally:
        logger.setLevel(level)


def train(
    cfg: DictConfig,
) -> Metrics | posterior_report.PosteriorMetrics | screen_report.ScreenMetrics | None:
    """Train, export and measure a generator. Returns the metrics; None on ranks other than 0.

    `cfg` is a composed Hydra config. It, the data and any checkpoint are checked before training
    starts. `trainer.logger`, `enable_checkpointing=false` and spawning strategies are refused.

    Validation uses nine λ and 500 draws, and the final test ten other λ and 2,000 other draws. Only
    the universal generator is tested on other data than it was trained on. In stage 1, or with no
    band check, the best checkpoint has the least gap; gaps below 1e-9 are within ECOS's own error.
    Stage 2 starts from the best of stage 1. `checkpoints/last.safetensors` is the export of the
    last weights.

    W&B gets validation as val/* and best/*, and the test as final/*. Under DDP the ranks draw
    different data and share out the validation.
    """
    settings = resolved(cfg)
    with _quiet_lightning():
        run = Run(settings)
        reporter = REPORTERS.get(settings.stages[-1], report)
        with run.folder.writing(), threads_for(run.network):
            if run.leads:
                run.folder.begin(cfg)
            with tracking.loggers_for(settings, run.folder.resumed, run.leads) as loggers:
                run.fit(loggers)
                if not run.leads:
                    return None
                metrics = reporter.finish(run.folder, run.outcomes, run.data)
                tracking.log_results(loggers, metrics, run.folder.path, run.steps_done)
    log.info(
        "%s\nThe generator, its metrics and plots are in %s",
        reporter.describe(metrics),
        run.folder.path,
    )
    if warning := reporter.loss_warning(metrics):
        warnings.warn(warning, stacklevel=2)
    return metrics
