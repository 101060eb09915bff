"""The loss against the true curve: its error, and the pinball loss of each limit.

Each term is divided by the network's own spread, held fixed. That depends on the data alone, so it
leaves the quantiles calibrated, and a precise data set counts as much as a noisy one.

Beyond 16 distinct x the limits count staircases and waves four times. The band is then a little
wide on average, and fails less on those.
"""

import math

import torch
from torch import Tensor
from torch.nn import functional

from mcsgen.generators.networks.posterior import NetworkOutput
from mcsgen.generators.posterior.summary import DEVIATES, LEVELS
from mcsgen.training.posterior.batches import Batch

POWER = 1.4  # of the RMSE; nearer 2 hedges between shapes, and nearer 1 commits to one
GROSS = 3.0  # an RMSE beyond so many spreads counts by its logarithm
CAUTION = 3.0  # the band counts a rough curve so many more times, since its misses come together
SITES, LIMITS, GAPS = 0.3, 0.5, 0.05  # beside the RMSE's 1
_DENSITIES = [math.exp(-z * z / 2) / math.sqrt(2 * math.pi) for z in DEVIATES]


def implied_sd(spreads: Tensor) -> Tensor:
    """The standard deviation that the 80% limits imply."""
    return spreads[..., 1].detach().sum(-1) / (2 * DEVIATES[1])


def pinball(spreads: Tensor, miss: Tensor, deviation: Tensor) -> Tensor:
    """Over both sides and all levels, each scaled to be 1 for a calibrated normal."""
    tails, densities = spreads.new_tensor((1 - LEVELS) / 2), spreads.new_tensor(_DENSITIES)
    deviation = deviation[..., None, None]
    beyond = (torch.stack((-miss, miss), -1)[..., None] - spreads) / deviation
    return ((beyond.clamp(0, 30) + tails * spreads / deviation) / densities).mean((-1, -2))


def _halfway(values: Tensor) -> Tensor:
    return (values[:, 1:] + values[:, :-1]) / 2


def _between_sites(answer: NetworkOutput, batch: Batch) -> Tensor:
    """The limits' loss in the middle of each gap, which trains only the abruptness."""
    with torch.no_grad():
        rises = (batch.rises + torch.diff(answer.shift * batch.error)).clamp(min=0)
        spreads = _halfway(answer.spreads * batch.error[..., None, None])
        miss = _halfway((batch.truth - answer.shift) * batch.error) + batch.bulges
    spreads = spreads + answer.abruptness * (rises / 2)[..., None, None]
    deviation = spreads[..., 3].detach().sum(-1) / (2 * DEVIATES[3])
    return pinball(spreads, miss, deviation + 1e-9).mean()


def posterior_loss(answer: NetworkOutput, batch: Batch) -> Tensor:
    """The mean over the batch's data sets."""
    miss, deviation = batch.truth - answer.shift, implied_sd(answer.spreads) + 1e-3
    squares = [(batch.mass * (part * batch.error) ** 2).sum(-1) for part in (miss, deviation)]
    rmse = (squares[0] / squares[1] + 1e-4).sqrt()
    whole = (
        rmse.clamp(max=GROSS) ** POWER / POWER + GROSS**POWER * (rmse / GROSS).clamp(min=1).log()
    )
    even = (batch.mass + 1 / len(batch.mass)) / 2
    each = functional.smooth_l1_loss(
        miss / deviation, 0 * miss.detach(), reduction="none", beta=2.0
    )
    limits = (even * pinball(answer.spreads, miss.detach(), deviation)).sum(-1)
    limits = limits * (1 + CAUTION * batch.rough) / (1 + CAUTION / 3)
    total = whole + SITES * (even * each).sum(-1) + LIMITS * limits
    return total.mean() + GAPS * _between_sites(answer, batch)
