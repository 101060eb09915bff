import io
import json
import os
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mcsgen import MonotoneSpline, load_generator
from mcsgen.commands import groups, report
from mcsgen.tables import read_table
from tests.helpers import mcsgen, python

NAMES = ["=A1", "$x^$", "../a"]


@pytest.fixture(autouse=True)
def tables(tmp_path, monkeypatch, cubic):
    monkeypatch.chdir(tmp_path)
    Path("doses.csv").write_text(mcsgen("example").stdout)
    frame = pd.DataFrame({"$t^$": cubic[0], "y": cubic[1], "@plate": np.resize(NAMES, 80)})
    frame.to_csv("plates.csv", index=False)
    return frame


@pytest.mark.parametrize(
    ("flags", "options", "band"),
    [
        ("", {}, {}),
        (
            "--log-x --penalty adaptive --lam gcv --level 0.9",
            {"log_x": True, "penalty": "adaptive", "lam": "gcv"},
            {"level": 0.9},
        ),
        (
            "--lam 1e-7 --knots 6 --bounds 0, --pin 0=1 --curvature concave --n-boot 50",
            {"lam": 1e-7, "knots": 6, "bounds": (0, None), "pins": {0: 1}, "curvature": "concave"},
            {"n_boot": 50},
        ),
        (
            "--direction none --knots 1,10 --resample wild --interval bca --simultaneous",
            {"direction": None, "knots": [1, 10]},
            {"resample": "wild", "interval": "bca", "simultaneous": True},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_the_command_gives_what_the_library_gives(flags, options, band):
    result = mcsgen(f"fit doses.csv --seed 4 --out band.csv --save fit.json {flags}")
    fit = MonotoneSpline(**options).fit(*pd.read_csv("doses.csv").to_numpy().T)
    pd.testing.assert_frame_equal(
        pd.read_csv("band.csv"), fit.confidence_band(random_state=4, **band).to_frame(), atol=1e-7
    )
    assert_allclose(MonotoneSpline.load("fit.json").coef_, fit.coef_)
    assert "44 used, 0 dropped" in result.stdout
    assert f"{fit.sigma_:.4g}" in result.stdout


def test_standard_input_and_the_json_summary():
    text = Path("doses.csv").read_text() + "5,NA\n"
    piped = json.loads(mcsgen("fit - --json", input=text).stdout)
    mcsgen("fit doses.csv --json summary.json")
    dropped = {"rows_dropped": 1, "left_out": [{"reason": "an empty cell", "rows": [46]}]}
    assert piped == json.loads(Path("summary.json").read_text()) | dropped
    assert json.loads(mcsgen("fit --json doses.csv").stdout)["lam"] == piped["lam"]


def test_dates_come_back_as_dates():
    pd.DataFrame({"day": pd.date_range("2024-03-01", periods=11), "y": np.arange(11) ** 2}).to_csv(
        "d.csv"
    )
    mcsgen("fit d.csv --points 11 --out band.csv --plot fit.png --save fit.json")
    assert pd.read_csv("band.csv").x[1] == "2024-03-02"
    assert (
        mcsgen("predict fit.json 2024-03-04")
        .stdout.splitlines()[1]
        .startswith(("2024-03-04,9.0", "2024-03-04,8.9"))
    )


@pytest.mark.parametrize(
    ("ending", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
def test_names_stay_text_in_every_output(ending, magic):
    mcsgen(f"fit plates.csv --group @plate --out band.csv --save fit.json --plot fit.{ending}")
    assert Path(f"fit.{ending}").read_bytes().startswith(magic)
    band = pd.read_csv("band.csv")
    assert list(band) == ["'@plate", "x", "fit", "lower", "upper"]
    assert list(band.iloc[:, 0].unique()) == ["'=A1", "$x^$", "../a"]
    assert MonotoneSpline.load("fit.json", "../a").direction_ == "increasing"
    assert len(os.listdir()) == 5


def test_a_failed_group_is_named_and_loses_no_other(tables):
    with open("plates.csv", "a") as file:
        file.write("1,1,lonely\n1,,hollow\n")
    result = mcsgen("fit plates.csv --group 2 --out band.csv", status=3)
    assert "'lonely'" in result.stderr and "'hollow'" in result.stderr
    band, rows = pd.read_csv("band.csv"), tables[tables["@plate"] == "../a"]
    expected = MonotoneSpline().fit(rows["$t^$"], rows.y).confidence_band(random_state=0)
    assert len(band) == 600
    assert_allclose(band.lower[400:], expected.lower, atol=1e-9)


def test_groups_on_threads_keep_their_own_warnings(monkeypatch):
    def warning_late(job, rows, exactly=report._exactly):
        time.sleep(0.05)  # the other thread starts meanwhile
        warnings.warn(f"own {job.labels[0]}", stacklevel=1)
        return exactly(job, rows)

    monkeypatch.setattr(report, "_exactly", warning_late)
    jobs = [report.Job({"log_x": True}, {"n_boot": 50}, (name, "y"), 5) for name in "ab"]
    with ThreadPoolExecutor(2) as pool:
        found = pool.map(report.fit_curve, jobs, [read_table("doses.csv")] * 2)
    assert [reports[0].warnings for reports in found] == [["own a"], ["own b"]]


def test_processes_and_a_dask_cluster_give_the_serial_results():
    from distributed import LocalCluster

    line = "fit plates.csv --group 2 --out -"
    serial = mcsgen(line).stdout
    assert mcsgen(f"{line} --jobs 2").stdout == serial
    with LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert mcsgen(f"{line} --dask {cluster.scheduler_address}").stdout == serial
        assert cluster.scheduler.n_tasks > 0


def test_many_groups_are_shared_out_unless_jobs_is_given(monkeypatch):
    asked, line = [], "fit plates.csv --group 2 --out -"
    monkeypatch.setenv("MCSGEN_NUM_THREADS", "2")
    monkeypatch.setattr(groups, "_backend", lambda jobs, _: nullcontext(asked.append(jobs or 1)))
    mcsgen(line)
    monkeypatch.setattr(groups, "GROUPS_A_PROCESS", 1)
    assert mcsgen(line).stdout == mcsgen(f"{line} --jobs 1").stdout and asked == [1, 2, 1]


def test_predict_evaluates_and_inverts():
    mcsgen("fit doses.csv --log-x --save fit.json")
    fit = MonotoneSpline.load("fit.json")

    def table(arguments):
        return pd.read_csv(io.StringIO(mcsgen(f"predict fit.json {arguments}").stdout))

    assert_allclose(table("1 2 --band").lower, fit.confidence_band([1, 2], random_state=0).lower)
    assert_allclose(
        table("--inverse 50 --band").iloc[0],
        [50, fit.inverse(50), *fit.inverse_interval(50, random_state=0)],
    )
    assert_allclose(table("2 --derivative 1").derivative, fit.derivative(2))
    assert_allclose(table("--data doses.csv").fit, fit.predict(pd.read_csv("doses.csv").dose))


@pytest.mark.parametrize("name", ["universal", "logistic"])
def test_a_generator_gives_the_papers_band(name):
    own = load_generator("logistic")
    pd.DataFrame({"x": own.x, "y": own.y}).to_csv("own.csv", index=False)
    mcsgen(f"fit own.csv --generator {name} --lam 1e-3 --n-boot 200 --out ours.csv")
    mcsgen("fit own.csv --interval percentile --lam 1e-3 --n-boot 200 --out exact.csv")
    assert_allclose(pd.read_csv("ours.csv"), pd.read_csv("exact.csv"), atol=1e-3)
    assert name in mcsgen("zoo").stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit absent.csv", "no such file"),
        ("fit doses.csv --x dos", "'dose' (0), 'response' (1)"),
        ("fit doses.csv --out ./doses.csv", "replace the input"),
        ("fit doses.csv --out a.csv --save a.csv", "both write"),
        ("fit doses.csv --out absent/a.csv", "folder does not exist"),
        ("fit doses.csv --plot a.doc", ".png, .svg or .pdf"),
        ("fit doses.csv --lam 0,1", "--lam"),
        ("fit doses.csv --knots 99999", "2,000"),
        ("fit doses.csv --bounds 0,1 --pin 1=5", "contradict"),
        ("fit doses.csv --generator cubic", "other data"),
        ("fit doses.csv --generator universal --bounds 0,1", "--bounds"),
        ("fit doses.csv --generator nobody", "universal"),
        ("predict doses.csv 1", "not an mcsgen-fit"),
        ("predict absent.json 1", "no saved fit"),
    ],
)
def test_mistakes_get_one_clear_line_and_change_nothing(line, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in mcsgen(line, status=1).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_help_has_examples_and_loads_no_numerical_library():
    run = python("-X", "importtime", "-m", "mcsgen", "fit", "--help")
    assert "Examples:" in run.stdout
    assert "numpy" not in run.stderr
