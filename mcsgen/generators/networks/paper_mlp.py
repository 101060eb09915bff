"""The paper's network: a perceptron on y and eight functions of λ.

The paper's loss is ill-conditioned, which limits this network to about 14 coefficients.
"""

import torch
from torch import Tensor

from mcsgen.generators.networks.base import Network, Sizes, perceptron
from mcsgen.generators.programme import Programme


class PaperMLP(Network):
    """Trained on the paper's loss. Its conditioning limits it to a few knots."""

    reads_y = True
    default_gradient_clip = 0.5

    def __init__(self, sizes: Sizes, width: int = 1000, depth: int = 3) -> None:
        super().__init__()
        self.lam_unit = max(sizes.lam_range[1], 1.0)  # keeps e^λ finite for a table's λ
        self.layers = perceptron(sizes.n_rows + 8, width, depth, sizes.n_basis)

    def unsorted(self, programme: Programme) -> Tensor:
        assert programme.y is not None
        lam = programme.lam.expand(-1, programme.y.shape[1], -1) / self.lam_unit
        features = [lam, lam ** (1 / 3), lam.exp(), lam.sqrt(), lam.log(), 10 * lam, lam**2, lam**3]
        return self.layers(torch.cat([programme.y, *features], dim=-1))
