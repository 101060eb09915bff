"""`PosteriorGenerator`: the LightningModule that trains against the true curve."""

import os
from contextlib import nullcontext

import torch
from lightning import Callback
from torch import Tensor

from mcsgen.generators.devices import without_autocast
from mcsgen.generators.networks.posterior import PosteriorNetwork
from mcsgen.training.base_stage import Stage
from mcsgen.training.muon import Muon
from mcsgen.training.posterior.batches import Batch
from mcsgen.training.posterior.check import PosteriorCheck
from mcsgen.training.posterior.loss import posterior_loss
from mcsgen.training.records import Measures


def _emulates_bfloat16(device: torch.device) -> bool:
    return device.type == "cpu" and not getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()


class PosteriorGenerator(Stage):
    """Learns the curve and its limits from the data sets of a `PriorData`."""

    stage, universal = "posterior", True
    trains, takes = PosteriorNetwork, "PriorData"
    precisions = ("32-true", "bf16-mixed")
    network: PosteriorNetwork

    def setup(self, stage: str) -> None:
        # Each number of sites has its own CPU kernels, and compiling them takes as long as a step.
        for cache in ("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "LRU_CACHE_CAPACITY"):
            os.environ.setdefault(cache, "30000")
        super().setup(stage)

    def checks(self, band_draws: int | None) -> list[Callback]:
        return [PosteriorCheck(band_draws) if band_draws else PosteriorCheck()]

    def shortfall(self, measures: Measures) -> float | None:
        return (
            measures["rmse_ratio"] * measures["score_ratio"] if "rmse_ratio" in measures else None
        )

    def optimizer(self, lr: float, amsgrad: bool) -> torch.optim.Optimizer:
        return Muon.of(self.network, lr, amsgrad)

    def _loss_of(self, batch: Batch) -> Tensor:
        with without_autocast(self.device) if _emulates_bfloat16(self.device) else nullcontext():
            answer = self.network(batch.local, batch.overall, batch.base_fits)
        with without_autocast(self.device):
            return posterior_loss(answer, batch)

    def loss(self, batch: list[Batch]) -> Tensor:
        return torch.stack([self._loss_of(one) for one in batch]).mean()
