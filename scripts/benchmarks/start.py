"""How long `mcsgen fit` keeps a user waiting on a small table, from start to exit."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from importlib.resources import files

import numpy as np
from timing import Row

TURNS = 7


def seconds(*arguments: str, **environment: str) -> float:
    """The time of one Python process, which may keep its bytecode as an installed package has."""
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", **environment}
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def rows() -> Iterator[Row]:
    """The example's fit and band, with the kernels cached and without."""
    fit = "-m", "mcsgen", "fit", str(files("mcsgen.simulation") / "doses.csv"), "--log-x"
    with tempfile.TemporaryDirectory() as cache:
        first = seconds(*fit, NUMBA_CACHE_DIR=cache)
        # Taking turns lets a drift in the machine's speed fall on both alike.
        commands = fit, ("-c", "import numpy"), (*fit, "--generator", "posterior")
        turns = [[seconds(*each, NUMBA_CACHE_DIR=cache) for each in commands] for _ in range(TURNS)]
    later, bare, posterior = np.median(turns, axis=0)
    yield Row("`mcsgen fit` of the example, no plot", later, '`python -c "import numpy"`', bare)
    yield Row("The same for the first time, which compiles", first, "a later run", later)
    yield Row("The same with `--generator posterior`", posterior, "without", later)
