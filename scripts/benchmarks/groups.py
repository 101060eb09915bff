"""`mcsgen fit --group` on many dilution series, against the first release."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import Row, timed

RELEASE = "3ccd399"
ROOT = Path(__file__).parents[2]
DOSES = np.repeat(100 / 3.0 ** np.arange(10), 3)


def write_series(path: Path, count: int) -> None:
    """Inhibition curves from 100 to 0, at ten doses in triplicate."""
    rng, lines = np.random.default_rng(0), ["compound,dose,y"]
    for name in range(count):
        truth = 100 / (1 + (DOSES / 10 ** rng.uniform(-1, 0.7)) ** rng.uniform(0.8, 2))
        readings = rng.normal(truth, 5)
        lines += [f"c{name},{x:.6g},{y:.3f}" for x, y in zip(DOSES, readings, strict=True)]
    path.write_text("\n".join(lines))


def mcsgen(source: Path, *arguments: object) -> None:
    """Run the command line of the package in `source`."""
    command = [sys.executable, "-m", "mcsgen", *map(str, arguments)]
    subprocess.run(command, cwd=source, check=True, capture_output=True)


def against_release(count: int) -> Iterator[Row]:
    """Curves, bands and ED50s with intervals, from start to exit. It needs the git history.

    The release has no effective doses, so it saves its fits and inverts them at 50.
    """
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"The groups are left out: this copy lacks commit {RELEASE}.", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as name:
        release, table, bands, fits, doses, summary = (
            Path(name, part)
            for part in ("release", "y.csv", "bands.csv", "fits.json", "doses.csv", "summary.json")
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(release, filter="data")
        fit = "fit", table, "--x", "dose", "--y", "y", "--group", "compound", "--log-x"

        def ours(*more: object) -> None:
            mcsgen(ROOT, *fit, "--out", bands, "--effective-dose", 50, *more)

        def theirs(*more: object) -> None:
            mcsgen(release, *fit, "--out", bands, "--save", fits, *more)
            mcsgen(release, "predict", fits, "--inverse", 50, "--band", "--out", doses)

        write_series(table, 20)  # a short run compiles the kernels, and compares the answers
        ours("--json", summary)
        theirs()
        found = json.loads(summary.read_bytes())["groups"].values()
        ratios = [each["effective_doses"]["x"][0] for each in found]
        ratios /= np.loadtxt(doses, delimiter=",", skiprows=1, usecols=2)
        write_series(table, count)
        check = f"doses differ by a median of {np.median(np.abs(ratios - 1)):.0%}"
        peer = "`fit --save` and `predict --inverse 50 --band` in the first release"
        seconds = timed(theirs)
        work = f"`mcsgen fit --group`, {count:,} dilution series with bands and ED50s"
        yield Row(work, timed(ours), peer, seconds, check)
        yield Row("The same with `--jobs 1`", timed(lambda: ours("--jobs", 1)), "the same", seconds)
        yield Row(
            "The same with `--jobs 2`",
            timed(lambda: ours("--jobs", 2)),
            "the same, with `--jobs 2` for its fits",
            timed(lambda: theirs("--jobs", 2)),
        )
