"""The terms of an additive model, a panel each."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcsgen.arrays import Array
from mcsgen.plots.figures import BLUE, scatter, tidy
from mcsgen.plots.x_axis import placed, scale_x

MOST_TICKS = 24
LONGEST_LABEL = 18


class Panel(NamedTuple):
    """One term."""

    name: str
    title: str
    band: Any
    residuals: tuple[Array, Array]  # x, or the places of levels, and the term plus the residual
    levels: bool
    special: "Panel | None" = None  # the levels beside a curve


def term_columns(count: int) -> int:
    """How many panels stand in a row."""
    return 2 if count == 4 else min(count, max(3, round(count**0.5)))


def _new_axes(count: int) -> list[Axes]:
    from matplotlib import pyplot

    columns = term_columns(count)
    rows = -(-count // columns)
    figure = pyplot.figure(figsize=(max(3.9 * columns, 6), 3.1 * rows + 0.4), layout="constrained")
    return [figure.add_subplot(rows, columns, at + 1) for at in range(count)]


def _draw_curve(ax: Axes, panel: Panel, limits: Array) -> None:
    band, (x, heights) = panel.band, panel.residuals
    scatter(ax, placed(x, None), heights)
    at = placed(band.x, None)
    ax.fill_between(at, *limits, color=BLUE, alpha=0.3, linewidth=0, zorder=2)
    ax.plot(at, band.fit, color=BLUE, linewidth=1.8)
    scale_x(ax, x, False, None)


def _named(level: Any) -> str:
    if isinstance(level, float):
        return "missing" if np.isnan(level) else f"{level:.10g}"
    return str(level)


def _draw_levels(ax: Axes, panel: Panel, limits: Array) -> None:
    band, (x, heights) = panel.band, panel.residuals
    scatter(ax, x + np.random.default_rng(0).uniform(-0.25, 0.25, len(x)), heights)
    at = np.arange(len(band.x))
    ax.bar(at, limits[1] - limits[0], 0.7, limits[0], color=BLUE, alpha=0.3, zorder=2)
    ax.hlines(band.fit, at - 0.35, at + 0.35, color=BLUE, linewidth=1.8)
    ticks = at[:: -(-len(at) // MOST_TICKS)]
    labels = ["".join(filter(str.isprintable, _named(level))) for level in band.x[ticks]]
    labels = [f"{t[: LONGEST_LABEL - 1]}…" if len(t) > LONGEST_LABEL else t for t in labels]
    upright = len(labels) * (max(map(len, labels)) + 1) <= 36
    ax.set_xticks(ticks, labels, parse_math=False, rotation=0 if upright else 90)


def _seen(panel: Panel) -> Array:
    """The fit and its limits where nearly all rows lie; a lone row's would flatten every panel."""
    band = panel.band
    found = np.array([band.fit, band.lower, band.upper])
    if panel.levels:
        return np.asarray(found if len(band.x) < MOST_TICKS else found[:1]).ravel()
    x, rows = band.x, np.sort(panel.residuals[0])
    low, high = rows[len(rows) // 100], rows[-1 - len(rows) // 100]
    return np.append(
        found[:, (x >= low) & (x <= high)], found[0, x.searchsorted(low).clip(0, len(x) - 1)]
    )


def _height(panels: Sequence[Panel], trim: bool) -> tuple[float, float]:
    """One range for all panels, so that the terms can be compared."""
    panels = [*panels, *filter(None, (panel.special for panel in panels))]
    rows = [np.quantile(p.residuals[1], [0.05, 0.95] if trim else [0, 1]) for p in panels]
    low, high, curves = np.min(rows), np.max(rows), np.concatenate([*map(_seen, panels)])
    span = (high - low) or 1.0
    low, high = np.clip([min(low, curves.min()), max(high, curves.max())], low - span, high + span)
    return low - 0.05 * span, high + 0.05 * span


def plot_terms(
    panels: Sequence[Panel], y_label: str, axes: Sequence[Axes] | None = None, trim: bool = False
) -> Figure:
    """Each term with its band and partial residuals. With `trim`, far residuals are out of view."""
    axes = _new_axes(len(panels)) if axes is None else list(np.ravel(cast(Any, axes)))
    if len(axes) < len(panels):
        raise ValueError(
            f"axes has {len(axes)} panel(s); give one for each of {len(panels)} terms."
        )
    low, high = _height(panels, trim)
    for ax, panel in zip(axes, panels, strict=False):
        limits = np.clip([panel.band.lower, panel.band.upper], low, high)  # they may be infinite
        (_draw_levels if panel.levels else _draw_curve)(ax, panel, limits)
        ax.set_ylim(low, high)
        tidy(ax, "".join(filter(str.isprintable, panel.name)), y_label, panel.title)
        if special := panel.special:
            beside = ax.inset_axes((1.02, 0, min(0.12 * len(special.band.x), 0.4), 1), sharey=ax)
            _draw_levels(
                beside, special, np.clip([special.band.lower, special.band.upper], low, high)
            )
            beside.tick_params(left=False, labelleft=False)
            beside.tick_params("x", rotation=90)
            beside.spines[["left", "top", "right"]].set_visible(False)
    return cast(Figure, axes[0].figure)
