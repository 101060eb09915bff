"""The five tables of L₁, L₂ and L∞ distances to the true curve, beside the paper's."""

import csv
import warnings
from pathlib import Path

import numpy as np
from competitors import METHODS, REIMPLEMENTED
from scipy.stats import gmean, rankdata
from study import SEED, Study, markdown

from mcsgen.simulation.paper import SETTINGS, simulate

CHECKED = ("SS", "MSS", "LOESS", "isotonic")  # defined exactly, so they should match the paper


def distances(curve: str, sigma: float, method: str, repetitions: int) -> list[list[float]]:
    """The mean and the standard error of each distance. Every method meets the same data."""
    found = []
    for repetition in range(repetitions):
        x, y, truth = simulate(
            curve, 100, sigma, [SEED, SETTINGS.index((curve, sigma)), repetition]
        )
        x, y = np.sort(x), y[np.argsort(x)]
        error = np.abs(METHODS[method](x, y) - truth(x))
        found.append([error.mean(), np.sqrt(np.mean(error**2)), error.max()])
    return np.array([np.mean(found, 0), np.std(found, 0, ddof=1) / np.sqrt(repetitions)]).T.tolist()


def published() -> dict[tuple[str, float, str], np.ndarray]:
    """The paper's means and standard errors, (3, 2) for each cell."""
    with Path(__file__).with_name("published_distances.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    return {
        (row[0], float(row[1]), row[2]): np.array(row[3:], dtype=float).reshape(3, 2)
        for row in rows
    }


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)  # noisy data now and then run the wrong way
    study = Study("comparison", __doc__)
    settings, repetitions = (SETTINGS[:1], 2) if study.quick else (SETTINGS, 100)
    cells = study.cells(
        distances, [(*each, method, repetitions) for each in settings for method in METHODS]
    )
    found = np.reshape(list(cells.values()), (len(settings), len(METHODS), 3, 2))
    paper, ranks, names = published(), rankdata(found[..., 0], "min", axis=1), list(METHODS)
    labels = [f"{name}†" if name in REIMPLEMENTED else name for name in names]

    tables, apart = [], {}
    for curve in dict.fromkeys(curve for curve, _ in settings):
        rows = []
        for at, m in (
            (at, m)
            for at, each in enumerate(settings)
            if each[0] == curve
            for m in range(len(names))
        ):
            ours, theirs = found[at, m], paper.get((*settings[at], names[m]))
            shown = [
                f"{mean:.4f} ({se:.4f}) [{rank}]"
                for (mean, se), rank in zip(ours, ranks[at, m], strict=True)
            ]
            rows.append(
                [
                    settings[at][1],
                    labels[m],
                    *shown,
                    "" if theirs is None else ", ".join(f"{v:.3g}" for v in theirs[:, 0]),
                ]
            )
            if theirs is not None and names[m] in CHECKED:
                z = (ours[:, 0] - theirs[:, 0]) / np.hypot(ours[:, 1], theirs[:, 1])
                apart |= {
                    (*settings[at], names[m], norm): value
                    for norm, value in zip(("L₁", "L₂", "L∞"), z, strict=True)
                }
        tables.append(
            f"## {curve}\n\n"
            + markdown(["σ", "method", "L₁ / n", "L₂ / √n", "L∞", "the paper's three"], rows)
        )
    study.write("tables", "\n".join(tables))

    relative = found[:, :, 1, 0] / found[:, names.index("MSS"), None, 1, 0]
    rows = [
        [
            labels[m],
            f"{gmean(relative[:, m]):.3f}",
            f"{relative[:, m].max():.2f}",
            f"{ranks[:, m, 1].mean():.1f}",
            (ranks[:, m, 1] == 1).sum(),
        ]
        for m in np.argsort(gmean(relative))
    ]
    header = ["method", "RMSE over MSS's, geometric mean", "worst", "mean rank", "settings won"]
    far = [f"{key}: {value:+.1f}" for key, value in apart.items() if abs(value) > 3]
    verdict = (
        f"{len(far)} of {len(apart)} checked figures lie over 3 standard errors from the paper"
    )
    study.write("summary", f"{markdown(header, rows)}\n{'; '.join([verdict, *far])}.\n")


if __name__ == "__main__":
    main()
