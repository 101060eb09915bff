"""Draws the docs' pictures of the studies, from the tables that those wrote.

python scripts/draw_studies.py [FOLDER]    # by default outputs/paper
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from draw_docs import DOCS, save
from matplotlib import pyplot

from mcsgen.plots import BLUE, GREY, ORANGE, tidy


def read(path):
    """The first Markdown table in a file."""
    lines = [line for line in path.read_text("utf-8").split("\n\n")[0].splitlines() if line]
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    table = pd.DataFrame(rows)
    return table.rename(columns=dict(enumerate(header))).loc[:, lambda t: ~t.columns.duplicated()]


def draw_coverage(name, rows):
    """A line of dots for each kind of interval, with a dot for each setting."""
    _, ax = pyplot.subplots(figsize=(7.5, 0.9 + 0.38 * len(rows)), layout="constrained")
    for at, (label, values) in enumerate(rows.items()):
        spread = np.random.default_rng(0).uniform(-0.2, 0.2, len(values))
        colour = ORANGE if label.startswith("the paper's band") else BLUE
        ax.scatter(values.astype(float), at + spread, 16, colour, alpha=0.7, linewidths=0)
    ax.axvline(0.95, color=GREY, linewidth=0.8)
    ax.set_yticks(range(len(rows)), rows)
    ax.invert_yaxis()
    tidy(ax, "coverage of 95% intervals; a dot is one setting", "")
    save(DOCS / "images" / f"{name}.png")


def draw_comparison(table):
    _, ax = pyplot.subplots(figsize=(6, 4.4), layout="constrained")
    ours = table["method"].isin(["posterior", "default", "adaptive"])
    ax.barh(table["method"], table.iloc[:, 1].astype(float), color=np.where(ours, BLUE, "0.7"))
    ax.axvline(1, color=GREY, linewidth=0.8)
    ax.invert_yaxis()
    tidy(ax, "error over that of the paper's method, MSS", "")
    save(DOCS / "images" / "comparison.png")


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "outputs/paper")
    names = "pointwise", "step", "untuned"
    paper = pd.concat(read(folder / f"band_coverage/{name}.md") for name in names)
    designs = {name: read(folder / f"designs/{name}.md") for name in ("ic50", "uneven_noise")}
    others = read(folder / "designs/other_intervals.md")
    draw_coverage(
        "coverage",
        {
            "the paper's band, on its curves": paper.iloc[:, 3],
            "the default band, on those": paper.iloc[:, 4],
            "with noise that varies": designs["uneven_noise"]["coverage"],
            "an IC50": designs["ic50"]["coverage"],
            "an ED50": others["ED50"],
            "an unknown's reading": others["reading"],
            "a slope": others["slope"],
        },
    )
    tables = {path.stem: read(path) for path in (folder / "responses").glob("*.md")}
    draw_coverage(
        "responses",
        {
            "counts and proportions": tables["family_bands"]["coverage"],
            "robust, with outliers": tables["outliers"]["its coverage"],
            "quantiles": tables["quantiles"]["coverage"],
        },
    )
    draw_comparison(read(folder / "comparison/summary.md"))
