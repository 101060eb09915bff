"""Values of x that the curve was inverted for, and their intervals in words."""

from collections.abc import Sequence

import numpy as np

from mcsgen.arrays import Array
from mcsgen.commands import outputs
from mcsgen.commands.arguments import BandArguments
from mcsgen.commands.posterior import Estimator, band_keywords

TAKEN = ("level", "n_boot", "resample", "random_state")


def effective_doses(
    fit: Estimator, percents: Sequence[float], band: BandArguments | None
) -> dict[str, Array]:
    """The columns percent and x, and with `band` lower and upper."""
    columns = {"percent": np.array(percents), "x": fit.effective_dose(percents)}
    if band is not None:
        arguments = band_keywords(
            fit, {name: value for name, value in band.items() if name in TAKEN}
        )
        columns["lower"], columns["upper"] = fit.effective_dose_interval(percents, **arguments)
    return columns


def open_ends(lower: Array, upper: Array, log_x: bool) -> tuple[Array, Array]:
    """Which intervals the data leave open below, and which above."""
    return ~np.isfinite(lower) | (lower == 0 if log_x else False), ~np.isfinite(upper)


def in_words(lower: Array, upper: Array, log_x: bool) -> list[str]:
    """Intervals such as "2.1 to 3.4", or "> 8.9" where the data bound one side only."""
    texts = []
    for index, ends in enumerate(zip(*open_ends(lower, upper, log_x), strict=True)):
        pair = np.array([lower[index], upper[index]])[~np.array(ends)]
        form = {(False, False): "{} to {}", (False, True): "> {}", (True, False): "< {}"}
        texts.append(form.get(ends, "not bounded").format(*outputs.readable(pair, digits=3)))
    return texts
