import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def screen(tmp_path, monkeypatch):
    """Two lines by 13 drugs, of which the last five do nothing. The line B needs twice the dose."""
    monkeypatch.chdir(tmp_path)
    rng, dose = np.random.default_rng(0), np.repeat(10 ** np.arange(0, 4.1, 0.5), 2)
    names = ["<script>alert(1)</script>", "=1+1", "007", *(f"drug {at}" for at in range(3, 13))]
    parts = []
    for line, factor in (("A", 1), ("B", 2)):
        for at, drug in enumerate(names):
            y = 100 / (1 + (at < 8) * dose / (factor * 800 / 2**at)) + rng.normal(0, 3, 18)
            parts.append(pd.DataFrame({"line": line, "drug": drug, "dose": dose, "y": y}))
    (table := pd.concat(parts)).to_csv("screen.csv", index=False)
    return table
