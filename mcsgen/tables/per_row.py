"""The columns that say more about each y, and the values that they may not hold."""

from collections.abc import Callable
from typing import NamedTuple

from mcsgen.arrays import Array


class Refusal(NamedTuple):
    """Which values are wrong, and what to say of the first."""

    applies: Callable[[Array], Array]
    reason: str


# Each is also a field of `Table` and a flag of `mcsgen fit`.
PER_ROW = {
    "weights": Refusal(lambda values: values < 0, "is negative. Use 0 to leave a row out."),
    "sd": Refusal(lambda values: values <= 0, "is not positive, as a standard deviation must be."),
}
