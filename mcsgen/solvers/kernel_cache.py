"""Compiled kernels on disk.

numba's own cache watches only a kernel's file, so an upgrade could leave stale machine code in use,
and it lets a damaged file end the program. Here a file is named for all the source that kernels
can read and for its signature, and anything wrong with it is a miss.
"""

import hashlib
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from mcsgen.files import atomic_path

# The folders that hold kernels, and those whose constants and types they may have compiled in.
SOURCES = (
    "additive",
    "bootstrap",
    "curves",
    "generators",
    "intervals",
    "model",
    "solvers",
    "splines",
)
ENDING = ".kernel"


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


@cache
def stamp() -> str:
    """Of the source and the compiler."""
    package = Path(__file__).parents[1]
    paths = sorted(path for folder in SOURCES for path in (package / folder).rglob("*.py"))
    parts = [path.read_bytes() for path in (*paths, *sorted(package.glob("*.py")))]
    return _digest(b"\0".join([*parts, numba.__version__.encode()])).hex()[:16]


class _Files:
    """One for each signature, so that processes which compile side by side share no index."""

    def __init__(self, folder: str, name: str) -> None:
        self.folder, self.name = Path(folder), f"{name}.{sys.implementation.cache_tag}"
        stamp()  # now, in case the package is upgraded while this process runs

    def _path(self, key: Any) -> Path:
        return (
            self.folder / f"{self.name}.{stamp()}.{_digest(str(key).encode()).hex()[:16]}{ENDING}"
        )

    def load(self, key: Any) -> Any:
        content = self._path(key).read_bytes()
        return pickle.loads(content[32:]) if content[:32] == _digest(content[32:]) else None

    def save(self, key: Any, kernel: Any) -> None:
        with atomic_path(self._path(key)) as scratch:
            scratch.write_bytes(_digest(content := dumps(kernel)) + content)
        for path in self.folder.glob(f"{self.name}.*{ENDING}"):
            if stamp() not in path.name:
                path.unlink(missing_ok=True)

    def flush(self) -> None:
        pass


class KernelCache(FunctionCache):
    """numba chooses the folder, and packs and unpacks the code."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Files(self.cache_path, f"{function.__module__}.{function.__name__}")

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, kernel: Any) -> None:
        with suppress(OSError, ValueError):
            super().save_overload(signature, kernel)
