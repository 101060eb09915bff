"""What the plots of a fit show. matplotlib is loaded only when one is drawn."""

from typing import TYPE_CHECKING

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bands.result import Band
from mcsgen.smoothing.fit import CurveFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _grid(fit: CurveFit) -> Array:
    return np.union1d(fit.curve.grid(400), fit.curve.basis.knots)


def _outliers(fit: CurveFit) -> Array:
    named = [row for finding in fit.findings if finding.kind == "outlier" for row in finding.rows]
    return np.isin(fit.data.positions(np.arange(len(fit.data.x))), named)


def curve(fit: CurveFit, band: Band | None, ax: "Axes | None") -> "Axes":
    """The data, the curve and a band."""
    from mcsgen.plots import plot_fit

    data, axis, grid = fit.data, fit.curve.axis, _grid(fit)
    return plot_fit(
        (axis.decode(data.x), data.y), (axis.decode(grid), fit.curve.values(grid)), band,
        fit.labels, axis.kind == "log10", axis.zero, ax, _outliers(fit),
    )  # fmt: skip


def residuals(fit: CurveFit, ax: "Axes | None") -> "Axes":
    """The residuals, as of rows of weight 1, and the noise."""
    from mcsgen.plots import plot_residuals

    data, axis, grid = fit.data, fit.curve.axis, _grid(fit)
    errors, label = data.y - fit.curve.values(data.x), f"residual of {fit.labels[1]}"
    if not data.known_sd and (data.weights != 1).any():
        errors, label = errors * np.sqrt(data.weights), f"{label} × √weight"
    return plot_residuals(
        (axis.decode(data.x), errors), (axis.decode(grid), fit.noise_sd(grid)),
        (fit.labels[0], label, ", ".join(finding.kind for finding in fit.findings)),
        axis.kind == "log10", axis.zero, ax, _outliers(fit),
    )  # fmt: skip
