"""What a network must provide."""

import inspect
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import torch
from torch import Tensor, nn

from mcsgen.generators.programme import Objective, Programme
from mcsgen.generators.sorts import soft_sort

Json: TypeAlias = "bool | int | float | str | Sequence[Json] | Mapping[str, Json] | None"


class Sizes(NamedTuple):
    """What a network may know of its data when it is built."""

    n_rows: int
    n_basis: int
    lam_range: tuple[float, float]

    def agree_with(self, other: "Sizes") -> bool:
        """Whether they are the same, but for rounding."""
        pairs = zip(self.lam_range, other.lam_range, strict=True)
        return self[:2] == other[:2] and all(math.isclose(a, b, rel_tol=1e-4) for a, b in pairs)


class Storable(nn.Module):
    """A network that a file can hold: it takes `Sizes` and then keyword options of JSON's types."""

    universal = False  # whether it serves any data; it is then built with None for its sizes
    precision = torch.float32  # of what it is given
    soft_sort_strength: float | None = None  # applies in training only
    # What a LightningModule trains it with, unless it is told otherwise.
    default_lr = 1e-3
    default_gradient_clip = 0.0  # none
    sizes: Sizes | None
    options: dict[str, Json]

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        """Remember the arguments, from which an export builds the network again."""
        network = super().__new__(cls)
        names = list(inspect.signature(cls.__init__).parameters)[1:]
        given = dict(zip(names, arguments, strict=False)) | options
        network.sizes = given.pop(names[0], None) if names else None
        network.options = given
        return network

    @classmethod
    def built(cls, sizes: Sizes | None, options: dict[str, Json], seed: int = 0) -> Self:
        """A new network with seeded weights. The caller's random state stays as it is."""
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(seed)
            network = cls(sizes, **options)
        network.sizes, network.options = sizes, options  # even if it uses these names itself
        return network

    def untrained(self) -> Self:
        """The same network with fresh weights."""
        return self.built(self.sizes, self.options)

    def snapshot(self) -> Self:
        """A copy for inference, on the CPU, as an export would give it back."""
        copy = self.untrained()
        copy.load_state_dict(self.state_dict())
        return copy.eval()


class Network(Storable):
    """A map from a programme to ordered coefficients.

    A subclass takes `Sizes` and then keyword options of JSON's types, and defines `unsorted`.

    That maps a `Programme` to coefficients (G, R, J), for G values of λ with R responses each. y is
    standardised, and negated for a decreasing curve. An export stores the options and the
    `state_dict`, so together they must make the whole network.

    Attributes
    ----------
    reads_y
        Set it to get `programme.y`, (G, R, n), beside `lam`, (G, 1, 1), and `rhs` = BᵀWy, (G, R,
        J).
    stiffnesses
        One for each `Rung` of `programme.ladder`.
    default_lr, default_gradient_clip
        0.001 and none. A config or a module's arguments override them.
    precision
        The type of the programme, `torch.float32`.
    """

    reads_y = False  # it costs n numbers for each replicate
    # The rungs of `programme.ladder`: multiples of the local tension, then of the even one.
    local_stiffnesses: tuple[float, ...] = ()
    stiffnesses: tuple[float, ...] = ()

    def unsorted(self, programme: Programme) -> Tensor:
        """(G, R, J): the coefficients before the sort."""
        raise NotImplementedError

    def forward(self, programme: Programme) -> Tensor:
        """(G, R, J): rising coefficients."""
        return self.sort(self.unsorted(programme))

    def sort(self, coefficients: Tensor) -> Tensor:
        """The last layer of every network."""
        if self.training and self.soft_sort_strength:
            return soft_sort(coefficients, self.soft_sort_strength)
        return coefficients.sort(-1).values

    def loss(self, programme: Programme, objective: Objective) -> Tensor:
        """What training minimises; the paper's loss unless overridden."""
        return objective(programme, self(programme)).mean()


def perceptron(inputs: int, width: int, depth: int, outputs: int) -> nn.Sequential:
    """`depth` GELU layers and a linear one."""
    layers: list[nn.Module] = []
    for size in [inputs] + [width] * (depth - 1):
        layers += [nn.Linear(size, width), nn.GELU()]
    return nn.Sequential(*layers, nn.Linear(width, outputs))


def silent(layers: nn.Sequential) -> nn.Sequential:
    """`layers` with the last one zeroed, so that a correction starts as none."""
    for parameter in layers[-1].parameters():
        nn.init.zeros_(parameter)
    return layers
