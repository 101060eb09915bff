"""What the studies of users' data share: their seeds, scores and tables."""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from mcsgen.arrays import Array

sys.path.append(str(Path(__file__).parents[1] / "paper"))
from study import SEED, Study, holds, interval_score, markdown

__all__ = [
    "SEED",
    "Study",
    "fifths",
    "holds",
    "interval_score",
    "markdown",
    "rmse",
    "streams",
    "table",
]


def streams(count: int, *key: Any) -> Iterator[Generator]:
    """A random stream for each data set, different for each key."""
    warnings.simplefilter("ignore", UserWarning)  # findings are counted, not shown
    for repetition in range(count):
        yield np.random.default_rng([SEED, repetition, *repr(key).encode()])


def fifths(held: Array) -> list[float]:
    """The coverage in each fifth of some sorted points."""
    return [part.mean() for part in np.array_split(held, 5)]


def rmse(values: Array, truth: Array) -> float:
    """The root mean squared error."""
    return float(np.sqrt(np.mean((values - truth) ** 2)))


def table(
    study: Study, header: str, work: Callable[..., Any], keys: Sequence[tuple], count: int
) -> list[Any]:
    """A row of `work(*key, count)` for each key; with --quick, the first only, from two sets."""
    keys, count = (keys[:1], 2) if study.quick else (keys, count)
    found = study.cells(work, [(*key, count) for key in keys])
    rows = [
        [*key[:-1], *("" if value is None else f"{value:.3g}" for value in values)]
        for key, values in found.items()
    ]
    study.write(work.__name__, markdown(header.split(";"), rows))
    return list(found.values())
