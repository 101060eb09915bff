"""Saved fits on disk: one document, or one for each group."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from mcsgen.arrays import plain
from mcsgen.files import PathLike, check_format, write_text

Result = TypeVar("Result")

READERS = {
    "mcsgen-fit": "MonotoneSpline",
    "mcsgen-additive": "MonotoneGAM",
    "mcsgen-posterior-fit": "PosteriorSpline",
}


def write(entries: Mapping[str, object], path: PathLike) -> None:
    """Write an entry a line, so that the top of the file reads at a glance."""
    lines = (
        f'  "{key}": {json.dumps(plain(value), allow_nan=False, ensure_ascii=False)}'
        for key, value in entries.items()
    )
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def write_groups(documents: Mapping[str, Mapping[str, Any]], column: str, path: PathLike) -> None:
    """Write a fit for each value of a column."""
    if not documents:
        raise ValueError("fits is empty; give at least one fitted curve.")
    first = next(iter(documents.values()))
    header = {"format": first["format"], "format_version": first["format_version"]}
    write({**header, "group_column": column, "groups": documents}, path)


def _entries_of(path: PathLike, name: str, version: int) -> Any:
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
def _reporting_damage(path: PathLike) -> Iterator[None]:
    """Within the block, an error means that the file's entries make no fit."""
    try:
        yield
    except (AttributeError, KeyError, TypeError, ValueError, IndexError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged: {cause}. Save the fit again.") from None


def read(
    path: PathLike, name: str, version: int, opener: Callable[[Any], Result]
) -> dict[str | None, Result]:
    """The fits in a file of this format, by group; a single fit is under None."""
    entries = _entries_of(path, name, version)
    with _reporting_damage(path):
        documents = entries.get("groups") or {None: entries}
        return {group: opener(document) for group, document in documents.items()}


def group_of(fits: dict[str | None, Result], path: PathLike, group: str | None) -> Result:
    """One of the fits that a file held."""
    if group in fits:
        return fits[group]
    if None in fits:
        raise ValueError(f"{path} holds a single fit, with no groups; leave out group={group!r}.")
    raise ValueError(
        f"{path} holds the groups {list(fits)!r:.300}; group={group!r} is not one of them."
    )
