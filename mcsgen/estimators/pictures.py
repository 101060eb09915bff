"""What the plots of a fit show. matplotlib is loaded only when one is drawn."""

from typing import TYPE_CHECKING

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves.fit import CurveFit
from mcsgen.intervals.result import Band

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def grid(fit: CurveFit) -> Array:
    """With the knots, since a jump can lie between even points, and the least positive dose."""
    zero, marks = fit.curve.axis.zero, fit.curve.basis.knots
    return np.union1d(fit.curve.grid(), marks if zero is None else np.append(marks, zero + 1))


def _outliers(fit: CurveFit) -> Array:
    named = [row for finding in fit.findings if finding.kind == "outlier" for row in finding.rows]
    return np.isin(fit.data.positions(np.arange(len(fit.data.x))), named)


def curve(fit: CurveFit, band: Band | None, ax: "Axes | None") -> "Axes":
    """The data, the curve and a band."""
    from mcsgen.plots import plot_fit

    data, axis, x = fit.data, fit.curve.axis, grid(fit)
    return plot_fit(
        (axis.decode(data.x), data.y), (axis.decode(x), fit.curve.values(x)), band,
        fit.labels, axis.kind == "log10", axis.zero, ax, _outliers(fit),
    )  # fmt: skip


def residuals(fit: CurveFit, ax: "Axes | None") -> "Axes":
    """The residuals, as of rows of weight 1, and the noise."""
    from mcsgen.plots import plot_residuals

    data, axis, x = fit.data, fit.curve.axis, grid(fit)
    errors, label = data.y - fit.curve.values(data.x), f"residual of {fit.labels[1]}"
    if not data.known_sd and (data.weights != 1).any():
        errors, label = errors * np.sqrt(data.weights), f"{label} × √weight"
    return plot_residuals(
        (axis.decode(data.x), errors), (axis.decode(x), fit.noise_sd(x)),
        (fit.labels[0], label, ", ".join(finding.kind for finding in fit.findings)),
        axis.kind == "log10", axis.zero, ax, _outliers(fit),
    )  # fmt: skip
