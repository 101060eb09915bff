"""The callback that validates a posterior generator."""

from typing import Any

import numpy as np
import torch
from lightning import Trainer

from mcsgen.arrays import check_count
from mcsgen.limits import MAX_REPLICATES
from mcsgen.training.callbacks import Check
from mcsgen.training.posterior.scores import summarised


class PosteriorCheck(Check):
    """Logs val/rmse_ratio, val/score_ratio and val/width_ratio over the exact default fit's.

    It logs val/coverage too, and the default's val/exact_coverage. That band has `n_boot` draws.
    """

    shown = ("rmse_ratio", "score_ratio", "coverage")

    def __init__(self, n_boot: int = 500) -> None:
        self.n_boot = check_count("n_boot", n_boot, 40, MAX_REPLICATES)

    def measure(self, trainer: Trainer, module: Any, final: bool) -> Any:
        trials = trainer.datamodule.trials(final, self.n_boot)  # type: ignore[attr-defined]
        generator, own = module.generator(), trials[trainer.global_rank :: trainer.world_size]
        total = sum((trial.compared(generator) for trial in own), np.zeros(5))
        share = torch.tensor(total / len(trials), dtype=torch.float32, device=module.device)
        return summarised(np.array([trainer.strategy.reduce(share, reduce_op="sum").tolist()]))
