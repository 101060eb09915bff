"""Reading an export or a Lightning checkpoint with torch, and building its network again."""

import pickle
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import torch
from safetensors import SafetensorError, safe_open

from mcsgen.files import PathLike
from mcsgen.generators import storage
from mcsgen.generators.binding import Binding
from mcsgen.generators.exports import FORMAT, KEY
from mcsgen.generators.generator import Generator
from mcsgen.generators.networks.base import Network, Storable
from mcsgen.generators.networks.posterior import PosteriorNetwork
from mcsgen.generators.networks.screen import ScreenNetwork
from mcsgen.generators.posterior.generator import Posterior
from mcsgen.generators.posterior.pretrained import Pretrained
from mcsgen.generators.posterior.screen import Screen

ZIP_MAGIC = b"PK\x03\x04"

AnyGenerator: TypeAlias = Generator | Pretrained


def generator_of(network: Storable, binding: Binding | None, gives_bands: bool) -> AnyGenerator:
    """The kind of generator that this network makes."""
    if isinstance(network, PosteriorNetwork):
        return Posterior(network)
    if isinstance(network, ScreenNetwork):
        return Screen(network)
    assert isinstance(network, Network)
    return Generator(network, binding, gives_bands)


def _foreign(path: PathLike, reason: str) -> ValueError:
    return ValueError(
        f"{path} is not an {FORMAT} file: {reason}. Give a generator.safetensors or a "
        ".ckpt that mcsgen's training wrote."
    )


def _damaged(path: PathLike) -> ValueError:
    return ValueError(f"{path} is truncated or damaged. Copy it again, or train again.")


class Checkpoint(NamedTuple):
    """What mcsgen reads from a Lightning checkpoint."""

    generator: storage.Stored
    finished: bool  # whether its stage has no steps left
    weights: dict[str, torch.Tensor]  # of the whole LightningModule
    hyperparameters: dict[str, float | str | None]
    callbacks: dict[str, Any]  # each one's state, in a shape of its own


def read_checkpoint(path: PathLike) -> Checkpoint:
    """A checkpoint of mcsgen's training, read without running any code in it."""
    try:
        content = torch.load(path, map_location="cpu", weights_only=True)
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except pickle.UnpicklingError:
        raise _foreign(path, "it holds Python objects, which could run code") from None
    except (RuntimeError, EOFError, OSError, ValueError, KeyError, IndexError):
        raise _damaged(path) from None
    packed = content.get(KEY) if isinstance(content, dict) else None
    if not isinstance(packed, dict) or not {"header", "tensors"} <= packed.keys():
        raise _foreign(path, "another program wrote it")
    return Checkpoint(
        storage.Stored(packed["header"], packed["tensors"]),
        bool(packed.get("finished")),
        *(content.get(key, {}) for key in ("state_dict", "hyper_parameters", "callbacks")),
    )


def read_stored(path: Path) -> storage.Stored:
    """The generator in an export or a checkpoint, still in its stored form."""
    with path.open("rb") as file:
        start = file.read(9)
    if start.startswith(ZIP_MAGIC):
        return read_checkpoint(path).generator
    if len(start) == 9 and not start.endswith(b"{"):
        raise _foreign(path, "it is neither safetensors nor a checkpoint")
    try:
        with safe_open(path, "pt") as file:
            header = (file.metadata() or {}).get(KEY)
            if header is None:
                raise _foreign(path, "another program wrote it")
            names = file.keys()
            return storage.Stored(header, {name: file.get_tensor(name).clone() for name in names})
    except SafetensorError:
        raise _damaged(path) from None


def restored(path: Path, network: type[Storable] | None) -> AnyGenerator:
    """The generator in a file."""
    return generator_of(*storage.unpack(read_stored(path), path, network))
