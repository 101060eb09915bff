"""The figures of `mcsgen fit`: a panel for each group."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

from mcsgen.commands import outputs
from mcsgen.commands.report import Report
from mcsgen.commands.summary import Outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 48


def curves(reports: list[Report], ax: "Axes") -> None:
    """The data, and each curve with its band."""
    from mcsgen.plots import add_quantiles

    reports[0].fit.plot(ax, reports[0].drawn)
    if len(reports) > 1:
        add_quantiles(ax, {report.quantile: report.drawn for report in reports})


def residuals(reports: list[Report], ax: "Axes") -> None:
    """Those of the middle curve."""
    reports[len(reports) // 2].fit.plot_diagnostics(ax)


def save(outcome: Outcome, path: str, draw: Callable[[list[Report], "Axes"], None]) -> None:
    """Write a figure whose panels `draw` fills."""
    from mcsgen import plots

    groups: dict[str | None, list[Report]] = {}
    for report in outcome.reports.values():
        groups.setdefault(report.group, []).append(report)
    if len(groups) > MOST_PANELS:
        warnings.warn(
            f"The plot shows the first {MOST_PANELS} of {len(groups)} groups.", stacklevel=1
        )
    count = min(len(groups), MOST_PANELS)
    figure, axes = plots.panels(count, columns=2 if count == 4 else max(3, round(count**0.5)))
    for ax, (name, reports) in zip(axes, groups.items(), strict=False):
        draw(reports, ax)
        title = ": ".join(filter(None, (outputs.printable(name or ""), ax.get_title())))
        ax.set_title(title, parse_math=False, fontsize="medium")
        if ax is not axes[0] and (legend := ax.get_legend()):
            legend.remove()
    plots.save_figure(figure, path, dpi=300 if count == 1 else 150)
