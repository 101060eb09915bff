"""What users' machines do to us: upgrades, damaged caches, quotas, locked files."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from mcsgen import BareSpline, files, limits
from mcsgen.commands import groups
from mcsgen.estimators import first_fit
from mcsgen.solvers import general_qp
from mcsgen.solvers.shape import Constraints
from tests.helpers import ROOT, mcsgen, python

PROBE = """
from mcsgen.solvers.compiled import kernel
from mcsgen.solvers.constant import VALUE

@kernel
def value():
    return VALUE
"""
USE = "from mcsgen.solvers.probe import value; print(value(), len(value.stats.cache_hits))"


def test_an_upgrade_or_a_damaged_cache_compiles_anew(tmp_path):
    package = tmp_path / "mcsgen"
    shutil.copytree(ROOT / "mcsgen", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "solvers/probe.py").write_text(PROBE)
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}

    def value_and_hits(constant):
        (package / "solvers/constant.py").write_text(f"VALUE = {constant}")
        run = python("-c", USE, cwd=tmp_path, env=environment)
        return run.stdout.strip() or run.stderr

    assert [value_and_hits(each) for each in (1, 1, 22)] == ["1 0", "1 1", "22 0"]
    (stored,) = package.rglob("*.kernel")
    stored.write_bytes(stored.read_bytes()[:-9] + bytes(9))
    assert value_and_hits(22) == "22 0"
    stored.unlink()
    stored.mkdir()  # which can be neither read nor written
    assert value_and_hits(22) == "22 0"


def test_kernels_that_may_not_be_compiled_say_so():
    run = python(
        "-c", "import mcsgen.solvers.compiled", env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    assert "Unset NUMBA_DISABLE_JIT" in run.stderr


@pytest.mark.parametrize(
    ("quota", "share", "threads"), [("max 100000", "", 8), ("150000 100000", "", 2), ("", "3", 3)]
)
def test_threads_keep_to_a_quota_and_to_a_workers_share(
    tmp_path, monkeypatch, quota, share, threads
):
    (tmp_path / "cpu.max").write_text(quota)
    monkeypatch.setattr(limits, "CGROUP", tmp_path)
    monkeypatch.setattr(limits, "_quota", limits._quota.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(os, "environ", {"NUMBA_NUM_THREADS": share})
    assert limits.thread_count() == threads


def test_a_killed_worker_gives_a_message(tmp_path, monkeypatch):
    (table := tmp_path / "t.csv").write_text("g,x,y\n" + "a,1,1\nb,1,1\n")
    monkeypatch.setattr(groups, "delayed", lambda _: lambda *_: (os._exit, (9,), {}))
    assert "was killed" in mcsgen(f"fit {table} --group g --jobs 2", 1).stderr


def test_a_file_that_excel_holds_open_is_refused_before_the_work(tmp_path, monkeypatch):
    def locked(*_):
        raise PermissionError

    (path := tmp_path / "out.csv").touch()
    monkeypatch.setattr(files, "LOCKS_OPEN_FILES", True)
    monkeypatch.setattr(Path, "open", locked)
    assert "open in a program" in mcsgen(f"fit missing.csv --out {path}", 1).stderr


def test_a_feasible_point_that_is_not_the_nearest_is_not_taken_from_daqp():
    constraints, target = Constraints(np.eye(2), np.zeros(2), 0), np.array([-1.0, 2.0])
    model = general_qp._model(constraints, target, general_qp.SETTINGS[0])
    assert general_qp._optimum(model, constraints, target).tolist() == [0, 2]
    assert general_qp._optimum(model, constraints, target + 1) is None


def test_the_helper_of_the_first_fit_compiles_what_the_fit_uses(cubic):
    BareSpline().fit(*cubic).confidence_band()
    assert all(signature in kernel.signatures for kernel, signature in first_fit.LATER.items())
