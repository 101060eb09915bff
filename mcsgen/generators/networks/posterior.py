"""The network behind `PosteriorSpline`: from each site's evidence to a curve and its spread."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from mcsgen.arrays import Array
from mcsgen.generators.devices import without_autocast
from mcsgen.generators.networks.base import Storable, perceptron
from mcsgen.generators.posterior.base_fits import MEMBERS
from mcsgen.generators.posterior.features import LOCAL, OVERALL
from mcsgen.generators.posterior.forward import dilations
from mcsgen.generators.posterior.summary import DEVIATES
from mcsgen.generators.posterior.training_range import TrainingRange

HEADS = (MEMBERS, 1, 2 * len(DEVIATES), 4)  # weights on the base fits, offset, spreads, abruptness


class NetworkOutput(NamedTuple):
    """For B data sets on G sites, in standard errors of the pilot. Sides are (below, above)."""

    shift: Tensor  # (B, G) from the pilot to the curve
    spreads: Tensor  # (B, G, 2, levels) from the curve to its limits
    abruptness: Tensor  # (B, G − 1, 2, levels) the share of a gap's rise that may come at once


class _Block(nn.Module):
    """A convolution along the sites, and a gated perceptron on a few cells that see them all."""

    def __init__(self, width: int, cell_width: int, cells: int, dilation: int) -> None:
        super().__init__()
        self.site_norm, self.cell_norm = nn.LayerNorm(width), nn.LayerNorm(cell_width)
        self.gather, self.scatter = nn.Linear(width, cell_width), nn.Linear(cell_width, width)
        self.split, self.join = (
            nn.Linear(cell_width, 2 * cell_width),
            nn.Linear(cell_width, cell_width),
        )
        self.across = nn.Parameter(1 / cells + 0.05 * torch.randn(cells, cells))
        self.scatter_norm = nn.LayerNorm(cell_width)
        # As an image one row high, with its channels last, which is the layout that runs fastest.
        self.along = nn.Conv2d(width, width, (1, 3), padding=(0, dilation), dilation=(1, dilation))
        self.out = nn.Linear(width, width)

    def forward(
        self, sites: Tensor, cells: Tensor, hats: Tensor, means: Tensor
    ) -> tuple[Tensor, Tensor]:
        seen = self.site_norm(sites)
        cells = cells + self.gather(means @ seen)
        values, gates = self.split(self.cell_norm(cells)).chunk(2, -1)
        cells = cells + self.join(functional.silu(values) * (self.across @ gates + 1))
        near = self.along(seen.mT.unsqueeze(2)).squeeze(2).mT
        far = hats @ self.scatter(self.scatter_norm(cells))
        return sites + self.out(functional.silu(near + far)), cells


class PosteriorNetwork(Storable):
    """Mixes the base fits site by site. Untrained, it gives about their mean, ± 2 errors.

    `posterior/forward.py` repeats it in NumPy for single fits, and a test holds the two together.
    """

    universal = True
    default_lr = 4e-3
    default_gradient_clip = 1.0
    ranges: Tensor
    deviates: Tensor

    def __init__(
        self,
        sizes: None = None,
        width: int = 48,
        cell_width: int = 96,
        cells: int = 12,
        depth: int = 6,
        tempered: bool = False,  # whether fits lean on the default one; `Posterior` reads it
    ) -> None:
        super().__init__()
        self.read, self.read_for_cells = nn.Linear(LOCAL, width), nn.Linear(LOCAL, width)
        self.gather = nn.Linear(width, cell_width)
        self.overall = perceptron(OVERALL, 2 * cell_width, 1, cell_width)
        self.places = nn.Parameter(0.3 * torch.randn(cells, cell_width))
        self.dilations = dilations(depth)
        self.blocks = nn.ModuleList(
            _Block(width, cell_width, cells, each) for each in self.dilations
        )
        self.site_norm, self.cell_norm = nn.LayerNorm(width), nn.LayerNorm(cell_width)
        self.site_head, self.cell_head = (
            nn.Linear(width, sum(HEADS)),
            nn.Linear(cell_width, sum(HEADS)),
        )
        for parameter in (*self.site_head.parameters(), *self.cell_head.parameters()):
            nn.init.zeros_(parameter)
        self.register_buffer("ranges", torch.zeros(len(TrainingRange._fields), 2))
        self.register_buffer(
            "deviates", torch.tensor(DEVIATES, dtype=torch.float32), persistent=False
        )

    @property
    def scope(self) -> TrainingRange:
        """The data that it was trained for."""
        return TrainingRange.of(self.ranges.tolist())

    def of_arrays(self, *features: Array) -> list[Array]:
        """`forward` from NumPy to NumPy."""
        with torch.inference_mode(), without_autocast(self.ranges.device):
            output = self(*(torch.from_numpy(part).to(self.ranges) for part in features))
        return [part.cpu().numpy().astype(float) for part in output]

    def hidden_matrices(self) -> list[nn.Parameter]:
        """The weights that map features to features."""
        layers = (one for one in self.modules() if isinstance(one, nn.Linear | nn.Conv2d))
        return [one.weight for one in layers if one not in (self.site_head, self.cell_head)]  # type: ignore[misc]

    def _heads(self, local: Tensor, overall: Tensor) -> Tensor:
        count = len(self.places)
        steps = torch.linspace(0, count - 1, local.shape[1], device=local.device, dtype=local.dtype)
        hats = (1 - (steps[:, None] - torch.arange(count, device=local.device)).abs()).clamp(min=0)
        means = (hats / hats.sum(0).clamp(min=1e-6)).T.contiguous()
        sites = self.read(local)
        cells = self.gather(means @ functional.silu(self.read_for_cells(local)))
        cells = cells + self.overall(overall)[:, None] + self.places.to(cells.dtype)
        for block in self.blocks:
            sites, cells = block(sites, cells, hats, means)
        return self.site_head(self.site_norm(sites)) + hats @ self.cell_head(self.cell_norm(cells))

    def forward(self, local: Tensor, overall: Tensor, base_fits: Tensor) -> NetworkOutput:
        """The arguments are those of `NetworkFeatures`."""
        heads = self._heads(local, overall).to(base_fits.dtype)
        with without_autocast(base_fits.device):
            logits, offset, logs, gaps = heads.split(HEADS, -1)
            squares = base_fits * base_fits  # a member that lies far off must be asked for
            pull = torch.exp((2 * logits).clamp(max=25) - 3) / (1 + squares / 4 + squares**2 / 400)
            logs = logs.unflatten(-1, (2, -1))
            steps = torch.diff(self.deviates, prepend=self.deviates[:1] * 0)
            spreads = (steps * (logs + logs.mean(-1, keepdim=True)).clamp(-12, 14).exp()).cumsum(-1)
            reach = 0.4 * spreads[..., 1].detach().sum(-1)  # about one posterior deviation
            shift = (pull * base_fits).sum(-1) / (1 + pull.sum(-1)) + offset[..., 0] * reach
            either_end = gaps[:, :-1, :2] + gaps[:, 1:, 2:]
            abruptness = torch.sigmoid(2 * either_end[..., None] + 2.5 * self.deviates - 9)
        return NetworkOutput(shift, spreads, abruptness)
