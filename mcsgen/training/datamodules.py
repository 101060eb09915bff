"""The DataModules of one data set: simulated, in memory or on disk."""

import logging
import math
import re
from dataclasses import fields
from functools import partial
from typing import Any

from mcsgen.arrays import Array, check_count, is_number
from mcsgen.curves.observations import Observations
from mcsgen.generators.binding import Binding
from mcsgen.generators.networks.base import Network, Sizes
from mcsgen.generators.networks.preconditioned import Preconditioned
from mcsgen.limits import MAX_TABLE_ROWS
from mcsgen.simulation.paper import simulate
from mcsgen.tables import EMPTY
from mcsgen.tables.table import Column, Columns, Dialect, Table, read_table
from mcsgen.training.reference import ValidationSet
from mcsgen.training.single_data import SingleData

log = logging.getLogger(__name__)

PAPER_LAM_RANGE = (math.exp(-8), math.exp(-2))


def _true_curve(name: str, seed: int, x: Array) -> Array:
    """By name, since a DataModule must pickle."""
    return simulate(name, 4, seed=seed).truth(x)


class SimulatedData(SingleData):
    """One of the paper's curves, with noise. It takes the keys of configs/data/simulated.yaml."""

    def __init__(
        self,
        curve: str = "cubic",
        n: int = 100,
        sigma: float = 0.2,
        seed: int = 0,
        knots: Any = "auto",
        lam_range: Any = PAPER_LAM_RANGE,
        **sampling: Any,
    ) -> None:
        if not (is_number(sigma) and sigma > 0):
            raise ValueError(f"data.sigma={sigma!r} must be a positive number.")
        n, seed = (
            check_count("data.n", n, 4, MAX_TABLE_ROWS),
            check_count("data.seed", seed, 0, 2**32),
        )
        x, y, _ = simulate(curve, n, sigma, seed)
        binding = Binding.of(Observations.checked(x, y), knots, "increasing", lam_range)
        super().__init__(binding, **sampling)
        self.case = ValidationSet.across_range(curve, binding, partial(_true_curve, curve, seed))

    def default_network(self, sizes: Sizes) -> Network:
        return Preconditioned(sizes)


class ArrayData(SingleData):
    """Data in memory, in any form that `MonotoneSpline.fit` takes.

    It also takes `lam_sampler`, `lams` and `replicates`, as in configs/data/table.yaml, and
    `steps_per_epoch`, which is 50 steps of the optimiser.
    """

    def __init__(
        self,
        x: Any,
        y: Any,
        sample_weight: Any = None,
        log_x: bool = False,
        direction: str = "auto",
        knots: Any = "auto",
        lam_range: Any = None,
        labels: tuple[str, str] | None = None,
        **sampling: Any,
    ) -> None:
        data = Observations.checked(x, y, sample_weight, log_x)
        if len(data.x) < 4:
            raise ValueError(f"The data have {len(data.x)} usable rows; training needs at least 4.")
        labels = labels or (_name(x, "x"), _name(y, "y"))
        super().__init__(Binding.of(data, knots, direction, lam_range, labels), **sampling)


def _name(column: Any, default: str) -> str:
    name = getattr(column, "name", None)
    return default if name is None else str(name)


class TableData(ArrayData):
    """A table on disk. It takes the keys of configs/data/table.yaml."""

    def __init__(
        self,
        path: str,
        x: Column = None,
        y: Columns = None,
        weights: Column = None,
        dialect: dict[str, Any] | None = None,
        log_x: bool = False,
        direction: str = "auto",
        knots: Any = "auto",
        lam_range: Any = None,
        **sampling: Any,
    ) -> None:
        table = logged_table(path, x, y, weights, dialect)
        labels = table.names["x"], table.names["y"]
        super().__init__(
            table.x, table.y, table.weights, log_x, direction, knots, lam_range, labels, **sampling
        )


def logged_table(
    path: str, x: Column, y: Columns, weights: Column, dialect: dict[str, Any] | None,
    group: Columns = None,
) -> Table:  # fmt: skip
    """`read_table`, with its account in the log and config keys in its advice."""
    try:
        table = read_table(str(path), x, y, weights, group, Dialect(**dialect or {}))
    except ValueError as error:
        raise ValueError(_as_overrides(str(error))) from None
    log.info("Read %s rows, and dropped %s with an empty cell.", len(table.x), table.dropped)
    for role, values in (("x", table.x), ("y", table.y)):
        ends = values.min().item(), values.max().item()
        log.info("%s is %s, from %s to %s.", role, table.names[role], *ends)
    for note in [*(str(each) for each in table.left_out if each.reason == EMPTY), *table.notes]:
        log.info(_as_overrides(note))
    return table


def _as_overrides(message: str) -> str:
    """The reader's advice, with config keys in place of the flags of `mcsgen fit`."""
    types = {field.name: field.type for field in fields(Dialect)}

    def key(flag: re.Match[str]) -> str:
        name = flag[2].replace("-", "_")
        if name not in types:
            return f"data.{name}" if name in ("x", "y", "weights", "group") else flag[0]
        switch = f"={'false' if flag[1] else 'true'}" if types[name] in (bool, bool | None) else ""
        return f"data.dialect.{name}{switch}"

    return re.sub(r"--(no-)?([a-z]+(?:-[a-z]+)*)", key, message)
