"""Classes and functions that the user names by their import path."""

import os
import pkgutil
import sys
from typing import Any


def imported(key: str, path: str) -> Any:
    """What the user names by its import path. Its module may lie in the working directory."""
    here = os.getcwd()
    sys.path.append(here)  # last, and only for now, so that it shadows nothing
    try:
        return pkgutil.resolve_name(path)
    except (ImportError, AttributeError, ValueError) as error:
        raise ValueError(
            f"{key}={path} cannot be imported: {error}. Give MODULE.NAME, for a module in the "
            "working directory or on PYTHONPATH."
        ) from None
    finally:
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(here)]
