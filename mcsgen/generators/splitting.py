"""The Douglas-Rachford step that the default and the universal network unroll.

The state v has an entry for each difference of γ. Where it is positive it is that difference;
where it is negative, the multiplier of a tie over the tension T. The exact solution is the fixed
point of

    γ(v) = (H + AᵀTA)⁻¹ (rhs + AᵀT|v|),     v ← v + α (Aγ(v) − max(v, 0)).

A weak tension finds which constraints bind; a strong one flattens long stretches. So the networks
climb a ladder of tensions, and learn how far to step on each rung.
"""

import torch
from torch import Tensor

from mcsgen.generators.programme import Programme

PLAIN_RELAXATION, PLAIN_MOMENTUM = 1.5, 0.1  # where training starts


class Rung:
    """The linear part of the step at one tension.

    With H = BᵀWB + λΩ, A the differences and T the tension, `coefficients(v)` is (H + AᵀTA)⁻¹ (BᵀWy
    + AᵀT|v|), so T|v| act as multipliers.

    Attributes
    ----------
    free
        (G, R, J − 1): the differences of `coefficients(0)`.
    differences, gains
        A (H + AᵀTA)⁻¹ Aᵀ is `differences` diag(`gains`) `differences`ᵀ.
    """

    def __init__(self, programme: Programme, index: int) -> None:
        vectors, differences, data_share, penalty_share, tension = (
            part[index] for part in programme.ladder
        )
        self.rhs, self.vectors, self.differences = programme.rhs, vectors, differences
        self.gains = 1 / (data_share + programme.lam * penalty_share)
        self.pull = differences * tension.mT
        self.coupling: Tensor | None = None
        if self.rhs.shape[1] < vectors.shape[-1]:
            self.free = ((self.rhs @ vectors) * self.gains) @ differences.mT  # Aγ at v = 0
        else:  # with many responses for each λ, multiplying the factors out halves the work
            response = (differences * self.gains).mT
            self.free, self.coupling = self.rhs @ (vectors @ response), self.pull @ response

    def residual(self, state: Tensor) -> Tensor:
        """Aγ(v) − max(v, 0), which is zero only at the solution."""
        if self.coupling is None:
            pulled = ((state.abs() @ self.pull) * self.gains) @ self.differences.mT
            return pulled + self.free - state.relu()
        return (self.free - state.relu()).baddbmm_(state.abs(), self.coupling)

    def coefficients(self, state: Tensor) -> Tensor:
        """γ(v)."""
        return ((self.rhs @ self.vectors + state.abs() @ self.pull) * self.gains) @ self.vectors.mT


class Iteration:
    """The state and its last value, on a rung of the ladder."""

    def __init__(self, programme: Programme) -> None:
        self.tensions = programme.ladder.tension
        self.rungs = [Rung(programme, index) for index in range(len(self.tensions))]
        self.index = 0
        self.state = self.previous = self.rung.free  # all but the unconstrained fit

    @property
    def rung(self) -> Rung:
        """The current rung."""
        return self.rungs[self.index]

    def climb(self, index: int) -> None:
        """Change the tension, keeping the differences and multipliers that the state holds."""
        change = self.tensions[self.index] / self.tensions[index] - 1
        self.state, self.previous = (
            torch.addcmul(state, change, state.clamp(max=0))
            for state in (self.state, self.previous)
        )
        self.index = index

    def step(self, relaxation: Tensor, momentum: Tensor) -> None:
        """One step, with heavy-ball momentum."""
        state = self.state
        carried = torch.lerp(state, self.previous, -momentum)
        self.state = carried.addcmul_(relaxation, self.rung.residual(state))
        self.previous = state

    def coefficients(self) -> Tensor:
        """(G, R, J): γ at the current state."""
        return self.rung.coefficients(self.state)


def band_error(coefficients: Tensor, target: Tensor, spread: Tensor | float) -> Tensor:
    """A loss in units of the replicates' spread, which is what a band's overlap depends on.

    The fourth root keeps one hard programme from drowning the others.
    """
    return (((coefficients - target) / spread).square().mean((1, 2)) + 1e-5).pow(0.25).mean()
