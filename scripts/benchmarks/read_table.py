"""CPU seconds to read a million clean rows, here and in another checkout, turn by turn.

python scripts/benchmarks/read_table.py [--against FOLDER] [--rows N] [--repeats N]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[2]
# Release 0.1.0 kept the reader in mcsgen.data.
READ = """
import importlib, pathlib, sys, time, pandas
package = "tables" if pathlib.Path("mcsgen/tables").is_dir() else "data"
read_table = importlib.import_module(f"mcsgen.{package}.table").read_table
start = time.process_time()
table = read_table(sys.argv[1], "x", "y")
print(time.process_time() - start, len(table.y), table.y.sum(), table.x.max())
"""
Writer = Callable[[pd.DataFrame, Path], object]
FORMS: dict[str, Writer] = {
    "x,y": lambda frame, path: frame[["x", "y"]].to_csv(path, index=False),
    "six columns, two of text": lambda frame, path: frame.to_csv(path, index=False),
    "decimal commas": lambda f, path: f[["x", "y"]].to_csv(path, index=False, sep=";", decimal=","),
    "blanks": lambda frame, path: frame[["x", "y"]].to_csv(path, index=False, sep=" "),
    "dates": lambda frame, path: frame[["y"]].assign(x=frame["when"]).to_csv(path, index=False),
}


def simulated(rows: int) -> pd.DataFrame:
    """A logger's table."""
    random = np.random.default_rng(0)
    x = random.random(rows)
    columns = {
        "sample": [f"S{row}" for row in range(rows)],
        "x": x.round(6),
        "y": (x**2 + random.normal(0, 0.1, rows)).round(4),
        "site": random.choice(["north", "south"], rows),
        "when": pd.date_range("2024-01-01", periods=rows, freq="s"),
        "count": random.poisson(20, rows),
    }
    return pd.DataFrame(columns)


def read(checkout: Path, path: Path) -> tuple[float, str]:
    """The seconds, and a digest of what was read."""
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    command = [sys.executable, "-c", READ, str(path)]
    printed = subprocess.check_output(command, cwd=checkout, env=environment, text=True)
    seconds, digest = printed.split(" ", 1)
    return float(seconds), digest


def main() -> None:
    """Print the median for each form of file."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="another checkout of mcsgen")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    checkouts = [ROOT, *([arguments.against.resolve()] if arguments.against else [])]
    frame = simulated(arguments.rows)
    print(
        f"{'file':<26}" + "".join(f"{name:>10}" for name in ("here", "against")[: len(checkouts)])
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, write in FORMS.items():
            write(frame, path := Path(folder) / "table.txt")
            turns = [[read(each, path) for each in checkouts] for _ in range(arguments.repeats)]
            if len({digest for turn in turns for _, digest in turn}) > 1:
                raise SystemExit(f"The two readers disagree on {name}: {turns[0]}")
            medians = [statistics.median(s for s, _ in runs) for runs in zip(*turns, strict=True)]
            print(f"{name:<26}" + "".join(f"{seconds:8.2f} s" for seconds in medians))


if __name__ == "__main__":
    main()
