"""The figures of a run on a screen."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcsgen.plots.figures import GREY, ORANGE, panels, tidy

PANELS = (
    ("loss", "loss", "training", None),
    ("rmse_ratio", "RMSE over the best baseline's", "validation curves", 1.0),
    ("coverage", "coverage of the 95% band", "simulated curves", 0.95),
)


def history_figure(rows: Sequence[Mapping[str, Any]], kept: int) -> Figure:
    """The loss and the validation against steps, with the best step."""
    figure, axes = panels(len(PANELS))
    for ax, (key, label, title, level) in zip(axes, PANELS, strict=True):
        points = [(row["step"], row[key]) for row in rows if key in row]
        ax.plot(*zip(*points, strict=True), ".-", color=ORANGE)
        ax.axvline(kept, color=GREY, linewidth=0.8, label="best checkpoint")
        if level:
            ax.axhline(level, color=GREY, linestyle=":")
        tidy(ax, "step", label, title)
    axes[0].legend(frameon=False)
    return figure


def baseline_figure(ratios: Mapping[str, tuple[float, float]]) -> Figure:
    """The generator's RMSE over each baseline's, with two standard errors."""
    figure, (ax,) = panels()
    figure.set_size_inches(6, 2.4)
    values, errors = zip(*ratios.values(), strict=True)
    ax.errorbar(values, list(ratios), xerr=[2 * error for error in errors], fmt="o", color=ORANGE)
    ax.axvline(1, color=GREY, linestyle=":")
    ax.margins(y=0.2)
    tidy(ax, "the generator's RMSE over theirs, on unseen curves", "")
    return figure


def share_scale(axes: Sequence[Axes]) -> None:
    """One range of y and one legend, so that noise does not look like a response."""
    limits = [limit for ax in axes for limit in ax.get_ylim()]
    for ax in axes:
        ax.set_ylim(min(limits), max(limits))
        if ax is not axes[-1] and (legend := ax.get_legend()):
            legend.remove()
