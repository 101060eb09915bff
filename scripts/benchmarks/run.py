"""mcsgen and its peers side by side, with a check that their answers agree. Use an idle machine."""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import breakdown
import layer
import numpy as np
import screen
import shapes
import start
from peers import Daqp, Ecos, pygam_fit
from timing import Row, agreement, duration, timed

from mcsgen import MonotoneSpline, fit_many, load_generator
from mcsgen.limits import thread_count
from mcsgen.simulation.paper import simulate
from mcsgen.solvers.cone_choice import cone_solver

LAM, REPLICATES = float(np.exp(-5)), 2000  # the middle of the paper's range of λ
CONE = cone_solver()  # ECOS, or Clarabel where that is not installed
# Runs a command, then prints its peak memory. A child of a large process would inherit its peak.
MEASURED = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6)"
)


def cubic(n: int, count: int = 0) -> tuple[MonotoneSpline, np.ndarray, np.ndarray]:
    """A fit to the cubic at σ = 0.2, its x, and `count` bootstrap responses."""
    x, y, _ = simulate("cubic", n)
    fit = MonotoneSpline(LAM, direction="increasing").fit(x, y)
    return fit, x, fit.predict(x) + np.random.default_rng(1).normal(0, fit.sigma_, (count, n))


def against_ecos(quick: bool) -> Iterator[Row]:
    """Refits and whole bands against 2000 solves by ECOS."""
    for n, solved in ((100, 5),) if quick else ((100, REPLICATES), (5000, 40)):
        fit, x, responses = cubic(n, REPLICATES)
        ecos, scale, answers = Ecos(x, fit.knots_, LAM), REPLICATES / solved, []
        seconds = scale * timed(lambda: answers.append(ecos.solve(responses[:solved])))  # noqa: B023
        ours = fit_many(x, responses[:solved], LAM, direction="increasing").coef
        converged = ~np.isnan(answers[0][:, 0])
        check = agreement(ours[converged], answers[0][converged], 5e-3)
        peer, size = (
            f"{CONE} through cvxpy" + f", scaled from {solved}" * (scale > 1),
            f"n = {n}, J = {len(fit.coef_)}",
        )
        band = timed(partial(fit.confidence_band, resample="parametric", interval="percentile"))
        yield Row(f"The paper's band, {size}", band, peer, seconds, check)
        yield Row("The same", band, f"{CONE}, solver only", scale * ecos.solver_seconds)
        if n == 100:
            refits = timed(partial(fit_many, x, responses, LAM, direction="increasing"))
            yield Row(f"2000 refits, {size}", refits, peer, seconds, check)
            # Nothing of one band is kept for the next, so each costs what a fit's first does.
            yield Row(f"The default band, {size}", timed(fit.confidence_band), peer, seconds)
            exact = fit.confidence_band(interval="percentile", random_state=0)
            for name in ("cubic", "universal"):
                generator = load_generator(name)
                if name == "universal":
                    generator = generator.bind(x, simulate("cubic")[1])
                overlap = generator.confidence_band(LAM, random_state=0).jaccard(exact)
                ours = timed(partial(generator.confidence_band, LAM))
                work = f"Band from the generator `{name}`"
                yield Row(work, ours, peer, seconds, f"Jaccard {overlap:.4f}")
                yield Row("The same", ours, "the paper's band by the exact solver", band)


def against_daqp(n: int) -> Row:
    """`fit_many`, set-up included, against DAQP without its set-up."""
    fit, x, responses = cubic(n, REPLICATES)
    daqp = Daqp(x, fit.knots_, LAM)

    def ours() -> np.ndarray:
        return fit_many(x, responses, LAM, direction="increasing").coef

    return Row(
        f"`fit_many`, 2000 responses, n = {n}, J = {len(fit.coef_)}",
        timed(ours),
        "DAQP, warm",
        timed(lambda: daqp.solve(responses)),
        agreement(ours(), daqp.solve(responses), 1e-4),
    )


def against_pygam(n: int) -> Row:
    """Automatic fits. The methods differ, so both errors against the true curve are shown."""
    x, y, truth = simulate("cubic", n)
    fits = [MonotoneSpline().fit(x, y)]
    seconds = timed(lambda: fits.append(pygam_fit(x, y)))
    ours, theirs = (np.sqrt(np.mean((fit.predict(x) - truth(x)) ** 2)) for fit in fits[:2])
    return Row(
        f"Automatic fit, n = {n:,}",
        timed(lambda: MonotoneSpline().fit(x, y)),
        "pyGAM `gridsearch`",
        seconds,
        f"RMSE {ours:.2g} and {theirs:.2g}",
    )


