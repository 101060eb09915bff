"""Atomic writes, and the version check that every stored format shares."""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]
LOCKS_OPEN_FILES = os.name == "nt"


def check_writable(path: PathLike) -> None:
    """Refuse a path at which no file can be put."""
    if Path(path).is_dir():
        raise ValueError(f"Cannot write {path}: it is a folder. Give a file name.")
    if not Path(path).exists() and not Path(path).resolve().parent.is_dir():
        raise ValueError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if LOCKS_OPEN_FILES and Path(path).is_file():
        try:
            Path(path).open("rb+").close()
        except PermissionError:
            raise ValueError(
                f"Cannot write {path}: it is read-only, or open in a program such as Excel. Close "
                "it, or choose another name."
            ) from None


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block completes."""
    check_writable(path)
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)  # a device or a pipe must be written to, not replaced
        return
    target = Path(path).resolve()
    scratch = target.with_name(f".{secrets.token_hex(6)}.partial{target.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_json(path: PathLike, content: Any) -> None:
    """Write strict, indented JSON atomically."""
    write_text(path, json.dumps(content, indent=2, allow_nan=False, ensure_ascii=False) + "\n")


def check_format(header: Any, name: str, version: int, path: PathLike) -> None:
    """Refuse a stored header that is of another format, or of a later version of this one."""
    if not isinstance(header, dict) or header.get("format") != name:
        raise ValueError(f"{path} is not an {name} file: another program or command wrote it.")
    found = header.get("format_version")
    if not isinstance(found, int) or found < 1:
        raise ValueError(f"{path} is damaged: format_version is {found!r}. Write it again.")
    if found > version:
        raise ValueError(
            f"{path} has the newer format version {found}, and this mcsgen reads up to "
            f"{version}. Upgrade mcsgen."
        )


def shipped(folder: str) -> Path:
    """A folder that lies inside the installed package, and beside the package in a clone."""
    package = Path(__file__).resolve().parent
    return package / folder if (package / folder).is_dir() else package.parent / folder
