"""The evidence that every check reads."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves.neighbours import MOST_SORTED, Leeway, compare, running_median
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.curves.scatter import Scatter, scatter_under, study_scatter
from mcsgen.curves.wording import shown
from mcsgen.model.responses.profile import Profile

LEEWAY = Leeway(5, 10, 1)  # generous, since a finding must be sure
SPARSE = 0.1  # of the rows
WINDOW, WIDEST = 25, 151  # rows, for a robust standard deviation
PEAKED = 5.0  # a residual this many times its neighbours' puts them all in the excerpt


def _sparse(data: Observations, options: Options) -> bool:
    ends = options.link.low, options.link.high
    return options.is_set("family") and bool(np.isin(data.y, ends).mean() > SPARSE)


class Neighbourhood(NamedTuple):
    """Rows in order of x, with what their neighbours say of each, in units of y."""

    rows: Array
    excess: Array  # how far outside its neighbours' values it lies
    noise: Array  # its standard deviation, roughly but robustly


@dataclass(frozen=True, eq=False)
class Case:
    """The rows of a fit, and what their residuals show."""

    data: Observations
    options: Options
    scatter: Scatter
    sparse: bool = False  # a family, with many rows at an end of its range
    dispersion: float | None = None  # of a family, if it is known

    @classmethod
    def of(
        cls,
        data: Observations,
        options: Options,
        profile: Profile | None = None,
        dispersion: float | None = None,
    ) -> "Case":
        """Study the rows; a family's under the `profile` of their noise."""
        if options.is_set("family"):
            sparse = _sparse(data, options)
            scatter = scatter_under(data.equations(data.sites), None if sparse else profile)
            return cls(data, options, scatter, sparse, dispersion)
        return cls(data, options, study_scatter(data, options))

    def without(self, rows: Array) -> "Case":
        """The case of the other rows."""
        return Case.of(self.data.without(rows), self.options, self.scatter.profile, self.dispersion)

    def shown(self, *x: float) -> list[str]:
        """x on the fitting scale, for a message."""
        return shown(self.data.axis, np.array(x))

    @cached_property
    def neighbourhood(self) -> Neighbourhood:
        """The rows beside their neighbours."""
        rows = self._ordered()
        excess, spread = compare(self.data.x[rows], self.data.y[rows], LEEWAY)
        roots = np.sqrt(self.data.weights[rows])
        window = min(max(len(rows) // 20, WINDOW), WIDEST)
        return Neighbourhood(rows, excess, running_median(spread * roots, window) / roots)

    def _ordered(self) -> Array:
        """Rows in order of x: all of them, or whole stretches that hold every gross residual."""
        x, cells = self.data.x, self.scatter.cells
        rows = np.arange(len(x))
        if len(x) > MOST_SORTED:
            wanted = cells.peak > PEAKED**2 * cells.squares / cells.dof
            wanted[:: -(-len(x) // MOST_SORTED)] = True
            edges = np.concatenate(([-np.inf], (cells.x[1:] + cells.x[:-1]) / 2, [np.inf]))
            chosen = np.zeros(len(x), dtype=bool)
            for cell in np.flatnonzero(wanted):
                chosen |= (x > edges[cell]) & (x <= edges[cell + 1])
            rows = np.flatnonzero(chosen)
        return rows[np.argsort(x[rows], kind="stable")]
