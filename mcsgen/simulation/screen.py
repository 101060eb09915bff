"""A simulated drug screen, whose true curves are known."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mcsgen.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

DOSES = np.append(0, 10_000 / 3.0 ** np.arange(9)[::-1]).round(2)  # nM
MISSING = 0.02  # of the wells


class SimulatedScreen(NamedTuple):
    """The table has the columns compound, dose, replicate and viability."""

    table: "pd.DataFrame"
    truth: dict[str, Callable[[Array], Array]]  # each compound's viability at any doses


def _compound(rng: np.random.Generator) -> Callable[[Array], Array]:
    """A third are inactive. Some have a lopsided curve, a second target, or a Weibull shape."""
    top, kind = rng.normal(100, 2), rng.random()
    effect = rng.beta(14, 1.2) if rng.random() < 0.6 else rng.uniform(0.2, 0.8)
    effect *= rng.random() > 1 / 3
    potency, hill = 10 ** rng.normal(2.5, 0.7), rng.lognormal(0.2, 0.3)
    lopsided = rng.lognormal(0, 0.5) if kind < 0.3 else 1
    second, apart = rng.uniform(0.3, 0.7) * (kind > 0.9), 10 ** rng.uniform(1, 2)

    def left(dose: Array) -> Array:
        power = (np.asarray(dose) / potency) ** hill
        return np.exp2(-power) if 0.3 < kind < 0.45 else (1 + power) ** -lopsided

    return lambda dose: (
        top * (1 - effect * (1 - (1 - second) * left(dose) - second * left(np.divide(dose, apart))))
    )


def simulated_screen(curves: int = 500, replicates: int = 2, seed: int = 0) -> SimulatedScreen:
    """The noise has an sd from 3 to 6, and each replicate its own error of scale, of 2%."""
    import pandas as pd

    rng = np.random.default_rng(seed)
    truth = {f"C{number:04}": _compound(rng) for number in range(1, curves + 1)}
    means = np.array([curve(DOSES) for curve in truth.values()])[:, None]
    y = rng.normal(means * rng.normal(1, 0.02, (curves, replicates, 1)), 3 + 0.03 * means)
    index = pd.MultiIndex.from_product(
        (list(truth), range(1, replicates + 1), DOSES), names=("compound", "replicate", "dose")
    )
    table = pd.Series(y.ravel().round(1), index, name="viability")
    return SimulatedScreen(table[rng.random(len(table)) > MISSING].reset_index(), truth)
