"""What the generators behind `PosteriorSpline` share: weights that answer without torch."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import safetensors.numpy

from mcsgen.arrays import Array
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.files import PathLike, atomic_path
from mcsgen.generators.exports import KEY, Export
from mcsgen.generators.posterior.fit import Outcome

if TYPE_CHECKING:
    from mcsgen.generators.networks.base import Storable


class Pretrained(ABC):
    """Made from a network or from its export. Each gives the other when that is asked for."""

    universal, gives_bands, binding = True, True, None

    def __init__(self, source: "Storable | Export") -> None:
        vars(self)["export" if isinstance(source, Export) else "network"] = source

    @cached_property
    def network(self) -> Any:
        """The torch module."""
        from mcsgen.generators import storage

        return storage.unpack(storage.Stored.of(self.export), "This generator", None)[0]

    @cached_property
    def export(self) -> Export:
        """Its stored form."""
        from mcsgen.generators import storage

        header, tensors = storage.pack(self.network, None, True)
        return Export(header, {name: tensor.numpy() for name, tensor in tensors.items()})

    @cached_property
    def header(self) -> Any:
        """It names the network's class and options."""
        return json.loads(self.export.header)

    @cached_property
    def weights(self) -> dict[str, Array]:
        """The network's parameters and buffers."""
        arrays = self.export.arrays.items()
        return {name.removeprefix("network."): np.asarray(values) for name, values in arrays}

    @abstractmethod
    def describe(self) -> str:
        """What it was trained for."""

    @abstractmethod
    def fits(self, sets: Sequence[Observations], options: Options, name: str) -> Iterator[Outcome]:
        """A fit for each data set, which does not depend on the others. `name` is its own."""

    def save(self, path: PathLike) -> None:
        """Write it as safetensors."""
        with atomic_path(path) as scratch:
            header, arrays = self.export
            scratch.write_bytes(safetensors.numpy.save(arrays, {KEY: header}))

    def __deepcopy__(self, memo: object) -> Self:
        return self  # nothing changes it, and scikit-learn's `clone` would copy it for each fold

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[str, bytes]]:
        from mcsgen.generators.posterior.generator import _unpickled

        return _unpickled, (self.export.header, safetensors.numpy.save(self.export.arrays))
