"""Callbacks that hold a generator to the exact solutions."""

import warnings
from typing import Any

import torch
from lightning import Callback, Trainer

from mcsgen.arrays import check_count
from mcsgen.generators.generator import Generator
from mcsgen.limits import MAX_REPLICATES
from mcsgen.training import evaluation
from mcsgen.training.evaluation import METRICS, Arguments, Draw
from mcsgen.training.progress import ProgressBar
from mcsgen.training.reference import References, ValidationSet

__all__ = ["BandCheck", "PointCheck", "ProgressBar"]  # configs name the bar here


class Check(Callback):
    """Logs `val/NAME` while fitting. `trainer.validate` and `trainer.test` give plain names."""

    shown: tuple[str, ...] = ("relative_gap", "jaccard")  # beside the progress bar

    def measure(self, trainer: Trainer, module: Any, final: bool) -> dict[str, float]:
        """The means over the data's validation cases, or over its `final` ones."""
        raise NotImplementedError

    def on_validation_epoch_end(self, trainer: Trainer, module: Any) -> None:
        if trainer.sanity_checking:
            return
        found = self.measure(trainer, module, final=False)
        for name, value in found.items():
            shown = name in self.shown
            module.log(f"val/{name}", value, prog_bar=shown, logger=False, sync_dist=True)
        if trainer.state.fn == "fit":
            module.validated.update(found)  # `History` sends them to the loggers
        else:
            module.log_dict(found, sync_dist=True)

    def on_test_epoch_end(self, trainer: Trainer, module: Any) -> None:
        module.log_dict(self.measure(trainer, module, final=True), sync_dist=True)


class _LamCheck(Check):
    """Each rank takes its share of the λ; torchmetrics reduces the results."""

    names: tuple[str, ...]

    def arguments(
        self,
        generator: Generator,
        case: ValidationSet,
        references: References,
        at: int,
        final: bool,
    ) -> Arguments:
        """What each metric compares at the λ with index `at`."""
        raise NotImplementedError

    def measure(self, trainer: Trainer, module: Any, final: bool) -> dict[str, float]:
        data = trainer.datamodule  # type: ignore[attr-defined]
        cases = data.cases(final)
        # NCCL reduces only on a GPU; a lone device may be Apple's, which has no float64.
        device = module.device if trainer.world_size > 1 else "cpu"
        metrics = {
            name: METRICS[name]().to(device)
            for name in self.names
            if cases[0].truth is not None or "coverage" not in name
        }
        network = module.generator(cases[0].binding).to(module.device).network
        pairs = [(case, at) for case in cases for at in range(len(case.lams))]
        for case, at in pairs[trainer.global_rank :: trainer.world_size]:
            generator = Generator(network, case.binding)
            for name, values in self.arguments(generator, case, data.references, at, final).items():
                if name in metrics:
                    metrics[name].update(*(torch.tensor(v, device=device) for v in values))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*called before the ``update``")  # more ranks than λ
            return {name: float(metric.compute()) for name, metric in metrics.items()}


class PointCheck(_LamCheck):
    """Logs val/relative_gap and val/fitness_ratio, against ECOS."""

    names = ("relative_gap", "fitness_ratio")

    def arguments(
        self,
        generator: Generator,
        case: ValidationSet,
        references: References,
        at: int,
        final: bool,
    ) -> Arguments:
        return evaluation.point_arguments(generator, case, references, at)


class BandCheck(_LamCheck):
    """Logs val/jaccard against the exact band on the same draws; if simulated, val/coverage."""

    names = ("jaccard", "coverage")

    def __init__(self, n_boot: int = 500) -> None:
        self.n_boot = check_count("n_boot", n_boot, 40, MAX_REPLICATES)

    def measure(self, trainer: Trainer, module: Any, final: bool) -> dict[str, float]:
        if not module.gives_bands:
            warnings.warn(
                f"BandCheck measures nothing, since a {type(module).__name__} gives no bands. It "
                "is for BootstrapGenerator.from_point(module).",
                stacklevel=1,
            )
            return {}
        return super().measure(trainer, module, final)

    def arguments(
        self,
        generator: Generator,
        case: ValidationSet,
        references: References,
        at: int,
        final: bool,
    ) -> Arguments:
        draw = Draw.of(self.n_boot, final)
        return evaluation.band_arguments(generator, case, references, at, draw)
