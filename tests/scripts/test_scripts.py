import importlib.util
import json
import re
import runpy
import shlex
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

from mcsgen import load_generator
from mcsgen.cli import main
from tests.helpers import ROOT, code_blocks, python

STUDIES = {
    "table1": "along_lambda.png",
    "paper_mlp": "logistic/bands.png",
    "running_time": "running_time.png",
    "theory": "conditions.png",
    "comparison": "tables.md",
    "adaptive_accuracy": "accuracy.md",
    "band_coverage": "pointwise.md",
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_runs_in_its_quick_mode(tmp_path, name):
    run = python(f"scripts/paper/{name}.py", "--quick", "--out", tmp_path)
    assert run.returncode == 0, run.stderr
    assert (tmp_path / f"{name}-quick" / STUDIES[name]).exists()
    assert "| --- |" in run.stdout and "nan" not in run.stdout


def test_a_study_keeps_the_cells_that_it_finished(tmp_path):
    cells = tmp_path / "adaptive_accuracy-quick" / "cells"
    cells.mkdir(parents=True)
    (cells / "rmse_erf_0.3_2.json").write_text("[7, 7, 7]")
    assert (
        "| erf | 0.3 | 7.0000 |"
        in python("scripts/paper/adaptive_accuracy.py", "--quick", "--out", tmp_path).stdout
    )


def test_the_application_runs_on_any_decreasing_table(tmp_path, cubic):
    np.savetxt(tmp_path / "holes.dat", np.c_[cubic[0], -cubic[1]])
    run = python(
        "scripts/paper/polarization.py", tmp_path / "holes.dat", "--quick", "--out", tmp_path
    )
    assert float(re.search(r"\| decreasing \| GCV \| \S+ \| (\S+)", run.stdout)[1]) > 0.8


def imported(path, name, monkeypatch):
    spec = importlib.util.spec_from_file_location(name, path)
    monkeypatch.setitem(sys.modules, name, importlib.util.module_from_spec(spec))
    spec.loader.exec_module(sys.modules[name])
    return sys.modules[name]


def test_loess_is_that_of_r_and_monotone_competitors_are_monotone(r_fit, monkeypatch):
    methods = imported(ROOT / "scripts/paper/competitors.py", "competitors", monkeypatch).METHODS
    order = np.argsort(r_fit["x"])
    x, y = r_fit["x"][order], r_fit["y"][order]
    assert_allclose(methods["LOESS"](x, y), np.array(r_fit["loess"])[order], atol=1e-8)
    y = y if r_fit["direction"] == "increasing" else -y
    for name in ("MQS", "MonoPoly", "MONMLP", "cpsplines", "SLSE"):
        fitted = methods[name](x, y)
        if name != "SLSE":  # its correction at the ends does not keep the order
            assert np.diff(fitted).min() > -1e-4 * y.std()
        assert np.std(y - fitted) < 1.2 * np.std(y - methods["MSS"](x, y))


def test_the_benchmark_runs_and_its_peers_agree():
    run = python("scripts/benchmarks/run.py", "--quick")
    assert run.returncode == 0, run.stderr
    assert run.stdout.count("agree to") == 3


@pytest.fixture
def script(monkeypatch):
    """Runs a script in this process, which has torch and Lightning loaded already."""

    def run(path, *arguments):
        monkeypatch.setattr(sys, "argv", [str(path), *map(str, arguments)])
        runpy.run_path(str(ROOT / path), run_name="__main__")

    return run


def test_evaluate_finds_what_the_zoo_records(tmp_path, script):
    script("scripts/evaluate.py", "cubic", "--out", tmp_path / "found.json")
    found, record = (
        json.loads(path.read_text())
        for path in (tmp_path / "found.json", ROOT / "checkpoints/cubic.json")
    )
    assert found["jaccard"] == pytest.approx(record["jaccard"], abs=1e-4)
    assert found["relative_gap"] == pytest.approx(record["relative_gap"], rel=0.5)
    assert found["derivative_errors"] == pytest.approx(record["derivative_errors"], rel=0.2)
    for name, baseline in record["baselines"].items():
        assert found["baselines"][name]["jaccard"] == pytest.approx(baseline["jaccard"], abs=1e-4)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/cli.md",
        "docs/fitting.md",
        "docs/noise.md",
        "docs/responses.md",
        "docs/posterior.md",
        "docs/zoo.md",
        "docs/formats.md",
    ],
)
def test_the_code_on_a_page_runs(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    lines = "".join(code_blocks(page, "sh")).splitlines()
    commands = [
        shlex.split(line, comments=True)[1:]
        for line in lines
        if re.match("mcsgen (fit|predict|zoo)", line)
    ]
    (tmp_path / "doses.csv").write_text(CliRunner().invoke(main, "example").stdout)
    for command in commands:
        result = CliRunner().invoke(main, command)
        assert result.exit_code == 0, result.output
    exec("".join(code_blocks(page, "python")), {})
    assert commands or code_blocks(page, "python")


def test_the_readmes_training_commands_run(tmp_path, script, capsys):
    (tmp_path / "doses.csv").write_text(CliRunner().invoke(main, "example").stdout)
    for arguments in re.findall(
        r"^python scripts/train.py (.*)", "".join(code_blocks("README.md", "sh")), re.M
    ):
        short = [*shlex.split(arguments, comments=True), "trainer.max_steps=2", "n_boot=40"]
        run = python(ROOT / "scripts/train.py", *short, cwd=tmp_path)
        assert run.returncode == 0, run.stderr
    assert len(list(tmp_path.rglob("generator.safetensors"))) == 3
    script("scripts/demo.py", next(tmp_path.glob("outputs/*/0")))
    assert "Jaccard" in capsys.readouterr().out


def test_the_documented_network_learns_and_is_measured_outside_the_package(
    tmp_path, monkeypatch, script
):
    source, loading = code_blocks("docs/networks.md", "python")
    (tmp_path / "conf" / "model").mkdir(parents=True)
    (tmp_path / "conf/model/multipliers.yaml").write_text(
        code_blocks("docs/networks.md", "yaml")[0]
    )
    (tmp_path / "multipliers.py").write_text(source)
    training, measuring = (
        shlex.split(line.replace("CLONE", str(ROOT)))
        for line in code_blocks("docs/networks.md", "sh")[0].splitlines()
    )
    short = ["data.knots=12", "model.steps.bootstrap=500", "n_boot=200", "logger=none"]
    run = python("-m", *training, *short, cwd=tmp_path)
    assert run.returncode == 0 and "lost to" not in run.stdout, run.stderr
    monkeypatch.chdir(tmp_path)
    script(*measuring[1:], "--n-boot=200", "--out=m.json")
    found = json.loads((tmp_path / "m.json").read_text())
    for baseline in found["baselines"].values():
        assert 1 - found["jaccard"] < (1 - baseline["jaccard"]) / 2
    loaded = {}
    exec(loading, loaded)
    assert_allclose(loaded["module"].generator().predict(0.01), loaded["generator"].predict(0.01))
    with pytest.raises(ValueError, match=r"--network multipliers\.Multipliers"):
        load_generator("run")


def test_every_link_in_the_docs_leads_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
