"""A fit with its band, its residuals, and the criterion that chose its smoothness."""

from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mcsgen.arrays import Array
from mcsgen.plots.figures import BLUE, MOST_MARKERS, ORANGE, or_new, scatter, tidy
from mcsgen.plots.x_axis import placed, scale_x

CLUSTER_COLOURS = (
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#7b3294",
    "#8c510a",
    "#56b4e9",
    "#999933",
    "#444444",
)
MOST_CLUSTERS = 100  # that are drawn


def _points(ax: Axes, x: Array, y: Array, outliers: Array | None, shown: Array) -> None:
    """The rows. An outlier so far out that it would flatten all else is drawn at the edge."""
    if outliers is None or not outliers.any() or outliers.all():
        scatter(ax, x, y)
        return
    scatter(ax, x[~outliers], y[~outliers])
    low, high = (end(np.append(y[~outliers], shown)) for end in (np.nanmin, np.nanmax))
    x, y, room = x[outliers][:MOST_MARKERS], y[outliers][:MOST_MARKERS], (high - low) or np.inf
    above, below = y > high + room, y < low - room
    for rows, at, marker, label in (
        (~(above | below), y, "x", "outlier"),
        (above, np.full(len(y), high + room / 10), "^", "outlier, above the plot"),
        (below, np.full(len(y), low - room / 10), "v", "outlier, below the plot"),
    ):
        if rows.any():
            ax.scatter(x[rows], at[rows], 28, ORANGE, marker=marker, linewidths=1, label=label)


