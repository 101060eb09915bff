"""Draws the docs' pictures of the studies, from the tables that those wrote.

python scripts/draw_studies.py [FOLDER]    # by default outputs/paper
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from draw_docs import DOCS, save
from matplotlib import pyplot

from mcsgen.plots import BLUE, GREY, ORANGE, tidy

FOLDER = Path(sys.argv[1] if sys.argv[1:] else "outputs/paper")
COVERAGE = "coverage of 95% intervals; a dot is one setting"


def read(name):
    """The first Markdown table in a file."""
    lines = (FOLDER / f"{name}.md").read_text("utf-8").split("\n\n")[0].splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    table = pd.DataFrame(rows)
    return table.rename(columns=dict(enumerate(header))).loc[:, lambda t: ~t.columns.duplicated()]


def dots(ax, rows, label=COVERAGE, mark=0.95, others=()):
    """A line of dots for each row. Those whose names hold one of `others` are for contrast."""
    for at, (name, values) in enumerate(rows.items()):
        spread = np.random.default_rng(0).uniform(-0.2, 0.2, len(values))
        colour = ORANGE if any(other in name for other in others) else BLUE
        size, alpha = (16, 0.7) if len(values) < 1000 else (4, 0.3)
        ax.scatter(np.array(values, float), at + spread, size, colour, alpha=alpha, linewidths=0)
    ax.axvline(mark, color=GREY, linewidth=0.8)
    ax.set_yticks(range(len(rows)), rows)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    tidy(ax, label, "")


def panels(rows, count=1, **options):
    size = 7.5, 0.9 + 0.38 * rows
    return pyplot.subplots(1, count, figsize=size, layout="constrained", **options)[1]


def coverage():
    paper = pd.concat(read(f"band_coverage/{name}") for name in ("pointwise", "step", "untuned"))
    others = read("designs/other_intervals")
    rows = {
        "the paper's band, on its curves": paper["the paper's band"],
        "the default band, on those": paper["the default band"],
        "with noise that varies": read("designs/uneven_noise")["coverage"],
        "an IC50": read("designs/ic50")["coverage"],
        "an ED50": others["ED50"],
        "an unknown's reading": others["reading"],
        "a slope": others["slope"],
    }
    dots(panels(len(rows)), rows, others=["paper's"])


def accuracy():
    cells = (json.loads(path.read_text()) for path in FOLDER.glob("ordinary/cells/judged*"))
    default, posterior = np.concatenate(list(cells))[:, 0].T
    rows = {
        "random data: the default": default,
        "random data: PosteriorSpline": posterior,
        "real curves: the default": read("real/curves")["over the best peer"],
    }
    dots(ax := panels(4), rows, "error over the best peer's; a dot is one data set", 1)
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:g}")


def responses():
    rows = {
        "counts and proportions": read("responses/family_bands")["coverage"],
        "robust, with outliers": read("responses/outliers")["its coverage"],
        "quantiles": read("responses/quantiles")["coverage"],
    }
    dots(panels(len(rows)), rows)


def dependent():
    names = {"plates": "IC50 of plates", "mean_curves": "subjects", "families": "their counts"}
    rows = {}
    for name, label in (names | {"series": "a series"}).items():
        table = read(f"dependent/{name}")
        rows |= {
            f"{label}, not told": table["plain covers"],
            f"{label}, told": table["ours covers"],
        }
    dots(panels(len(rows)), rows, others=["not told"])


def comparisons():
    names = {"ratio of ED50s": "ED50 ratio", "ratio at one y": "ratio at y", "difference": "band"}
    table = read("comparisons/coverage")
    dots(panels(3), {label: pd.to_numeric(table[name]).dropna() for label, name in names.items()})


def posterior():
    tables = {
        "curves never tuned on": read("posterior/held_out_curve"),
        "the paper's": read("posterior/papers_curves"),
        "lines, roots and waves": read("posterior/plain_curves"),
        "uneven noise": read("posterior/uneven_noise"),
        "100,000 rows": read("posterior/large"),
    }
    left, right = panels(len(tables), 2, sharey=True)
    errors = {name: table["over the default's"] for name, table in tables.items()}
    dots(left, errors, "error over the default fit's", 1)
    dots(right, {name: table["covers"] for name, table in tables.items()}, "coverage at 95%")


def screen():
    real = read("screen/real")
    rows = {"simulated: trained": read("screen/simulated")["RMSE"]} | {
        f"real: {name}": real[name].astype(float) / real["zoo"].astype(float)
        for name in ("trained", "default", "isotonic", "logistic")
    }
    label = "error over that of the zoo's posterior; a dot is one run"
    dots(panels(len(rows)), rows, label, 1, ["default", "isotonic", "logistic"])


def additive():
    peers, (left, right) = read("additive/peers"), panels(3, 2, sharey=True)
    names = "MonotoneGAM", "pyGAM", "boosting"
    dots(left, {name: peers[name] for name in names}, "error", 0, names[1:])
    covers = {name: peers.get(f"{name} covers", []) for name in names}
    dots(right, covers, "coverage at 95%", others=names[1:])


def comparison():
    table = read("comparison/summary")
    _, ax = pyplot.subplots(figsize=(6, 4.4), layout="constrained")
    ours = table["method"].isin(["posterior", "default", "adaptive"])
    ax.barh(table["method"], table.iloc[:, 1].astype(float), color=np.where(ours, BLUE, "0.7"))
    ax.axvline(1, color=GREY, linewidth=0.8)
    ax.invert_yaxis()
    tidy(ax, "error over that of the paper's method, MSS", "")


if __name__ == "__main__":
    of_bands = coverage, responses, dependent, comparisons
    for draw in (*of_bands, accuracy, posterior, screen, additive, comparison):
        draw()
        save(DOCS / "images" / f"study_{draw.__name__}.png")
