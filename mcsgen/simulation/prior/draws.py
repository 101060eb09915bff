"""Small random choices that the parts of the prior share."""

import math
from collections.abc import Sequence
from typing import TypeVar

from numpy.random import Generator

Item = TypeVar("Item")


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return low * math.exp(rng.random() * math.log(high / low))


def one_of(rng: Generator, items: Sequence[Item]) -> Item:
    """One of the items, each as likely as the next."""
    return items[int(rng.random() * len(items))]
