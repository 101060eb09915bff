"""The quadratic programme as tensors: what every network is given.

y is standardised and, for a decreasing curve, negated, so a network only ever meets rising curves.
Shapes: G values of λ, R responses for each, n rows, J coefficients, P rungs.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from torch import Tensor

from mcsgen.arrays import Array
from mcsgen.solvers.banded import band_product
from mcsgen.solvers.hessian import Hessian

Tensors = TypeVar("Tensors", bound=tuple[Any, ...])


class Ladder(NamedTuple):
    """H + AᵀTA in diagonal form, for each of P tensions T on the differences Aγ.

    Its inverse is V diag(1 / (data_share + λ · penalty_share)) Vᵀ for every λ, so that no network
    has to solve a system. A batch of designs has a further axis G after P.
    """

    vectors: Tensor  # (P, J, J): V
    differences: Tensor  # (P, J − 1, J): AV
    data_share: Tensor  # (P, 1, J)
    penalty_share: Tensor  # (P, 1, J)
    tension: Tensor  # (P, 1, J − 1)


class Programme(NamedTuple):
    """Minimise γᵀ(BᵀWB + λDᵀD)γ − 2 rhsᵀγ over ordered γ, for G × R pairs of λ and response."""

    lam: Tensor  # (G, 1, 1)
    rhs: Tensor  # (G, R, J): BᵀWy
    ladder: Ladder
    y: Tensor | None = None  # (G, R, n), for a network that reads it


class Objective(NamedTuple):
    """The paper's loss: (‖y − Bγ‖² + λ‖Dγ‖²) / n, with weights."""

    gram: Tensor  # (J, J): BᵀWB
    roughness_root: Tensor  # D
    squares: Tensor  # (G, R): yᵀWy

    def residual_squares(self, programme: Programme, coefficients: Tensor) -> Tensor:
        """(G, R): Σ w (y − f)²."""
        gradient = coefficients @ self.gram - 2 * programme.rhs
        return self.squares + (gradient * coefficients).sum(-1)

    def __call__(self, programme: Programme, coefficients: Tensor) -> Tensor:
        """(G, R): the loss of each row of `coefficients`."""
        roughness = (programme.lam * (coefficients @ self.roughness_root.mT) ** 2).sum(-1)
        return (self.residual_squares(programme, coefficients) + roughness) / self.gram.sum()


def even_tension(hessian: Hessian) -> Array:
    """The weight that the data give a coefficient. It suits long runs of ties."""
    mass = band_product(hessian.gram, np.ones(hessian.basis.n_basis))
    # It follows the data's weight half way: a gap needs little tension, but not none.
    local = gaussian_filter1d((mass[1:] + mass[:-1]) / (2 * mass.mean()), 1.0)
    return mass.mean() * np.sqrt(local + 0.01)


def local_tension(hessian: Hessian) -> Array:
    """The precision of each difference. It suits gaps in x, where only the penalty decides."""
    variances = (np.diff(hessian.whitened.coefficients, axis=0) ** 2).sum(axis=1)
    return np.minimum(1 / variances, even_tension(hessian).mean())


def tensioned(hessian: Hessian, tension: Array) -> Hessian:
    """H + AᵀTA."""
    band = hessian.gram.copy()
    band[1:, 0] += tension
    band[:-1, 0] += tension
    band[1:, 1] -= tension
    return Hessian(hessian.basis, band, hessian.lam)


def build_ladder(hessian: Hessian, tensions: Array) -> Ladder:
    """The ladder for tensions (P, J − 1), accurate within some ten decades of `system.lam`."""
    size = hessian.basis.n_basis
    vectors, shares = np.empty((len(tensions), size, size)), np.empty((len(tensions), 2, 1, size))
    for rung, tension in enumerate(tensions):
        stiffened = tensioned(hessian, tension)
        band, whitening = stiffened.gram, stiffened.whitened.coefficients
        share, rotation = np.linalg.eigh(band_product(band, whitening.T) @ whitening)
        share = np.clip(share, 1e-15, 1)
        share[-2:] = 1  # straight lines have no roughness, at any λ
        vectors[rung] = whitening @ rotation
        shares[rung, :, 0] = share, (1 - share) / hessian.lam
    parts = vectors, np.diff(vectors, axis=1), shares[:, 0], shares[:, 1], tensions[:, None]
    return Ladder(*(torch.from_numpy(np.ascontiguousarray(part)) for part in parts))


def moved(tensors: Tensors, *to: Any) -> Tensors:
    """A named tuple of tensors on another device or in another precision."""
    parts = [
        part if part is None else moved(part, *to) if isinstance(part, tuple) else part.to(*to)
        for part in tensors
    ]
    return type(tensors)._make(parts)  # type: ignore[attr-defined]
