"""Values of x as messages quote them."""

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves.axis import Axis
from mcsgen.durations import clock_text, to_seconds


def shown(axis: Axis, x: Array) -> list[str]:
    """x on the fitting scale, as short texts in the user's units."""
    values = axis.decode(np.asarray(x, dtype=float))
    if values.dtype.kind == "M":
        return list(np.datetime_as_string(values.astype("datetime64[s]"), unit="auto"))
    if values.dtype.kind == "m":
        return [clock_text(seconds) for seconds in to_seconds(values).tolist()]
    return [f"{value:.6g}" if abs(value) < 1e6 else f"{value:.10g}" for value in values]
