"""One network for any x, knots, λ and units. `universal_kernel.py` repeats it for bands.

It runs the steps of `splitting` in double precision, with sizes from small perceptrons that are
shared along the index and see only ratios. Its lower rungs scale the tension to each difference's
own precision, which settles the curve across gaps in x.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from mcsgen.generators import splitting
from mcsgen.generators.networks.base import Network, Sizes, perceptron, silent
from mcsgen.generators.programme import Programme
from mcsgen.generators.splitting import Iteration

FEATURES = 6
# Fewer coefficients are the worst conditioned, and more have the longest runs of ties.
USUAL_SIZES = range(25, 129)


def _features(iteration: Iteration) -> Tensor:
    """(G, R, J − 1, FEATURES). All are ratios, so scaling y scales the answer and nothing else."""
    state, residual = iteration.state, iteration.rung.residual(iteration.state)
    velocity = state - iteration.previous
    motion = residual.abs() + velocity.abs() + 1e-9 * state.relu().mean(-1, keepdim=True) + 1e-14
    side = state / (state.abs() + 2 * motion)  # near −1 for a settled tie, near 1 for a rise
    around = pad(side, (2, 2), value=1.0)
    near, far = around[..., 1:-3] + around[..., 3:-1], around[..., :-4] + around[..., 4:]
    heading, course = residual / motion, velocity / motion
    return torch.stack([side, near / 2, far / 2, heading, course, 4 * heading * course], dim=-1)


class Universal(Network):
    """Unrolled splitting steps, whose sizes come from a small perceptron shared along the index."""

    universal = True
    precision = torch.float64  # multipliers over a weak tension dwarf the differences
    default_lr, default_gradient_clip = 0.004, 0.05

    def __init__(
        self,
        sizes: Sizes | None = None,
        width: int = 12,
        steps_per_rung: int = 4,
        climbs: int = 2,
        extra_climbs: int = 2,
        local_stiffnesses: Sequence[float] = (0.01, 0.1, 1.0, 10.0, 100.0, 1000.0),
        stiffnesses: Sequence[float] = (0.01, 0.1, 0.7, 4.0, 25.0, 150.0, 800.0),
    ) -> None:
        super().__init__()
        self.local_stiffnesses, self.stiffnesses = tuple(local_stiffnesses), tuple(stiffnesses)
        rungs = len(local_stiffnesses) + len(stiffnesses)
        self.extra_visits, visits = extra_climbs * rungs, (climbs + extra_climbs) * rungs
        plain = torch.tensor([splitting.PLAIN_RELAXATION, splitting.PLAIN_MOMENTUM])
        self.shared = nn.Parameter(plain.repeat(visits, steps_per_rung, 1))
        self.gates = nn.ModuleList(silent(perceptron(FEATURES, width, 1, 2)) for _ in range(visits))

    def first_visit(self, n_basis: int) -> int:
        """The extra climbs come first, so that every programme ends on the same ones."""
        return self.extra_visits if n_basis in USUAL_SIZES else 0

    def unsorted(self, programme: Programme) -> Tensor:
        iteration = Iteration(programme)
        for visit in range(self.first_visit(programme.rhs.shape[-1]), len(self.gates)):
            iteration.climb(visit % len(iteration.rungs))
            features = _features(iteration).to(self.shared.dtype)
            own = (
                self.gates[visit](features)
                .tanh()
                .movedim(-1, 0)
                .to(programme.rhs.dtype)
                .contiguous()
            )
            stretch, extra_momentum = 1 + 0.5 * own[0], 0.4 * own[1]
            for relaxation, momentum in self.shared[visit].to(programme.rhs.dtype):
                iteration.step(relaxation * stretch, momentum + extra_momentum)
        return iteration.coefficients()
