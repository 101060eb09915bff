"""A screen from its file to its table, against a logistic fit of each curve by SciPy."""

import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit
from scipy.special import expit
from start import seconds
from timing import Row

from mcsgen.simulation.screen import simulated_screen


def logistic_fits(path: str, groups: list[str]) -> None:
    """Four parameters for each curve, with no intervals."""

    def logistic(
        x: np.ndarray, top: float, bottom: float, middle: float, slope: float
    ) -> np.ndarray:
        return bottom + (top - bottom) * expit(slope * (middle - x))

    warnings.simplefilter("ignore")
    for _, rows in pd.read_csv(path).query("dose > 0").groupby(groups):
        x, y = np.log(rows["dose"].to_numpy()), rows["viability"].to_numpy()
        with suppress(RuntimeError):  # it did not converge
            curve_fit(logistic, x, y, [y.max(), y.min(), x.mean(), 1])


def rows() -> Iterator[Row]:
    """On MCSGEN_SCREEN, with columns line, drug, dose and viability; or on a simulated one."""
    with tempfile.TemporaryDirectory() as folder:
        path, groups = os.environ.get("MCSGEN_SCREEN"), ["line", "drug"]
        if path is None:
            path, groups = f"{folder}/screen.csv", ["compound"]
            simulated_screen().table.to_csv(path, index=False)
        fit = ["-m", "mcsgen", "fit", path, "--x=dose", "--y=viability", "--log-x"]
        fit += ["--effective-dose=50", f"--table={folder}/t.csv", *(f"--group={g}" for g in groups)]
        theirs = seconds(__file__, path, *groups, OMP_NUM_THREADS="1")
        for cores, name in (("1", "one core"), ("2", "two cores")):
            ours = seconds(*fit, "--jobs", cores, MCSGEN_NUM_THREADS="1", OMP_NUM_THREADS="1")
            work = f"{len(pd.read_csv(Path(folder, 't.csv'))):,} curves with ED50 intervals, {name}"
            yield Row(work, ours, "SciPy's `curve_fit` of a logistic, one core", theirs)


if __name__ == "__main__":
    logistic_fits(sys.argv[1], sys.argv[2:])
