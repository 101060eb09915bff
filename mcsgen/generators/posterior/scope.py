"""The data that a network was trained for, and warnings for those that are unlike them."""

from typing import NamedTuple


class Scope(NamedTuple):
    """The least and the most of each trait in a prior."""

    rows: tuple[float, float]
    distinct_x: tuple[float, float]  # after pooling
    noise: tuple[float, float]  # a row's standard deviation, over the curve's rise
    crowding: tuple[float, float]  # |logit| of where the median x lies in the range
