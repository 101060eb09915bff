"""`Posterior`: a trained network that turns any rows into a summary of their curve."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import cast

import numpy as np
import safetensors.torch
import torch

from mcsgen.arrays import Array
from mcsgen.curves.observations import Observations
from mcsgen.files import PathLike
from mcsgen.generators import storage
from mcsgen.generators.devices import without_autocast
from mcsgen.generators.networks.posterior import PosteriorNetwork
from mcsgen.generators.posterior.features import NetworkFeatures
from mcsgen.generators.posterior.forward import Forward
from mcsgen.generators.posterior.inference import Pooled
from mcsgen.generators.posterior.summary import PosteriorSummary
from mcsgen.generators.posterior.training_range import TrainingRange


class Posterior:
    """What `load_generator("posterior")` returns. Give it to `PosteriorSpline(generator=...)`."""

    universal, gives_bands, binding = True, True, None

    def __init__(self, network: PosteriorNetwork) -> None:
        self.network = network

    @cached_property
    def scope(self) -> TrainingRange:
        """The sizes and the noise that it was trained for."""
        return self.network.scope

    def save(self, path: PathLike) -> None:
        """Write it as safetensors."""
        storage.write(storage.pack(self.network, None, True), path)

    def _by_torch(self, *arguments: Array) -> list[Array]:
        like = self.network.ranges
        with torch.inference_mode(), without_autocast(like.device):
            answer = self.network(*(torch.from_numpy(part).to(like) for part in arguments))
        return [part.cpu().numpy().astype(float) for part in answer]

    @cached_property
    def _forward(self) -> Callable[..., Sequence[Array]]:
        if type(self.network) is not PosteriorNetwork:  # a subclass may compute anything
            return self._by_torch
        weights = {name: part.cpu().numpy() for name, part in self.network.state_dict().items()}
        return Forward(weights, self.network.dilations)

    def answer(self, features: NetworkFeatures) -> list[Array]:
        """The mean of its answers for the data and their half turn, so that mirroring is exact."""
        pairs = zip(features, features.turned(), strict=True)
        shift, *sided = self._forward(*map(np.concatenate, pairs))
        return [(shift[0] - shift[1, ::-1]) / 2, *((a[0] + a[1, ::-1, ::-1]) / 2 for a in sided)]

    def summary(self, data: Observations) -> PosteriorSummary:
        """Of the curve behind these rows, in the direction that they run."""
        pooled = Pooled(data, self.scope)
        return pooled.inferred(self.answer, pooled.sign).summary

    def __deepcopy__(self, memo: object) -> "Posterior":
        return self  # nothing changes it, and scikit-learn's `clone` would copy it for each fold

    def __reduce__(self) -> tuple[Callable[..., "Posterior"], tuple[str, bytes]]:
        stored = storage.pack(self.network, None, True)
        return _unpickled, (stored.header, safetensors.torch.save(stored.tensors))


def _unpickled(header: str, weights: bytes) -> Posterior:
    """Pickles name this function, and hold the versioned form of an export."""
    stored = storage.Stored(header, safetensors.torch.load(weights))
    return Posterior(cast(PosteriorNetwork, storage.unpack(stored, "This pickle", None)[0]))
