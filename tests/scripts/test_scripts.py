import importlib.util
import json
import re
import shlex
import shutil
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib import pyplot
from numpy.testing import assert_allclose

import mcsgen
from mcsgen import load_generator, training
from mcsgen.cli import main
from tests.helpers import ROOT, code_blocks, config, python, train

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
@pytest.mark.filterwarnings("ignore:The generator (lost|did not)")
def test_a_study_runs_in_its_quick_mode(tmp_path, name, script):
    printed = script(f"scripts/paper/{name}.py", "--quick", "--out", tmp_path)
    assert (tmp_path / f"{name}-quick" / STUDIES[name]).exists()
    assert "| --- |" in printed and "nan" not in printed


def test_a_study_keeps_the_cells_that_it_finished(tmp_path, script):
    cells = tmp_path / "adaptive_accuracy-quick" / "cells"
    cells.mkdir(parents=True)
    (cells / "rmse_erf_0.3_2.json").write_text("[7, 7, 7]")
    printed = script("scripts/paper/adaptive_accuracy.py", "--quick", "--out", tmp_path)
    assert "| erf | 0.3 | 7.0000 |" in printed


def test_the_application_runs_on_any_decreasing_table(tmp_path, cubic, script):
    np.savetxt(holes := tmp_path / "holes.dat", np.c_[cubic[0], -cubic[1]])
    printed = script("scripts/paper/polarization.py", holes, "--quick", "--out", tmp_path)
    assert float(re.search(r"\| decreasing \| GCV \| \S+ \| (\S+)", printed)[1]) > 0.8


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


def test_the_benchmark_runs_and_its_peers_agree(script):
    gaps = re.findall(r"agree to (\S+)", script("scripts/benchmarks/run.py", "--quick"))
    assert len(gaps) == 3 and max(map(float, gaps)) < 1e-3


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


NUMBER = r"-?\d+\.?\d*"


@pytest.mark.filterwarnings(
    "ignore:There is no response|The data run against|The rows seem to come in sets"
)
@pytest.mark.parametrize(
    "name", ["ic50", "standard-curve", "rating-curve", "additive-model", "compounds", "plates"]
)
def test_an_example_prints_and_draws_what_its_page_shows(name, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = f"docs/examples/{name}.md"
    pyplot.close("all")
    exec("".join(code_blocks(page, "python")), {})
    drawn = len(pyplot.get_fignums())
    pyplot.close("all")
    assert drawn == (ROOT / page).read_text("utf-8").count("<img")
    texts = capsys.readouterr().out, "".join(code_blocks(page, "text"))
    printed, shown = (re.sub(NUMBER, "", text).split() for text in texts)
    assert printed == shown
    printed, shown = (np.array(re.findall(NUMBER, text), float) for text in texts)
    # Other draws move a limit a little, and its last digit.
    assert_allclose(printed, shown, 0.03, 1, err_msg="scripts/draw_docs.py renews the page")


@pytest.mark.filterwarnings("ignore:The generator lost to")  # it gets only two steps
def test_the_example_of_a_generator_trains_one_that_matches_the_exact_band(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = "docs/examples/generator.md"
    table, command = map(shlex.split, code_blocks(page, "sh")[0].splitlines())
    (tmp_path / table[-1]).write_text(CliRunner().invoke(main, table[1]).stdout)
    folder = command[-1].removeprefix("output_dir=")
    train(folder, *command[2:-1], "trainer.max_steps=2", "n_boot=40", "callbacks=minimal")
    made = {}
    exec("".join(code_blocks(page, "python")), made)
    pyplot.close("all")
    assert made["band"].jaccard(made["exact"]) > 0.98
    models, knots = re.search(r"-m model=(\S+) (\S+)`", (ROOT / page).read_text("utf-8")).groups()
    networks = [config(folder, f"model={name}", knots).model.network for name in models.split(",")]
    assert networks[0] != networks[1]


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_the_example_of_a_screen_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = "docs/examples/screen.md"
    lines = "".join(code_blocks(page, "sh")).replace("\\\n", "").splitlines()
    table, command, fit = map(shlex.split, lines)
    rows = CliRunner().invoke(main, table[1:3]).stdout.splitlines()
    (tmp_path / table[-1]).write_text("\n".join(rows[:400]))
    with pytest.warns(UserWarning, match="did not"):
        train(command[-1].removeprefix("output_dir="), *command[2:-1], "trainer.max_steps=30")
    exec("".join(code_blocks(page, "python")), {})
    pyplot.close("all")
    assert "ED50" in capsys.readouterr().out
    assert CliRunner().invoke(main, fit[1:]).exit_code == 0 and (tmp_path / fit[-1]).exists()


def test_the_demo_draws_a_band_that_training_improved(tmp_path, script):
    shutil.copy(ROOT / "checkpoints/cubic.safetensors", tmp_path / "generator.safetensors")
    printed = script("scripts/demo.py", tmp_path)
    overlaps = re.search(r"band is (\S+); before training, (\S+)\.", printed)
    assert float(overlaps[1]) > float(overlaps[2]) and (tmp_path / "demo.png").exists()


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
    assert not [
        (page.name, target)
        for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
        for target in re.findall(r'(?:\]\(|src=")(?!http)([^)#"]+)', page.read_text("utf-8"))
        if not (page.parent / target).exists()
    ]


def test_every_page_is_in_the_sites_menu():
    menu = (ROOT / "mkdocs.yml").read_text("utf-8")
    for page in (ROOT / "docs").rglob("*.md"):
        name = page.relative_to(ROOT / "docs").as_posix()
        assert f" {name}\n" in menu, name


def test_the_reference_has_every_public_name_and_each_has_a_docstring():
    entries = re.findall(
        r"^- \[`(\w+)`\]\(\.\./(\S+)\.py\)(.*(?:\n  .*)*)",
        (ROOT / "docs/reference.md").read_text("utf-8"),
        re.MULTILINE,
    )
    assert {name for name, *_ in entries} >= {*mcsgen.__all__, *training.__all__}
    for name, path, members in entries:
        entry = getattr(importlib.import_module(path.replace("/", ".")), name)
        assert entry.__doc__ and entry.__module__ == path.replace("/", "."), name
        own = [key for key, value in vars(entry).items() if callable(value) and key[0] != "_"]
        for member in re.findall(r"`(\w+)`", members) or own * (name in mcsgen.__all__):
            assert getattr(entry, member).__doc__, f"{name}.{member}"
