"""One network for any x, knots, λ and units."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from mcsgen.generators import splitting
from mcsgen.generators.networks.base import Network, Sizes, perceptron, silent
from mcsgen.generators.programme import Programme
from mcsgen.generators.splitting import Iteration

FEATURES = 6


def _features(iteration: Iteration) -> Tensor:
    """(G, R, J − 1, FEATURES). All are ratios, so scaling y scales the answer and nothing else."""
    state, residual = iteration.state, iteration.rung.residual(iteration.state)
    velocity = state - iteration.previous
    motion = residual.abs() + velocity.abs() + 1e-7 * state.abs().mean(-1, keepdim=True) + 1e-15
    side = state / (state.abs() + 2 * motion)  # near −1 for a settled tie, near 1 for a rise
    around = pad(side, (2, 2), value=1.0)
    near, far = around[..., 1:-3] + around[..., 3:-1], around[..., :-4] + around[..., 4:]
    heading, course = residual / motion, velocity / motion
    return torch.stack([side, near / 2, far / 2, heading, course, 4 * heading * course], dim=-1)


class Universal(Network):
    """Unrolled splitting steps, whose sizes come from a small perceptron shared along the index."""

    universal = True

    def __init__(
        self,
        sizes: Sizes | None = None,
        width: int = 16,
        climbs: int = 2,
        steps_per_rung: int = 4,
        stiffnesses: Sequence[float] = splitting.STIFFNESSES,
    ) -> None:
        super().__init__()
        self.stiffnesses = tuple(stiffnesses)
        visits = climbs * len(stiffnesses)
        plain = torch.tensor([splitting.PLAIN_RELAXATION, splitting.PLAIN_MOMENTUM])
        self.shared = nn.Parameter(plain.repeat(visits, steps_per_rung, 1))
        self.gates = nn.ModuleList(silent(perceptron(FEATURES, width, 1, 2)) for _ in range(visits))

    def unsorted(self, programme: Programme) -> Tensor:
        iteration = Iteration(programme, self.stiffnesses)
        for visit, (gate, on_rung) in enumerate(zip(self.gates, self.shared, strict=True)):
            iteration.climb(visit % len(self.stiffnesses))
            own = gate(_features(iteration)).tanh().movedim(-1, 0).contiguous()
            stretch, extra_momentum = 1 + 0.5 * own[0], 0.4 * own[1]
            for relaxation, momentum in on_rung:
                iteration.step(relaxation * stretch, momentum + extra_momentum)
        return iteration.coefficients()
