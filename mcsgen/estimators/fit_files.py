"""Saved fits on disk: one document, or one for each group."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mcsgen.arrays import plain
from mcsgen.estimators.documents import FORMAT, FORMAT_VERSION, Document
from mcsgen.estimators.migrations import opened
from mcsgen.files import PathLike, check_format, write_text
from mcsgen.smoothing.fit import Fit

READERS = {FORMAT: "MonotoneSpline", "mcsgen-additive": "MonotoneGAM"}


def write(entries: Mapping[str, object], path: PathLike) -> None:
    """Write an entry a line, so that the top of the file reads at a glance."""
    lines = (
        f'  "{key}": {json.dumps(plain(value), allow_nan=False, ensure_ascii=False)}'
        for key, value in entries.items()
    )
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def write_groups(documents: dict[str, Document], column: str, path: PathLike) -> None:
    """Write a fit for each value of a column."""
    header = {"format": FORMAT, "format_version": FORMAT_VERSION}
    write({**header, "group_column": column, "groups": documents}, path)


def entries_of(path: PathLike, name: str, version: int) -> Any:
    """The JSON in a file of this format."""
    if not Path(path).exists() or Path(path).is_dir():
        raise ValueError(f"There is no saved fit at {path}. Check the path.")
    raw = Path(path).read_bytes()
    try:
        entries = json.loads(raw)
    except (ValueError, RecursionError):
        if name.encode() in raw[:200] or not raw.strip():
            raise ValueError(f"{path} is truncated or damaged. Save the fit again.") from None
        entries = None
    if isinstance(entries, dict) and (found := entries.get("format")) != name:
        for known, reader in READERS.items():
            if found == known:
                raise ValueError(f"{path} is not an {name} file; read it with {reader}.load.")
    check_format(entries, name, version, path)
    return entries


@contextmanager
def reporting_damage(path: PathLike) -> Iterator[None]:
    """Within the block, an error means that the file's entries make no fit."""
    try:
        yield
    except (AttributeError, KeyError, TypeError, ValueError, IndexError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged: {cause}. Save the fit again.") from None


def read(path: PathLike) -> dict[str | None, Fit]:
    """The fits in a file, by group; a single fit is under None."""
    entries = entries_of(path, FORMAT, FORMAT_VERSION)
    with reporting_damage(path):
        documents = entries.get("groups") or {None: entries}
        return {name: opened(document) for name, document in documents.items()}


def read_group(path: PathLike, group: str | None) -> Fit:
    """One of the fits in a file."""
    fits = read(path)
    if group in fits:
        return fits[group]
    if None in fits:
        raise ValueError(f"{path} holds a single fit, with no groups; leave out group={group!r}.")
    raise ValueError(
        f"{path} holds the groups {list(fits)!r:.300}; group={group!r} is not one of them."
    )
