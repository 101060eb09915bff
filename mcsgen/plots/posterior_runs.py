"""The figures of a posterior generator's run, each beside the exact default fit."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from mcsgen.arrays import Array
from mcsgen.plots.figures import BLUE, GREY, ORANGE, panels, scatter, tidy

RATIOS = {"rmse_ratio": ("RMSE", ORANGE, "o"), "score_ratio": ("interval score", BLUE, "s")}
COVERAGES = {"coverage": ("generator", ORANGE, "o"), "exact_coverage": ("default fit", BLUE, "s")}
PANELS = ((RATIOS, "over the default fit's", 1.0), (COVERAGES, "coverage of the 95% band", 0.95))


class Example(NamedTuple):
    """One data set. Each band holds the curve and its two limits on `grid`."""

    family: str
    x: Array
    y: Array
    truth: Array
    grid: Array
    generator: Array
    default: Array


def history_figure(rows: Sequence[Mapping[str, Any]], kept: int) -> Figure:
    """The loss and the validation against steps, with the best step."""
    figure, (loss, *axes) = panels(3)
    loss.plot([row["step"] for row in rows], [row["loss"] for row in rows], ".-", color=ORANGE)
    tidy(loss, "step", "loss", "training")
    rows = [row for row in rows if "coverage" in row]
    for ax, (series, title, level) in zip(axes, PANELS, strict=True):
        for key, (label, colour, _) in series.items():
            steps, values = [row["step"] for row in rows], [row[key] for row in rows]
            ax.plot(steps, values, ".-", color=colour, label=label)
        ax.axhline(level, color=GREY, linestyle=":")
        ax.axvline(kept, color=GREY, linewidth=0.8, label="best checkpoint")
        tidy(ax, "step", title, "validation").legend(frameon=False)
    return figure


def family_figure(rows: Sequence[Mapping[str, Any]]) -> Figure:
    """The test figures for each family of curves."""
    figure, axes = panels(2)
    figure.set_size_inches(9, 1.6 + 0.22 * len(rows))
    for ax, (series, title, level) in zip(axes, PANELS, strict=True):
        for key, (label, colour, marker) in series.items():
            ax.plot([row[key] for row in rows], range(len(rows)), marker, color=colour, label=label)
        ax.set_yticks(range(len(rows)), [row["family"] for row in rows], parse_math=False)
        ax.axvline(level, color=GREY, linestyle=":")
        tidy(ax, title, "").legend(
            frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1)
        )
    return figure


def example_figure(examples: Sequence[Example]) -> Figure:
    """Some test sets with both bands."""
    figure, axes = panels(len(examples))
    for ax, one in zip(axes, examples, strict=True):
        scatter(ax, one.x, one.y)
        ax.fill_between(one.grid, *one.generator[1:], color=ORANGE, alpha=0.25, linewidth=0)
        ax.plot(one.grid, one.generator[0], color=ORANGE, label="generator")
        ax.plot(one.grid, one.default[1], color=BLUE, linewidth=0.8, label="default band")
        ax.plot(one.grid, one.default[2], color=BLUE, linewidth=0.8)
        ax.plot(one.x, one.truth, "k--", linewidth=0.8, label="truth, at the rows")
        tidy(ax, "x", "y", one.family)
    axes[0].legend(frameon=False, fontsize="small")
    return figure
