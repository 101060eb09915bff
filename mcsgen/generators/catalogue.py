"""The model zoo's records. Listing them loads no torch."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import NotRequired, TypedDict

from mcsgen.files import check_format, shipped

FORMAT, FORMAT_VERSION = "mcsgen-zoo-record", 1


class DerivativeErrors(TypedDict):
    """Relative errors of the curve's derivatives, against finite differences of the exact fit."""

    lam_median: float
    lam_worst: float
    y_median: float
    y_worst: float


class Baseline(TypedDict):
    """A record's figures for something that was not trained."""

    relative_gap: float
    jaccard: float
    least_jaccard: float
    derivative_errors: NotRequired[DerivativeErrors]
    against_truth: NotRequired[dict[str, float]]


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
    # The first records had neither of these.
    derivative_errors: DerivativeErrors | None = field(default=None, hash=False)
    baselines: dict[str, Baseline] = field(default_factory=dict, hash=False)
    # Of a posterior generator, which imitates nothing: the figures above then only say how far it
    # lies from the default fit, and these how it does against the true curves of its prior.
    against_truth: dict[str, float] | None = field(default=None, hash=False)


def list_generators() -> list[Record]:
    """The records of the zoo, the universal generator first."""
    records = []
    for path in shipped("checkpoints").glob("*.json"):
        content = json.loads(path.read_bytes())
        check_format(content, FORMAT, FORMAT_VERSION, path)
        known = Record.__dataclass_fields__.keys() & content.keys()
        records.append(Record(**{name: content[name] for name in known}))
    return sorted(records, key=lambda record: (record.name != "universal", record.name))


def verified_path(name: str) -> Path:
    """The weights of a zoo entry, if they are the ones that its record describes."""
    path = shipped("checkpoints") / f"{name}.safetensors"
    (record,) = (record for record in list_generators() if record.name == name)
    if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != record.sha256:
        raise ValueError(f"{path} is missing or fails its checksum. Install mcsgen again.")
    return path
