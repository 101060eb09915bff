"""LightningModules: the paper's two stages, and the universal generator's one."""

import warnings
from copy import deepcopy
from typing import Any, Self

import torch
from torch import Tensor

from mcsgen.generators.generator import Generator
from mcsgen.generators.networks.base import Network
from mcsgen.generators.splitting import band_error
from mcsgen.training.base_stage import Stage
from mcsgen.training.posterior.stage import PosteriorGenerator
from mcsgen.training.random_designs import Solved
from mcsgen.training.screen.stage import ScreenGenerator
from mcsgen.training.single_data import Draws


class PointGenerator(Stage):
    """The paper's Algorithm 2: G(λ | y) for the observed y."""

    stage, gives_bands = "point", False
    network: Network

    def loss(self, batch: Draws) -> Tensor:
        return self.network.loss(batch.programme, batch.objective)


class BootstrapGenerator(Stage):
    """The paper's Algorithm 5: G(y, λ), on data drawn around a frozen copy of the first stage."""

    stage = "bootstrap"
    network: Network
    _has_first_stage = True

    @classmethod
    def from_point(cls, point: Stage | Generator, **hyperparameters: Any) -> Self:
        """Start from a copy of a trained first stage, or of a loaded generator.

        It keeps a module's hyperparameters, but for those given.
        """
        if not isinstance(point, Stage | Generator):
            raise ValueError(
                f"from_point takes a PointGenerator or what load_generator gives, not {point!r}."
            )
        inherited = dict(point.hparams) if isinstance(point, Stage) else {}
        source = point.generator() if isinstance(point, Stage) else point
        return cls(source.network.snapshot(), source.binding, **inherited | hyperparameters)

    def adopt(self, network: object) -> None:
        super().adopt(network)
        self.frozen = deepcopy(self.network).requires_grad_(False)

    def setup(self, stage: str) -> None:
        self._has_first_stage = self.has_network
        super().setup(stage)

    def on_train_start(self) -> None:
        if not (self._has_first_stage or self.global_step):
            warnings.warn(
                "With no first stage, replicates are drawn around an untrained network's fit. "
                "Train a PointGenerator, then use BootstrapGenerator.from_point.",
                stacklevel=1,
            )

    @torch.no_grad()
    def resampled(self, batch: Draws) -> Draws:
        """New responses: the frozen fit, plus noise as large as its residuals."""
        programme, objective, noise, root, weights = batch
        assert noise is not None
        centre = self.frozen.eval()(programme)
        variance = objective.residual_squares(programme, centre).clamp(min=0) / (len(weights) - 1)
        errors = variance.sqrt()[..., None] * noise
        mean, pull = centre @ objective.gram, errors @ root
        # Noise drawn in J dimensions leaves out n − J, which add a constant to the loss.
        left_out = variance * (len(weights) - noise.shape[-1])
        squares = (centre * (mean + 2 * pull)).sum(-1) + errors.square().sum(-1) + left_out
        rhs, y = mean + pull, None
        if programme.y is not None:
            y = (centre @ root.mT + errors) / weights.sqrt()
        else:  # the export also answers for the observed y, which no replicate equals
            rhs[:, :1], squares[:, :1] = programme.rhs, objective.squares
        drawn = programme._replace(rhs=rhs, y=y)
        return batch._replace(programme=drawn, objective=objective._replace(squares=squares))

    def loss(self, batch: Draws) -> Tensor:
        programme, objective, *_ = self.resampled(batch)
        return self.network.loss(programme, objective)


class UniversalGenerator(Stage):
    """G(y, λ) for any design, supervised by exact solutions."""

    stage, universal, takes = "universal", True, "RandomDesigns"
    network: Network

    def loss(self, batch: list[Solved]) -> Tensor:
        errors = [
            band_error(self.network(programme), exact, spread) for programme, exact, spread in batch
        ]
        return torch.stack(errors).mean()


STAGES: dict[str, type[Stage]] = {
    module.stage: module
    for module in (
        PointGenerator,
        BootstrapGenerator,
        UniversalGenerator,
        PosteriorGenerator,
        ScreenGenerator,
    )
}
