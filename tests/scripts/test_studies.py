import json
import re

import numpy as np
import pandas as pd
import pytest


def coverages(printed):
    """Of our own intervals, in every table."""
    for table in printed.split("\n\n"):
        rows = [[cell.strip() for cell in line.split("|")] for line in table.splitlines()]
        for row in (row for row in rows[2:] if len(row) == len(rows[0]) > 1):
            for name, cell in zip(rows[0][2:], row[2:], strict=True):
                ours = "cover" in name or row[1] == "coverage" or name == "band"
                if cell and ours and not re.search("plain|pyGAM", name):
                    yield float(cell)


@pytest.mark.parametrize(
    ("name", "tables"),
    [
        ("designs", 5),
        ("ordinary", 3),
        ("responses", 7),
        ("additive", 4),
        ("additive_speed", 3),
        ("dependent", 4),
        ("comparisons", 2),
        ("posterior", 9),
        ("screen", 1),
    ],
)
def test_a_study_of_users_data_runs_in_its_quick_mode(tmp_path, name, tables, script):
    printed = script(f"scripts/studies/{name}.py", "--quick", "--out", tmp_path)
    assert len(list(tmp_path.rglob("*.md"))) == tables and " nan " not in printed
    covered = list(coverages(printed))
    assert name == "additive_speed" or 0.8 < np.mean(covered) <= max(covered) <= 1


def test_the_study_of_real_data_finds_the_noise_of_a_made_up_curve(tmp_path, script):
    x = np.linspace(0, 1, 80)
    y = x**2 + np.random.default_rng(0).normal(0, 0.1, 80)
    pd.DataFrame({"x": x, "y": y}).to_csv(tmp_path / "a.csv", index=False)
    entry = {"kind": "curve", "family": "gaussian", "log_x": False, "direction": "increasing"}
    (tmp_path / "index.json").write_text(json.dumps({"a.csv": entry}))
    printed = script("scripts/studies/real.py", tmp_path, "--quick", "--out", tmp_path)
    (row,) = (line.split("|") for line in printed.splitlines() if line.startswith("| a.csv"))
    assert all(0.08 < float(error) < 0.13 for error in row[3:7])
