"""The RMSE of the default and the adaptive fit over that of the paper's method."""

import warnings

import numpy as np
from scipy.stats import gmean
from study import SEED, Study, markdown

from mcsgen import MonotoneSpline
from mcsgen.simulation.paper import SETTINGS, simulate

FITS = ({"lam": "gcv", "noise": "constant"}, {}, {"penalty": "adaptive"})


def rmse(curve: str, sigma: float, repetitions: int) -> list[float]:
    """The mean RMSE of each fit."""
    found = []
    for repetition in range(repetitions):
        x, y, truth = simulate(
            curve, 100, sigma, [SEED, SETTINGS.index((curve, sigma)), repetition]
        )
        fits = (MonotoneSpline(direction="increasing", **options).fit(x, y) for options in FITS)
        found.append([np.sqrt(np.mean((fit.predict(x) - truth(x)) ** 2)) for fit in fits])
    return np.mean(found, axis=0).tolist()


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)  # noisy data now and then run the wrong way
    study = Study("adaptive_accuracy", __doc__)
    found = np.array(
        list(study.cells(rmse, [(*each, 2 if study.quick else 500) for each in SETTINGS]).values())
    )
    ratios = found[:, 1:] / found[:, :1]
    rows = [
        [*setting, f"{base:.4f}", *(f"{ratio:.3f}" for ratio in pair)]
        for setting, base, pair in zip(SETTINGS, found[:, 0], ratios, strict=True)
    ]
    rows.append(["geometric mean", "", "", *(f"{ratio:.3f}" for ratio in gmean(ratios))])
    study.write(
        "accuracy", markdown(["curve", "σ", "RMSE of GCV, uniform", "default", "adaptive"], rows)
    )


if __name__ == "__main__":
    main()
