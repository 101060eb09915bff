"""The default fit on real curves: cross-validated error beside three peers, and every plot.

The folder holds CSV files with the columns x, y and perhaps weights, and an index.json that gives
each one's kind ("curve"), family, log_x and direction. It may hold a screen too, as
sarcoma_screen.csv with the columns line, drug, dose, replicate and viability.
"""

import json
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import peers
from matplotlib.figure import Figure
from scoring import Study, markdown, streams

from mcsgen import BareSpline
from mcsgen.arrays import Array
from mcsgen.curves.axis import Axis

PEERS = {"isotonic": peers.isotonic, "pyGAM": peers.pygam, "paper": peers.paper}
FOLDS, SCREENED, A_SHEET = 10, 600, 16


def _curve(folder: Path, name: str) -> tuple[Array, Array, Array, dict[str, Any]]:
    """x, y, the weights, and the arguments that a user would give."""
    entry, table = json.loads((folder / "index.json").read_text())[name], pd.read_csv(folder / name)
    weights = table.get("weights", pd.Series(1.0, table.index))
    options = {key: entry[key] for key in ("family", "log_x", "direction")}
    return *(column.to_numpy(float) for column in (table.x, table.y, weights)), options


def held_out(folder: Path, name: str, method: str) -> list[float]:
    """Each row's weighted squared error, from the fit without its fold."""
    warnings.simplefilter("ignore")
    x, y, weights, options = _curve(folder, name)
    scaled, found = Axis.for_values(x, options["log_x"]).encode(x), np.empty(len(x))
    fold = np.argsort(np.argsort(x, kind="stable")) % FOLDS
    for held in (fold == each for each in np.unique(fold)):
        if method == "default":
            fit = BareSpline(**options).fit(x[~held], y[~held], weights[~held])
            found[held] = fit.predict(x[held])
        else:
            sign = 1 if options["direction"] == "increasing" else -1
            found[held] = PEERS[method](scaled[~held], y[~held], weights[~held], sign)(scaled[held])
    return (weights * (y - found) ** 2 / weights.mean()).tolist()


def screen(folder: Path, method: str, count: int) -> float:
    """The RMSE with which the fit to one replicate predicts the mean of the other two."""
    table = pd.read_csv(folder / "sarcoma_screen.csv")
    wells = table.pivot_table("viability", ["line", "drug", "dose"], "replicate")
    whole = [rows for _, rows in wells.dropna().groupby(["line", "drug"]) if len(rows) == 11]
    squares = []
    for index in next(streams(1, "screen")).permutation(len(whole))[:count]:
        x, (y, *others) = whole[index].index.get_level_values("dose"), whole[index].to_numpy().T
        x = np.log10(x.to_numpy())
        if method == "default":
            y = BareSpline(direction="decreasing").fit(x, y).predict(x)
        elif method in PEERS:
            y = PEERS[method](x, y, None, -1)(x)
        squares.append(np.mean((y - np.mean(others, axis=0)) ** 2))
    return float(np.sqrt(np.mean(squares)))


def _sheet(folder: Path, names: list[str]) -> Figure:
    warnings.simplefilter("ignore")
    figure = Figure((18, 13), layout="constrained")
    for place, name in enumerate(names, 1):
        x, y, weights, options = _curve(folder, name)
        fit = BareSpline(**options).fit(x, y, weights)
        found = "".join(f", {finding.kind}" for finding in fit.diagnostics_)
        ax = fit.plot(figure.add_subplot(4, 4, place))
        ax.set_title(f"{name}: {fit.df_:.1f} df, {fit.noise_.kind}{found}", size=10)
    return figure


def _named(work: Any, folder: Path) -> Any:
    bound: Any = partial(work, folder)
    bound.__name__ = work.__name__
    return bound


def main() -> None:
    study = Study("real", __doc__, folder="of the data")
    folder = Path(study.arguments.folder)
    index = json.loads((folder / "index.json").read_text())
    names = [name for name, entry in index.items() if entry["kind"] == "curve"]
    names = names[:1] if study.quick else names
    methods = ["default", *PEERS]
    found = study.cells(_named(held_out, folder), [(n, m) for n in names for m in methods])
    rows, ratios = [], []
    for name in names:
        ours, *theirs = (np.array(found[name, method]) for method in methods)
        best = min(theirs, key=np.mean)
        ratios.append(np.sqrt(ours.mean() / best.mean()))
        excess = ours - 1.25**2 * best
        z = excess.mean() / (excess.std(ddof=1) / np.sqrt(len(excess)))
        errors = (f"{np.sqrt(each.mean()):.3g}" for each in (ours, *theirs))
        rows.append([name, len(ours), *errors, f"{ratios[-1]:.2f}", f"{z:.1f}" if z > 0 else ""])
    header = ["curve", "rows", *methods, "over the best peer", "standard errors over 1.25"]
    study.write(
        "curves", f"{markdown(header, rows)}\nThe median ratio is {np.median(ratios):.3f}.\n"
    )
    for start in range(0, len(names), A_SHEET):
        study.figure(
            f"sheet-{1 + start // A_SHEET}", _sheet(folder, names[start : start + A_SHEET])
        )
    if (folder / "sarcoma_screen.csv").exists():
        count = 2 if study.quick else SCREENED
        keys = [(method, count) for method in ("readings", "default", "isotonic", "paper")]
        errors = study.cells(_named(screen, folder), keys)
        study.write(
            "screen", markdown(["", "RMSE"], [[k[0], f"{e:.4f}"] for k, e in errors.items()])
        )


if __name__ == "__main__":
    main()
