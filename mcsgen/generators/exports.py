"""An exported generator as plain arrays, which open without torch."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from safetensors import SafetensorError, safe_open

from mcsgen.arrays import Array
from mcsgen.files import PathLike, check_format

FORMAT, FORMAT_VERSION = "mcsgen-generator", 1
KEY = "mcsgen"  # of the header in a safetensors file, and of the whole in a checkpoint
EXPORT_NAME = "generator.safetensors"  # in a run's folder
NETWORKS = "mcsgen.generators.networks."


class Export(NamedTuple):
    """A JSON header, and the arrays that its checksum covers."""

    header: str
    arrays: dict[str, Array]


def checksum(header: Mapping[str, Any], arrays: Mapping[str, Array]) -> str:
    """Of a header that has none yet, and its arrays."""
    digest = hashlib.sha256(json.dumps(header, sort_keys=True).encode())
    for name in sorted(arrays):
        digest.update(name.encode() + arrays[name].tobytes())
    return digest.hexdigest()


def verified_header(export: Export, path: PathLike) -> Any:
    """The header's entries, if this is a whole export of a known version."""
    try:
        header = json.loads(export.header)
    except (TypeError, ValueError, RecursionError):
        raise ValueError(f"{path} is damaged: its header is not JSON. Export it again.") from None
    check_format(header, FORMAT, FORMAT_VERSION, path)
    if header.pop("sha256", None) != checksum(header, export.arrays):
        raise ValueError(f"{path} is damaged: it fails its checksum. Copy or export it again.")
    return header


def read_export(path: Path) -> Export | None:
    """None for any other file, and for one with types that NumPy lacks."""
    try:
        with safe_open(path, "np") as file:
            names = file.keys()
            return Export(file.metadata()[KEY], {name: file.get_tensor(name) for name in names})
    except (SafetensorError, KeyError, TypeError, OSError):
        return None
