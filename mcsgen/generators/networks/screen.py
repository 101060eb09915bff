"""The network that learns a screen: from one curve's readings to the curve and its spread.

It is a residual perceptron. It reads the mean, count and scatter at each dose in the screen's own
units, and corrects the means. A sort makes the curve monotone.
"""

from typing import Any

import torch
from torch import Tensor, nn

from mcsgen.generators.networks.base import Storable
from mcsgen.generators.posterior.screen_design import ScreenDesign
from mcsgen.generators.posterior.screen_forward import FEATURES, HEADS, constants, forward

HEIGHTS = 7  # of the curve, at which the noise is tabulated


class ScreenNetwork(Storable):
    """A residual perceptron that corrects the readings. Untrained, it interpolates them.

    `design` holds the fields of a `ScreenDesign`, which `ScreenData` supplies.
    """

    universal = True
    default_lr = 6e-3
    default_gradient_clip = 1.0

    def __init__(
        self, sizes: None = None, design: Any = None, width: int = 96, depth: int = 3
    ) -> None:
        super().__init__()
        layout = ScreenDesign(**design)
        self.read = nn.Linear(FEATURES * len(layout.x), width)
        self.up, self.down = (
            nn.ModuleList(nn.Linear(width, width) for _ in range(depth)) for _ in range(2)
        )
        self.head = nn.Linear(width, HEADS * len(layout.sites))
        for parameter in self.head.parameters():
            nn.init.zeros_(parameter)
        for name, matrix in constants(layout).items():
            self.register_buffer(name, torch.tensor(matrix, dtype=torch.float32), persistent=False)
        # What the data show of the screen, in standardised y.
        self.register_buffer("heights", torch.arange(float(HEIGHTS)))
        self.register_buffer("noise", torch.ones(HEIGHTS))  # a reading's sd at those heights
        self.register_buffer("envelope", torch.zeros(2, len(layout.x)))  # of the readings
        self.register_buffer("misfit", torch.ones(1))  # the most that is usual, as a mean square

    def hidden_matrices(self) -> list[nn.Parameter]:
        """The weights that map features to features."""
        return [one.weight for one in (self.read, *self.up, *self.down)]  # type: ignore[misc]

    def forward(self, means: Tensor, counts: Tensor, scatter: Tensor) -> tuple[Tensor, Tensor]:
        """The rising curves at the design's sites, and their spreads."""
        weights = dict((*self.named_parameters(), *self.named_buffers()))
        curves, spreads = forward(torch, weights, means, counts, scatter)
        return curves.sort(-1).values, spreads
