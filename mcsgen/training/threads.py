"""torch's threads. On small tensors they gain nothing, and on a busy machine they spin."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import nn

WEIGHTS_A_THREAD = 500_000


@contextmanager
def threads_for(network: nn.Module) -> Iterator[None]:
    """Within the block, as many as the network can keep busy, unless the user has chosen."""
    before = torch.get_num_threads()
    if not {"OMP_NUM_THREADS", "MKL_NUM_THREADS"} & os.environ.keys():
        weights = sum(part.numel() for part in network.parameters())
        torch.set_num_threads(min(before, 1 + weights // WEIGHTS_A_THREAD))
    try:
        yield
    finally:
        torch.set_num_threads(before)
