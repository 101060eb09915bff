import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def trial():
    """A table with a column for each shape, those shapes, and the true sum."""
    rng, n = np.random.default_rng(3), 150
    frame = pd.DataFrame(
        {
            "dose": rng.choice([0, 1, 2, 4, 8, 16.0], n),
            "age": rng.uniform(20, 80, n),
            "hour": rng.uniform(0, 24, n),
            "z": rng.normal(size=n),
            "site": rng.choice(["north", "south", "east"], n),
        }
    )
    shapes = ("increasing", "decreasing", "smooth", "linear", "category")
    total = 2 * frame.dose / (frame.dose + 2) - np.maximum(frame.age - 55, 0) / 20
    total += np.sin(frame.hour / 4) / 2 + 0.3 * frame.z + 0.5 * (frame.site == "north")
    return frame, dict(zip(frame, shapes, strict=True)), total.to_numpy()


@pytest.fixture
def noisy(trial):
    """The same, with y in place of the true sum."""
    frame, terms, total = trial
    return frame, terms, total + np.random.default_rng(4).normal(0, 0.3, len(total))