def _clusters(ax: Axes, x: Array, y: Array, clusters: Array | None) -> None:
    """A thin line through each cluster's mean at each x. A few get colours, on their rows too."""
    if clusters is None:
        return
    count, view = int(clusters.max()) + 1, ax.get_ylim()
    few = count <= len(CLUSTER_COLOURS)
    for index, cluster in enumerate(range(0, count, -(-count // MOST_CLUSTERS))):
        rows, colour = clusters == cluster, CLUSTER_COLOURS[cluster] if few else "0.45"
        sites, site = np.unique(x[rows], return_inverse=True)
        means = np.bincount(site, y[rows]) / np.bincount(site)
        label = "" if index else f"{count:,} clusters"
        ax.plot(
            sites, means, color=colour, lw=0.7, alpha=0.8 if few else 0.35, zorder=1, label=label
        )
        if few and len(x) <= MOST_MARKERS:
            ax.plot(x[rows], y[rows], "o", color=colour, markersize=3.2, zorder=1.5)
    if not view[0] <= y.min() <= y.max() <= view[1]:  # an outlier stays out of view
        ax.set_ylim(view)


def curve_and_band(
    ax: Axes, x: Array, y: Array, band: Any, zero: float | None, labelled: bool, colour: str = BLUE
) -> None:
    """A zero dose stands apart, as a point with its interval: nothing is known on the way to it."""

    def on_scale(x: Array) -> Array:
        return np.full(len(x), True) if zero is None else x >= 10 ** (zero + 1 - 1e-9)

    shown = on_scale(x)
    ax.plot(placed(x[shown], zero), y[shown], color=colour, lw=1.8, label="fit" * labelled)
    if zero is not None and x[0] == 0:
        ax.plot(10**zero, y[0], "o", color=colour, markersize=4)
    if band is None:
        return
    order = np.argsort(band.x)
    rows, shade = order[on_scale(band.x[order])], {"color": colour, "alpha": 0.22}
    label = f"{100 * band.level:g}% {band.kind} band" * labelled
    limits = placed(band.x[rows], zero), band.lower[rows], band.upper[rows]
    ax.fill_between(*limits, linewidth=0, label=label, **cast(Any, shade))
    if zero is not None and band.x[first := order[0]] == 0:
        ax.vlines(10**zero, band.lower[first], band.upper[first], lw=8, **cast(Any, shade))


def plot_fit(
    data: tuple[Array, Array],
    curve: tuple[Array, Array],
    band: Any,
    labels: tuple[str, str],
    log_x: bool = False,
    zero: float | None = None,
    ax: Axes | None = None,
    outliers: Array | None = None,
    clusters: Array | None = None,
) -> Axes:
    """Data, curve and band. On a log axis, x = 0 is drawn at 10 ** `zero` and labelled 0."""
    ax = or_new(ax)
    _points(ax, placed(data[0], zero), data[1], outliers, curve[1])
    _clusters(ax, placed(data[0], zero), data[1], clusters)
    curve_and_band(ax, *curve, band, zero, labelled=True)
    scale_x(ax, data[0], log_x, zero)
    ax.legend(frameon=False, loc="upper left" if curve[1][-1] >= curve[1][0] else "best")
    return tidy(ax, *labels)


def mark_dose(ax: Axes, x: Array, y: Any) -> None:
    """A dose on the curve, and its interval as a bar: x holds the dose, lower and upper."""
    limits, at = ax.get_xlim(), placed(x, None)
    if at.dtype.kind == "f":
        at = np.clip(at, *limits)
    ax.plot(at[1:], [y, y], color="black", linewidth=1)
    ax.plot(at[0], y, "D", color="black", markersize=3.5)
    ax.set_xlim(limits)


def add_quantiles(ax: Axes, bands: dict[Any, Any]) -> None:
    """On a plot of the first of some quantile curves, draw the others and label them all."""
    for index, (share, band) in enumerate(bands.items()):
        if index:
            start = np.asarray(ax.get_lines()[0].get_xdata())[0]  # a decade above any zero dose
            zero = np.log10(start) - 1 if ax.get_xscale() == "log" and band.x[0] == 0 else None
            curve_and_band(ax, band.x, band.fit, band, zero, labelled=False)
        beside = {"xytext": (4, 0), "textcoords": "offset points", "va": "center", "color": BLUE}
        ax.annotate(f"{share:g}", (placed(band.x, None)[-1], band.fit[-1]), **beside)  # type: ignore[arg-type]


def plot_residuals(
    residuals: tuple[Array, Array],
    noise: tuple[Array, Array],
    labels: tuple[str, str, str],
    log_x: bool = False,
    zero: float | None = None,
    ax: Axes | None = None,
    outliers: Array | None = None,
    clusters: Array | None = None,
) -> Axes:
    """Residuals against x, within twice the noise's standard deviation."""
    ax, x, reach = or_new(ax), placed(residuals[0], zero), 2 * noise[1]
    label = "± 2 sd of the noise" + " within a cluster" * (clusters is not None)
    shade = {"color": BLUE, "alpha": 0.18, "linewidth": 0, "label": label}
    ax.fill_between(placed(noise[0], zero), -reach, reach, **shade)  # type: ignore[arg-type]
    ax.axhline(0, color=BLUE, linewidth=1)
    _points(ax, x, residuals[1], outliers, np.append(-reach, reach))
    _clusters(ax, x, residuals[1], clusters)
    scale_x(ax, residuals[0], log_x, zero)
    ax.legend(frameon=False)
    return tidy(ax, *labels)


def plot_criterion(
    candidates: Array, scores: Array, best: float, parameter: str, criterion: str, ax: Axes | None
) -> Axes:
    """A criterion along λ or the number of knots, with the choice marked."""
    ax = or_new(ax)
    if parameter == "lam":
        near = (candidates > best / 1e4) & (candidates < best * 1e3)  # far scores dwarf the minimum
        ax.semilogx(candidates[near], scores[near], color=BLUE)
    else:
        ax.plot(candidates, scores, "o-", color=BLUE, markersize=4)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.axvline(best, color=ORANGE, linestyle="--", label=f"chosen: {best:.3g}")
    ax.legend(frameon=False)
    return tidy(ax, "λ" if parameter == "lam" else "knots", criterion.upper())
