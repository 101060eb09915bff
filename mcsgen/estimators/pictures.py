"""What the plots of a fit show. matplotlib is loaded only when one is drawn."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mcsgen.arrays import Array
from mcsgen.curves.axis import Axis
from mcsgen.curves.fit import CurveFit
from mcsgen.curves.observations import Observations
from mcsgen.findings import Finding
from mcsgen.intervals.result import Band

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def grid(fit: CurveFit) -> Array:
    """With the knots, since a jump can lie between even points, and the least positive dose."""
    zero, marks = fit.curve.axis.zero, fit.curve.basis.knots
    return np.union1d(fit.curve.grid(), marks if zero is None else np.append(marks, zero + 1))


def marked_outliers(data: Observations, findings: Iterable[Finding]) -> Array:
    """Whether each row is one."""
    named = [row for finding in findings if finding.kind == "outlier" for row in finding.rows]
    return np.isin(data.positions(np.arange(len(data.x))), named)


def weighted_residuals(data: Observations, fitted: Array, name: str) -> tuple[Array, str]:
    """The residuals as of rows of weight 1, and their label."""
    if data.known_sd or (data.weights == 1).all():
        return data.y - fitted, f"residual of {name}"
    return (data.y - fitted) * np.sqrt(data.weights), f"residual of {name} × √weight"


def curve(fit: CurveFit, band: Band | None, ax: "Axes | None") -> "Axes":
    """The data, the curve and a band."""
    from mcsgen.plots import plot_fit

    data, axis, x = fit.data, fit.curve.axis, grid(fit)
    return plot_fit(
        (axis.decode(data.x), data.y), (axis.decode(x), fit.curve.values(x)), band,
        fit.labels, axis.kind == "log10", axis.zero, ax, marked_outliers(data, fit.findings),
        data.clusters,
    )  # fmt: skip


def overlaid(
    fits: Sequence[CurveFit], bands: Sequence[Band], names: Sequence[str], axis: Axis,
    ax: "Axes | None",
) -> "Axes":  # fmt: skip
    """Two fits on one common `axis`."""
    from mcsgen.plots import plot_overlaid

    rows = [(fit.curve.axis.decode(fit.data.x), fit.data.y) for fit in fits]
    return plot_overlaid(rows, bands, names, fits[0].labels, axis.kind == "log10", axis.zero, ax)


def residuals(fit: CurveFit, ax: "Axes | None") -> "Axes":
    """The residuals, as of rows of weight 1, and the noise."""
    from mcsgen.plots import plot_residuals

    data, axis, x = fit.data, fit.curve.axis, grid(fit)
    errors, label = weighted_residuals(data, fit.curve.values(data.x), fit.labels[1])
    return plot_residuals(
        (axis.decode(data.x), errors), (axis.decode(x), fit.noise_sd(x)),
        (fit.labels[0], label, ", ".join(finding.kind for finding in fit.findings)),
        axis.kind == "log10", axis.zero, ax, marked_outliers(data, fit.findings), data.clusters,
    )  # fmt: skip
