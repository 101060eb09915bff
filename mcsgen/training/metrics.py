"""The paper's measures as torchmetrics. Each is a mean over curves, the last axis being x."""

import torch
from torch import Tensor
from torchmetrics import Metric


class _MeanOverCurves(Metric):
    full_state_update = False
    total: Tensor
    count: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.add_state("total", torch.zeros((), dtype=torch.float64), dist_reduce_fx="sum")
        self.add_state("count", torch.zeros((), dtype=torch.int64), dist_reduce_fx="sum")

    def add(self, values: Tensor) -> None:
        self.total = self.total + values.sum()
        self.count = self.count + values.numel()

    def compute(self) -> Tensor:
        return self.total / self.count


class RelativeGap(_MeanOverCurves):
    """‖fit − exact‖² / ‖exact‖²."""

    higher_is_better = False

    def update(self, fit: Tensor, exact: Tensor) -> None:
        self.add((fit - exact).square().sum(-1) / exact.square().sum(-1).clamp(min=1e-300))


class FitnessRatio(_MeanOverCurves):
    """The residual sum of squares of a fit over that of the exact one."""

    def update(self, fit: Tensor, exact: Tensor, y: Tensor, weights: Tensor | float = 1.0) -> None:
        ours, best = ((weights * (y - curve) ** 2).sum(-1) + 1e-300 for curve in (fit, exact))
        self.add(ours / best)


class Jaccard(_MeanOverCurves):
    """Overlap over union of two bands' intervals, averaged over x."""

    higher_is_better = True

    def update(
        self, lower: Tensor, upper: Tensor, exact_lower: Tensor, exact_upper: Tensor
    ) -> None:
        overlap = (upper.minimum(exact_upper) - lower.maximum(exact_lower)).clamp(min=0)
        union = (upper - lower) + (exact_upper - exact_lower) - overlap
        self.add(torch.where(union > 0, overlap / union, (lower == exact_lower).to(union)).mean(-1))


class Coverage(_MeanOverCurves):
    """The share of x at which a band holds the true curve."""

    higher_is_better = True

    def update(self, lower: Tensor, upper: Tensor, truth: Tensor) -> None:
        self.add(((lower <= truth) & (truth <= upper)).double().mean(-1))
