"""`exposure=` and `trials=`: from counts of events to the rates that a family fits."""

from typing import Any

import numpy as np

from mcsgen.arrays import Array, as_column, as_floats
from mcsgen.curves.observations import checked_weights
from mcsgen.findings import quoted


def _refuse(wrong: Array, rule: str) -> None:
    if wrong.any():
        raise ValueError(f"{rule}. Check the rows (from 0) {quoted(np.flatnonzero(wrong))}.")


def as_rates(y: Any, weights: Any, family: str, exposure: Any, trials: Any) -> tuple[Any, Any]:
    """y over its exposure or trials, and those as its weights; or y and `weights` as they are."""
    for name, given, suits in (("exposure", exposure, "poisson"), ("trials", trials, "binomial")):
        if given is not None and family != suits:
            raise ValueError(f"{name} needs family={suits!r}, and this fit has {family!r}.")
    name, given = ("trials", trials) if exposure is None else ("exposure", exposure)
    if given is None or y is None:
        return y, weights
    events, sizes = as_column("y", as_floats("y", y)), as_floats(name, given)
    if sizes.shape not in ((), (len(events),), (len(events), 1)):
        raise ValueError(
            f"{name} has shape {sizes.shape}; give one, or one for each of {len(events)} rows."
        )
    sizes = np.broadcast_to(sizes.reshape(-1), len(events))
    _refuse(sizes < 0, f"{name} cannot be negative")
    _refuse(events < 0, f"With {name}, y counts events, and cannot be negative")
    most = sizes if name == "trials" else np.where(sizes > 0, np.inf, 0)
    _refuse(events > most, f"y counts more events than {name} allows")
    if not sizes.any():
        raise ValueError(f"{name} is zero in every row; give some rows a positive one.")
    if name == "trials" and events.max() <= 1 < sizes.max() and (events % 1).any():
        raise ValueError(
            "With trials, y counts events, but it holds proportions. Multiply it by the trials, "
            "or give those as sample_weight."
        )
    rates = np.divide(events, sizes, out=np.zeros(len(events)), where=sizes > 0)
    return rates, sizes * checked_weights(weights, len(events))
