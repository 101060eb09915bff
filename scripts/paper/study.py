"""What every study shares: its flags, its resumable cells, and its tables and figures."""

import argparse
import json
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from mcsgen import Band
from mcsgen.arrays import Array
from mcsgen.files import write_json, write_text

SEED = 2026  # no default was tuned on the data sets that it gives


def markdown(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def holds(band: Band, truth: Array) -> Array:
    """Where the band holds the truth."""
    return (band.lower <= truth) & (truth <= band.upper)


def interval_score(lower: Array, upper: Array, truth: Array | float) -> float:
    """Of 95% intervals: the width, plus 40 times the distance of a miss. Lower is better."""
    missed = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    return float(np.mean(upper - lower + 40 * missed))


def _compute(path: Path, work: Callable[..., Any], key: Sequence[Any]) -> None:
    write_json(path, work(*key))


class Study:
    """A study's folder. Finished cells stay in it, so a second start does only the rest."""

    def __init__(self, name: str, description: str | None, **positional: str) -> None:
        parser = argparse.ArgumentParser(description=description)
        for argument, text in positional.items():
            parser.add_argument(argument, help=text)
        parser.add_argument("--quick", action="store_true", help="a few seconds' worth, as a check")
        parser.add_argument(
            "--out", type=Path, default=Path("outputs/paper"), help="results go below it"
        )
        parser.add_argument("--jobs", type=int, default=1, help="processes")
        self.arguments = parser.parse_args()
        self.quick: bool = self.arguments.quick
        self.folder: Path = self.arguments.out / (f"{name}-quick" if self.quick else name)
        (self.folder / "cells").mkdir(parents=True, exist_ok=True)

    def cells(self, work: Callable[..., Any], keys: Iterable[Sequence[Any]]) -> dict[Any, Any]:
        """`work(*key)` for each key."""
        paths = {
            key: self.folder / "cells" / f"{'_'.join(map(str, [work.__name__, *key]))}.json"
            for key in map(tuple, keys)
        }
        pending = [
            delayed(_compute)(path, work, key) for key, path in paths.items() if not path.exists()
        ]
        Parallel(self.arguments.jobs)(pending)
        return {key: json.loads(path.read_text()) for key, path in paths.items()}

    def train(self, *overrides: str) -> None:
        """Run the training program into this folder; it resumes by itself."""
        common = [f"output_dir={self.folder}", "logger=csv", "callbacks.progress_bar=null"]
        common += ["trainer.enable_progress_bar=false"]
        if self.quick:
            common += ["trainer.max_steps=2", "n_boot=40"]
        if self.arguments.jobs > 1:
            common += ["hydra/launcher=joblib", f"hydra.launcher.n_jobs={self.arguments.jobs}"]
        command = [sys.executable, "-m", "mcsgen.training", "--multirun", *common, *overrides]
        subprocess.run(command, check=True)

    def write(self, name: str, text: str) -> None:
        """Print Markdown, and keep it."""
        print(text)
        write_text(self.folder / f"{name}.md", text)

    def figure(self, name: str, figure: Any) -> None:
        """Keep a figure."""
        from mcsgen.plots import save_figure

        save_figure(figure, self.folder / f"{name}.png", dpi=100)
        print(f"Wrote {self.folder / name}.png")
