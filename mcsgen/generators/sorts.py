"""The soft sort that training may use in place of `torch.sort`."""

import torch
from torch import Tensor


def isotonic(values: Tensor) -> Tensor:
    """The nearest rising sequence along the last axis, by the max-min formula, in O(J²)."""
    index = torch.arange(values.shape[-1], device=values.device)
    lengths = index - index[:, None] + 1  # [start, end]
    sums = values.cumsum(-1)
    means = (sums[..., None, :] - (sums - values)[..., None]) / lengths.clamp(min=1)
    least_onwards = means.flip(-1).cummin(-1).values.flip(-1)
    return least_onwards.masked_fill(lengths < 1, -torch.inf).max(-2).values


def soft_sort(values: Tensor, strength: float) -> Tensor:
    """The sort of Blondel et al. (2020) with quadratic regularisation, along the last axis.

    It is the ordinary sort while no gap exceeds 1 / strength, and tends to the mean as that grows.
    """
    ramp = torch.arange(values.shape[-1], device=values.device, dtype=values.dtype) / strength
    return ramp - isotonic(ramp - values.sort(-1).values)
