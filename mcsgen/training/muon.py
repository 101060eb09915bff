"""Muon for a network's hidden matrices and Adam for the rest, as the one optimiser of a Trainer.

Muon (Jordan and others, 2024) replaces a matrix's momentum by the nearest orthogonal matrix.
`torch.optim.Muon` takes no convolutions or vectors, and is missing from older releases of torch.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor, nn

MOMENTUM = 0.95
QUINTIC, ROUNDS = (3.4445, -4.775, 2.0315), 5  # takes singular values from (0, 1] to near 1
ADAM_SHARE = 0.6  # of the learning rate


def orthogonalised(matrices: Tensor) -> Tensor:
    """(k, m, n) with every singular value brought near 1, by Newton and Schulz's iteration."""
    if matrices.shape[1] > matrices.shape[2]:
        return orthogonalised(matrices.mT).mT
    (a, b, c), x = QUINTIC, matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    for _ in range(ROUNDS):
        gram = x @ x.mT
        x = torch.baddbmm(x, torch.baddbmm(gram, gram, gram, beta=b, alpha=c), x, beta=a)
    return x


class Muon(torch.optim.Adam):
    """Its first group is Adam's, and its second the `matrices`."""

    def __init__(
        self,
        matrices: Sequence[nn.Parameter],
        others: Sequence[nn.Parameter],
        lr: float,
        amsgrad: bool,
        decay: float = 0.0,
    ) -> None:
        groups: Any = [{"params": others, "lr": ADAM_SHARE * lr}, {"params": matrices}]
        super().__init__(groups, lr, (0.9, 0.98), amsgrad=amsgrad, foreach=True)
        self.decay = decay  # of every matrix, for a unit of the learning rate

    @classmethod
    def of(cls, network: Any, lr: float, amsgrad: bool, decay: float = 0.0) -> "Muon":
        """For a network that names its `hidden_matrices`."""
        matrices = network.hidden_matrices()
        others = [one for one in network.parameters() if all(one is not m for m in matrices)]
        return cls(matrices, others, lr, amsgrad, decay)

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        group, alike = self.param_groups[1], defaultdict(list)
        with torch.no_grad():
            for weights in (
                (*self.param_groups[0]["params"], *group["params"]) if self.decay else ()
            ):
                weights.mul_(1 - self.decay * group["lr"] * (weights.ndim > 1))
            for weights in group["params"]:
                state, gradient, weights.grad = (
                    self.state[weights],
                    weights.grad,
                    None,
                )  # not Adam's
                if not state:  # Adam expects a step in every state that it loads
                    state.update(step=torch.zeros(()), momentum=torch.zeros_like(weights))
                ahead = gradient.lerp(state["momentum"].lerp_(gradient, 1 - MOMENTUM), MOMENTUM)
                alike[ahead.flatten(1).shape].append((weights, ahead.flatten(1)))
            for shape, pairs in alike.items():
                steps = orthogonalised(torch.stack([ahead for _, ahead in pairs]))
                for (weights, _), step in zip(pairs, steps, strict=True):
                    # This gives the entries about the size that Adam's steps have.
                    weights.sub_(
                        step.reshape(weights.shape), alpha=0.2 * max(shape) ** 0.5 * group["lr"]
                    )
        super().step()
        return loss
