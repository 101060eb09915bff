import gc
import itertools
import json
import os
import runpy
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import settings

from mcsgen.simulation.paper import simulate
from tests.helpers import ROOT, SAMPLES

os.environ.update(WANDB_MODE="offline", WANDB_ERROR_REPORTING="false", MPLBACKEND="Agg")
os.environ.setdefault("OMP_NUM_THREADS", "1")  # the tests run side by side
gc.set_threshold(100_000)  # a search of torch's many objects for garbage is slow

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def cubic():
    return simulate("cubic", 80, 0.3, seed=7)[:2]


@pytest.fixture(params=range(3))
def r_fit(request):
    stored = json.loads((SAMPLES / "r_fits.json").read_text())[request.param]
    return stored | {"x": np.array(stored["x"]), "y": np.array(stored["y"])}


@pytest.fixture(scope="session")
def ph_path():
    path = Path(os.environ.get("MCSGEN_PH_DAT", ROOT.parent / "shared" / "data" / "ph.dat"))
    if not path.exists():
        pytest.skip("ph.dat is not part of the project; give its path in MCSGEN_PH_DAT")
    return path


@pytest.fixture
def ph(ph_path):
    return np.loadtxt(ph_path).T


@pytest.fixture
def script(monkeypatch, capsys):
    """Runs a script in this process, which has the libraries loaded, and gives what it printed."""

    def run(path, *arguments):
        monkeypatch.setattr(sys, "argv", [str(path), *map(str, arguments)])
        monkeypatch.syspath_prepend((ROOT / path).parent)
        runpy.run_path(str(ROOT / path), run_name="__main__")
        return capsys.readouterr().out

    yield run
    for name, module in list(sys.modules.items()):  # two folders may each have a module `peers`
        if "." not in name and str(vars(module).get("__file__")).startswith(str(ROOT / "scripts")):
            del sys.modules[name]


@pytest.fixture(autouse=True)
def commands_print_their_warnings(monkeypatch):
    """As they do for users: there a warning is output, which tests read from standard error."""
    invoke = CliRunner.invoke

    def printing(*given, **named):
        with warnings.catch_warnings(action="default", category=UserWarning):
            return invoke(*given, **named)

    monkeypatch.setattr(CliRunner, "invoke", printing)


@pytest.fixture(autouse=True)
def seeded_defaults(monkeypatch):
    """A band without `random_state` is the same in every run, so that no test fails by chance."""
    make, seeds = np.random.default_rng, itertools.count(2**40)
    monkeypatch.setattr(
        np.random, "default_rng", lambda seed=None: make(next(seeds) if seed is None else seed)
    )
