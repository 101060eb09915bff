"""The default network, for one data set. It reads only BᵀWy and λ, so its size is free of n.

It unrolls the steps of `splitting`. One eigendecomposition a rung makes their inverse diagonal for
every λ, so it has only products and pointwise operations. A perceptron on log λ sets each step's
size and momentum for each coefficient. The loss is the distance to where further plain steps lead,
which is zero only at the optimum and needs no solver.
"""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from mcsgen.generators import splitting
from mcsgen.generators.networks.base import Network, Sizes, perceptron, silent
from mcsgen.generators.programme import Objective, Programme
from mcsgen.generators.splitting import Iteration

FEW_COEFFICIENTS = 40  # steps then cost little
TARGET_STEPS = 8  # a rung, down the ladder and up again, to refine the network's answer


class Preconditioned(Network):
    """Unrolled splitting steps, whose sizes a perceptron sets for each λ and each coefficient."""

    default_lr, default_gradient_clip = 0.02, 0.1

    def __init__(
        self,
        sizes: Sizes,
        width: int = 32,
        depth: int = 2,
        steps_per_rung: int | None = None,
        stiffnesses: Sequence[float] = (0.02, 1.0, 15.0, 200.0),
    ) -> None:
        super().__init__()
        self.stiffnesses = tuple(stiffnesses)
        low, high = map(math.log, sizes.lam_range)
        self.log_centre, self.log_reach = (low + high) / 2, (high - low) / 2
        steps_per_rung = steps_per_rung or (4 if sizes.n_basis <= FEW_COEFFICIENTS else 2)
        self.shape = (len(stiffnesses), steps_per_rung, 2, sizes.n_basis - 1)
        plain = torch.tensor([[splitting.PLAIN_RELAXATION], [splitting.PLAIN_MOMENTUM]])
        self.shared = nn.Parameter(plain.repeat(*self.shape[:2], 1, 1))
        self.layers = silent(perceptron(1, width, depth, math.prod(self.shape)))
        self.damping = width**-0.5  # lets one learning rate suit `shared` and the perceptron

    def _iterate(self, programme: Programme) -> Iteration:
        position = (programme.lam.log() - self.log_centre) / self.log_reach
        own = self.damping * self.layers(2 * position).unflatten(-1, self.shape)
        step_sizes = (self.shared + own).movedim((0, 1), (3, 4))
        iteration = Iteration(programme)
        for index, on_rung in enumerate(step_sizes):
            iteration.climb(index)
            for relaxation, momentum in on_rung:
                iteration.step(relaxation, momentum)
        return iteration

    def unsorted(self, programme: Programme) -> Tensor:
        return self._iterate(programme).coefficients()

    def loss(self, programme: Programme, objective: Objective) -> Tensor:
        """The distance to where more plain steps lead. It is zero only at the paper's optimum.

        The paper's own loss is too ill-conditioned: a kink of 1e-3 outweighs a shift of the curve.
        """
        iteration = self._iterate(programme)
        coefficients = self.sort(iteration.coefficients())
        with torch.no_grad():
            plain = [coefficients.new_full((), size) for size in (1.6, 0.15)]
            top = len(self.stiffnesses)
            for index in [*range(top - 2, 0, -2), *range(top)]:
                iteration.climb(index)
                for _ in range(TARGET_STEPS):
                    iteration.step(*plain)
            target = iteration.coefficients()
            spread = target.std(1, keepdim=True) + 1e-6 if target.shape[1] > 1 else 0.05
        return splitting.band_error(coefficients, target, spread)
