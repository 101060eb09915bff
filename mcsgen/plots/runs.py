"""The figures of a training run."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mcsgen.arrays import Array
from mcsgen.plots.figures import BLUE, ORANGE, panels, scatter, tidy


def loss_figure(histories: Mapping[str, Sequence[Any]]) -> Figure:
    """For each training stage, its losses and its relative gap by step."""
    figure, axes = panels(2 * len(histories), columns=2)
    for (stage, history), left, right in zip(histories.items(), axes[::2], axes[1::2], strict=True):
        left.plot(
            [row["step"] for row in history], [row["loss"] for row in history], ".-", color=BLUE
        )
        for name, label, colour in (
            ("relative_gap", "relative gap", BLUE),
            ("jaccard", "1 − Jaccard", ORANGE),
        ):
            if rows := [row for row in history if name in row]:
                errors = [1 - row[name] if name == "jaccard" else row[name] for row in rows]
                right.plot([row["step"] for row in rows], errors, ".-", color=colour, label=label)
                right.legend(frameon=False)
        right.set_yscale("log")
        tidy(left, "step", "loss", f"{stage} stage")
        tidy(right, "step", "error against the exact solution", f"{stage} stage")
    return figure


def comparison_figure(
    data: tuple[Array, Array], labels: tuple[str, str], pairs: Mapping[str, tuple[Any, Any]],
    with_bands: bool,
) -> Figure:  # fmt: skip
    """A panel for each titled pair of bands, the exact one first and the generator's second."""
    figure, axes = panels(len(pairs))
    for ax, (title, pair) in zip(axes, pairs.items(), strict=True):
        scatter(ax, *data)
        styles = (("exact", BLUE, "-"), ("generator", ORANGE, "--"))
        for band, (name, colour, line) in zip(pair, styles, strict=True):
            ax.plot(band.x, band.fit, line, color=colour, label=name)
            if with_bands:
                ax.fill_between(
                    band.x, band.lower, band.upper, color=colour, alpha=0.2, linewidth=0
                )
                ax.plot(
                    band.x, np.array([band.lower, band.upper]).T, line, color=colour, linewidth=0.6
                )
        tidy(ax, *labels, title)
    axes[0].legend(frameon=False)
    return figure
