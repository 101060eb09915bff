"""The model zoo's records. Listing them loads no torch."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from mcsgen.files import check_format, shipped

FORMAT, FORMAT_VERSION = "mcsgen-zoo-record", 1


@dataclass(frozen=True)
class Record:
    """One set of weights: how it was made, where it holds, and how well."""

    name: str
    description: str
    command: str
    valid_range: str
    relative_gap: float  # mean, against ECOS
    jaccard: float  # mean, against the exact band on the same draws
    least_jaccard: float
    sha256: str


def list_generators() -> list[Record]:
    """The records of the zoo, the universal generator first."""
    records = []
    for path in shipped("checkpoints").glob("*.json"):
        content = json.loads(path.read_bytes())
        check_format(content, FORMAT, FORMAT_VERSION, path)
        records.append(Record(**{name: content[name] for name in Record.__dataclass_fields__}))
    return sorted(records, key=lambda record: (record.name != "universal", record.name))


def verified_path(name: str) -> Path:
    """The weights of a zoo entry, if they are the ones that its record describes."""
    path = shipped("checkpoints") / f"{name}.safetensors"
    (record,) = (record for record in list_generators() if record.name == name)
    if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != record.sha256:
        raise ValueError(f"{path} is missing or fails its checksum. Install mcsgen again.")
    return path
