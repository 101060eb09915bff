"""A generator that is trained on a screen, beside the zoo's. Time it with --jobs 1.

On simulated screens it is judged against the true curves of new compounds. If MCSGEN_SCREEN gives
the path of a real one, with the columns line, drug, dose, replicate and viability, it is judged by
that screen's held-out replicates too.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scoring import SEED, Study, holds, markdown

from mcsgen import PosteriorSpline
from mcsgen.simulation.screen import DOSES, simulated_screen

KEYS = "data.x=dose data.y=viability data.replicate=replicate data.log_x=true logger=none"
QUICK = "trainer.max_steps=2 data.test=0.05 data.validation=0.05"


def _trained(study: Study, name: str, table: Path, keys: str) -> tuple[Path, float]:
    """The run's folder, and the seconds that its command took."""
    folder, start = study.folder / name, time.perf_counter()
    keys = f"experiment=screen {KEYS} {keys} {QUICK * study.quick} resume=false"
    command = [sys.executable, "-m", "mcsgen.training", *keys.split()]
    subprocess.run([*command, f"data.path={table}", f"output_dir={folder}"], check=True)
    return folder, time.perf_counter() - start


def _dose_at(truth: Any, level: float) -> float:
    return brentq(lambda dose: truth(dose) - level, 0, DOSES[-1])


def _against(truth: Any, fit: PosteriorSpline) -> list[float]:
    """The mean square and coverage at the doses; whether the IC50 and the ED50 are covered."""
    band, (top, bottom) = fit.confidence_band(DOSES), truth(DOSES[[0, -1]])
    found = [np.mean((band.fit - truth(DOSES)) ** 2), holds(band, truth(DOSES)).mean()]
    for reached, level, (lower, upper) in (
        (bottom < 50, 50, fit.inverse_interval(50)),
        (top - bottom > 20, (top + bottom) / 2, fit.effective_dose_interval(50)),
    ):
        found.append(lower <= _dose_at(truth, level) <= upper if reached else np.nan)
    return [*found, np.mean(band.upper - band.lower)]


def simulated(study: Study, curves: int, replicates: int) -> list[float]:
    """The RMSE and the band's width are over the zoo's."""
    warnings.simplefilter("ignore")
    name = f"simulated-{curves}-{replicates}"
    simulated_screen(curves, replicates, SEED).table.to_csv(
        path := study.folder / f"{name}.csv", index=False
    )
    folder, seconds = _trained(study, name, path, f"data.group=compound seed={SEED}")
    table, truth = simulated_screen(20 if study.quick else 1500, replicates, SEED + 1)
    found = []
    for generator in (folder, "posterior"):
        model = PosteriorSpline(generator, "decreasing", log_x=True)
        fits = model.fit_groups(table.dose, table.viability, table.compound)
        found.append(np.nanmean([_against(truth[key], fit) for key, fit in fits.items()], axis=0))
    ours, zoos = found
    return [np.sqrt(ours[0] / zoos[0]), *ours[1:4], ours[4] / zoos[4], seconds]


def real(study: Study, hold_out: str, seed: int) -> list[float]:
    """The RMSE of each baseline and of the generator; then its ratio to the zoo's."""
    keys = f"data.group=[line,drug] data.hold_out={hold_out} seed={seed}"
    folder, seconds = _trained(
        study, f"real-{hold_out}-{seed}", Path(os.environ["MCSGEN_SCREEN"]), keys
    )
    metrics = json.loads((folder / "metrics.json").read_text())
    errors = {row["baseline"]: row["rmse"] for row in metrics["by_baseline"]}
    return [*errors.values(), metrics["rmse"], metrics["rmse"] / errors["posterior"], seconds]


def speed(study: Study) -> list[float]:
    """Seconds for every curve's band at 200 points: in one batch, and one at a time by the zoo."""
    warnings.simplefilter("ignore")
    table, seconds = pd.read_csv(os.environ["MCSGEN_SCREEN"]), []
    for generator in (study.folder / f"real-null-{SEED}", "posterior"):
        model = PosteriorSpline(generator, log_x=True)
        model.fit(table.dose[:33], table.viability[:33])
        start = time.perf_counter()
        for fit in model.fit_groups(table.dose, table.viability, table[["line", "drug"]]).values():
            fit.confidence_band()
        seconds.append(time.perf_counter() - start)
    return [*seconds, seconds[1] / seconds[0]]


def _table(study: Study, header: str, work: Any, keys: list[tuple]) -> None:
    bound: Any = partial(work, study)
    bound.__name__ = work.__name__
    rows = [[*key, *(f"{v:.3g}" for v in row)] for key, row in study.cells(bound, keys).items()]
    study.write(work.__name__, markdown(header.split(";"), rows))


def main() -> None:
    study = Study("screen", __doc__)
    header = "curves;replicates;RMSE;band covers;IC50 covered;ED50 covered;width;seconds to train"
    _table(study, header, simulated, [(20, 2)] if study.quick else [(500, 2), (500, 1), (40, 2)])
    if "MCSGEN_SCREEN" in os.environ:
        header = (
            "held out;seed;default;zoo;isotonic;logistic;trained;over the zoo's;seconds to train"
        )
        _table(
            study, header, real, [(unit, SEED + at) for unit in ("null", "line") for at in (0, 1)]
        )
        _table(study, "seconds;the zoo's;ratio", speed, [()])


if __name__ == "__main__":
    main()