def with_band_against_pygam() -> Iterator[Row]:
    """What a user does by default, with even noise and with noise that grows tenfold."""
    x, y, truth = simulate("cubic", 100)
    for name, sizes in (("even", 1), ("growing", 10 ** (x / 2))):
        noisy = truth(x) + sizes * (y - truth(x))
        ours = timed(lambda y=noisy: MonotoneSpline().fit(x, y).confidence_band())
        work = f"The default fit and band, n = 100, {name} noise"
        yield Row(work, ours, "pyGAM `gridsearch`", timed(partial(pygam_fit, x, noisy)))


def peak_gigabytes(*arguments: str) -> float:
    """The peak memory of a Python process."""
    command = [sys.executable, "-c", MEASURED, sys.executable, *arguments]
    return float(
        subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()[-1]
    )


def scaling(large: int) -> Iterator[Row]:
    """Ourselves at other sizes."""
    knots, bands = np.linspace(-1, 1, 144), []
    for n in (large, 1000):
        fit = MonotoneSpline(knots=knots).fit(*simulate("cubic", n)[:2])
        bands.append(timed(partial(fit.confidence_band, interval="percentile")))
    yield Row(f"The paper's band, n = {large:,}", bands[0], "itself at n = 1000", bands[1])
    works = [partial(MonotoneSpline().fit, *simulate("cubic", n)[:2]) for n in (10 * large, large)]
    # Taking turns lets a drift in the machine's speed fall on both sizes alike.
    fits = np.median([[timed(work) for work in works] for _ in range(5)], axis=0)
    code = "import mcsgen, mcsgen.simulation.paper as c; "
    code += f"mcsgen.MonotoneSpline().fit(*c.simulate('cubic', {10 * large})[:2])"
    memory = f"peak {peak_gigabytes('-c', code):.2f} GB"
    yield Row(f"Fit, n = {10 * large:,}", fits[0], f"itself at n = {large:,}", fits[1], memory)


def seconds_to_train(steps: int, *overrides: str) -> tuple[float, str]:
    """The training time of the first budget, in doublings, whose mean Jaccard reaches 0.95."""
    while True:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "mcsgen.training", "data.knots=12", "logger=none"]
            command += [
                "callbacks=minimal",
                f"output_dir={folder}",
                f"model.steps.bootstrap={steps}",
            ]
            subprocess.run(
                [*command, f"model.steps.point={steps // 4}", *overrides],
                check=True,
                capture_output=True,
            )
            run = json.loads(Path(folder, "metrics.json").read_bytes())
        if run["jaccard"] >= 0.95:
            return run["training_seconds"], f"{run['jaccard']:.3f} in {steps + steps // 4} steps"
        steps *= 2


def training() -> Row:
    """Both stages, with the validation against ECOS."""
    ours, theirs = seconds_to_train(8), seconds_to_train(1000, "experiment=paper")
    work = "Training to a Jaccard of 0.95, J = 14"
    return Row(work, ours[0], "`paper_mlp`", theirs[0], f"{ours[1]}; {theirs[1]}")


def command_line(rows: int) -> str:
    """The time of `mcsgen` on a small file, and its time and memory on a large one."""
    with tempfile.TemporaryDirectory() as folder:
        for name, n in (("small", 100), ("large", rows)):
            np.savetxt(Path(folder, name), np.column_stack(simulate("cubic", n)[:2]), delimiter=",")
        fit, peaks = ["-m", "mcsgen", "fit"], []
        help_time, small = (
            timed(
                partial(
                    subprocess.run, [sys.executable, *fit, last], check=True, capture_output=True
                )
            )
            for last in ("--help", f"{folder}/small")
        )
        large = timed(lambda: peaks.append(peak_gigabytes(*fit, f"{folder}/large")))
    return (
        f"`mcsgen fit`: --help {duration(help_time)}; 100 rows {duration(small)}; "
        f"{rows:,} rows {duration(large)} and {peaks[0]:.2f} GB."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the smallest comparisons")
    quick = parser.parse_args().quick

    def rows() -> Iterator[Row]:
        yield from against_ecos(quick)
        yield against_daqp(100)
        yield against_pygam(100)
        if not quick:
            yield from with_band_against_pygam()
            yield against_daqp(1000)
            yield against_pygam(100_000)
            yield from layer.rows(LAM)
            yield from shapes.against_plain(LAM)
            yield from scaling(1_000_000)
            yield training()
            yield from start.rows()
            yield from screen.rows()

    print(f"Threads: mcsgen {thread_count()}; {CONE} and DAQP 1; torch and BLAS their defaults.\n")
    print("| work | time | against | its time | ratio | check |\n" + "| --- " * 6 + "|")
    for row in rows():
        print(f"| {' | '.join(row.cells())} |", flush=True)
    print(f"\n{breakdown.report(cubic(100)[0])}")
    if not quick:
        print(command_line(1_000_000))


if __name__ == "__main__":
    main()
