"""The stored form of a generator: a JSON header and tensors, in an export or in a checkpoint."""

import json
from dataclasses import asdict
from importlib import import_module
from typing import Any, NamedTuple, TypedDict

import numpy as np
import torch
from safetensors.torch import save
from torch import Tensor

from mcsgen.arrays import Array
from mcsgen.curves.axis import Axis
from mcsgen.curves.observations import Observations
from mcsgen.files import PathLike, atomic_path
from mcsgen.generators.binding import Binding, checked_lam_range
from mcsgen.generators.exports import (
    FORMAT,
    FORMAT_VERSION,
    KEY,
    NETWORKS,
    Export,
    checksum,
    verified_header,
)
from mcsgen.generators.networks.base import Json, Storable


class Stored(NamedTuple):
    """A generator in types that load without running code."""

    header: str
    tensors: dict[str, Tensor]

    @classmethod
    def of(cls, export: Export) -> "Stored":
        """With its arrays as tensors."""
        return cls(export.header, {name: torch.tensor(a) for name, a in export.arrays.items()})


class DataHeader(TypedDict):
    """What a binding holds beside its arrays."""

    x_axis: dict[str, Any]  # the fields of `Axis`
    sign: int
    lam_range: tuple[float, float]
    selected_lam: float
    labels: tuple[str, str]


class Header(TypedDict):
    """All that is not a tensor. The stored form also has the `sha256` of this and the tensors."""

    format: str
    format_version: int
    network: str
    options: dict[str, Json]
    gives_bands: bool
    data: DataHeader | None


def _as_bytes(tensors: dict[str, Tensor]) -> dict[str, Array]:
    return {name: t.reshape(-1).view(torch.uint8).numpy() for name, t in tensors.items()}


def plain_options(network: Storable) -> dict[str, Json]:
    """The network's options in JSON's types, NumPy's numbers and arrays among them."""

    def plain(value: object) -> Json:
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        raise ValueError(
            f"{type(network).__name__} was given the option {value!r}, which an export cannot "
            "store. Pass numbers, text and lists, and make other objects inside the network."
        )

    return json.loads(json.dumps(network.options, default=plain))


def pack(network: Storable, binding: Binding | None, gives_bands: bool) -> Stored:
    """A generator in its stored form. A universal one leaves its data out."""
    header: Header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "network": f"{type(network).__module__}.{type(network).__name__}",
        "options": plain_options(network),
        "gives_bands": gives_bands,
        "data": None,
    }
    tensors = {
        f"network.{name}": t.cpu().clone().contiguous() for name, t in network.state_dict().items()
    }
    if binding and not network.universal:
        data = binding.data
        header["data"] = DataHeader(
            x_axis=asdict(data.axis),
            sign=binding.sign,
            lam_range=binding.lam_range,
            selected_lam=binding.selected_lam,
            labels=binding.labels,
        )
        arrays = {"x": data.x, "y": data.y, "weights": data.weights, "knots": binding.knots}
        tensors |= {f"data.{name}": torch.tensor(values) for name, values in arrays.items()}
    return Stored(json.dumps({**header, "sha256": checksum(header, _as_bytes(tensors))}), tensors)


def write(stored: Stored, path: PathLike) -> None:
    """Write a safetensors file atomically."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(save(stored.tensors, {KEY: stored.header}))


def _network_class(name: str, given: type[Storable] | None, path: PathLike) -> type[Storable]:
    """Only the package's own networks are imported by name: a file must not choose what runs."""
    if given is not None:
        return given
    module, _, attribute = name.rpartition(".")
    found = None
    if module.startswith(NETWORKS) and module.removeprefix(NETWORKS).isidentifier():
        try:
            found = getattr(import_module(module), attribute, None)
        except ModuleNotFoundError:
            found = None
    if not (isinstance(found, type) and issubclass(found, Storable)):
        raise ValueError(
            f"{path} holds the network {name!r}, which is not part of this mcsgen. Import its "
            f"class and pass it, as in load_generator(path, network={attribute}); to a script, "
            f"give --network {name}."
        )
    return found


def _binding(described: DataHeader, tensors: dict[str, Tensor]) -> Binding:
    x, y, weights, knots = (
        tensors[f"data.{name}"].numpy() for name in ("x", "y", "weights", "knots")
    )
    rows = Observations.checked(x, y, weights)
    if not ((np.diff(knots) > 0).all() and knots[0] <= x.min() < x.max() <= knots[-1]):
        raise ValueError("its data do not match its knots")
    return Binding(
        Observations(Axis(**described["x_axis"]), rows.x, rows.y, rows.weights),
        knots, {1: 1, -1: -1}[described["sign"]], checked_lam_range(described["lam_range"]),
        float(described["selected_lam"]), (described["labels"][0], described["labels"][1]),
    )  # fmt: skip


def unpack(
    stored: Stored, path: PathLike, network_class: type[Storable] | None
) -> tuple[Storable, Binding | None, bool]:
    """What `pack` was given."""
    header = verified_header(Export(stored.header, _as_bytes(stored.tensors)), path)
    build = _network_class(str(header.get("network")), network_class, path)
    weights = {
        name.removeprefix("network."): tensor
        for name, tensor in stored.tensors.items()
        if name.startswith("network.")
    }
    try:
        binding = _binding(header["data"], stored.tensors) if header["data"] else None
        network = build.built(binding.sizes if binding else None, header["options"])
        network.load_state_dict(weights)
        return network.eval(), binding, bool(header["gives_bands"])
    except (AttributeError, IndexError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise ValueError(
            f"{path} holds the network {header.get('network')} with {header.get('options')}, and "
            f"does not fit {build.__name__} as that class now is: {' '.join(str(error).split())}"
        ) from None
