import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mcsgen import MonotoneSpline
from mcsgen.simulation.responses import growth_chart
from tests.helpers import mcsgen

DEAD = np.array([0, 2, 7, 13, 19, 20])


def printed(line):
    return pd.read_csv(io.StringIO(mcsgen(line).stdout))


@pytest.fixture(autouse=True)
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("doses.csv").write_text(mcsgen("example").stdout)
    assay = {"x": np.arange(6), "dead": DEAD, "share": DEAD / 20, "n": 20}
    pd.DataFrame(assay).to_csv("assay.csv", index=False)


def test_the_bare_example_says_what_to_add():
    assert "--log-x" in mcsgen("fit doses.csv").stdout
    assert "Findings" not in mcsgen("fit doses.csv --log-x").stdout


def test_a_groups_findings_have_the_files_lines():
    x = np.tile(np.arange(20), 2)
    y = np.random.default_rng(0).normal(x, 1) * np.where(np.arange(40) == 27, 100, 1)
    pd.DataFrame({"x": x, "y": y, "g": np.repeat(["a", "b"], 20)}).to_csv("t.csv", index=False)
    groups = json.loads(mcsgen("fit t.csv --group g --json").stdout)["groups"]
    (found,) = groups["b"]["diagnostics"]
    assert (found["kind"], found["lines"], groups["a"]["diagnostics"]) == ("outlier", [29], [])
    text = mcsgen("fit t.csv --group g --loss robust --plot-diagnostics d.png").stdout
    assert "Findings for b" in text and "Lines: 29." in text and Path("d.png").exists()


def test_predict_gives_what_the_library_gives():
    assert "ED50" in mcsgen("fit doses.csv --log-x --effective-dose 50 --save fit.json").stdout
    fit, seed = MonotoneSpline.load("fit.json"), {"random_state": 0}
    band = fit.derivative_band(1, **seed)
    for flags, expected in [
        ("--effective-dose 20 --band", fit.effective_dose_interval(20, **seed)),
        ("--inverse 40 --readings 2", fit.inverse_interval(40, readings=2, **seed)),
        ("1 --derivative-band", (*band.lower, *band.upper)),
        ("1 --noise-sd", (fit.predict(1), fit.noise_sd(1))),
    ]:
        assert_allclose(printed(f"predict fit.json {flags}").iloc[0, -2:], expected)
    assert "only: > 300" in mcsgen("predict fit.json --inverse 120 --band").stderr


def test_known_errors_and_interpolation_have_flags():
    fitted = printed("fit assay.csv --x x --y dead --interpolate --points 6 --out -").fit
    assert_allclose(fitted, DEAD, atol=1e-8)
    summary = json.loads(mcsgen("fit assay.csv --x x --y dead --sd n --json").stdout)
    assert summary["noise"] == {"kind": "known", "sd": pytest.approx([20] * 5)}


@pytest.mark.parametrize(
    ("flags", "family"),
    [
        ("--y dead --trials n", "binomial"),
        ("--y share --trials n --family binomial", "binomial"),
        ("--y share --weights n --family binomial", "binomial"),
        ("--y dead --exposure n", "poisson"),
    ],
)
def test_events_may_be_counts_or_shares(flags, family):
    expected = MonotoneSpline(family=family).fit(np.arange(6), DEAD / 20, 20).predict(np.arange(6))
    assert_allclose(printed(f"fit assay.csv --x x {flags} --points 6 --out -").fit, expected)


def test_several_quantiles_are_written_saved_and_drawn():
    pd.DataFrame(np.transpose(growth_chart(np.random.default_rng(0), 200))).to_csv(
        "g.csv", index=False, header=["x", "y"]
    )
    written = printed(
        "fit g.csv --quantile 0.9,0.1 --quantile 0.5 --out - --save q.json --plot q.png"
    )
    curves = written.pivot(index="x", columns="quantile", values="fit")
    assert list(curves) == [0.1, 0.5, 0.9] and (np.diff(curves) >= 0).all()
    assert_allclose(MonotoneSpline.load("q.json", "0.9").predict(curves.index), curves[0.9])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--family binomial", "line(s) 3, 4, 5, 6, 7"),
        ("--trials n --family poisson", "--trials is for --family binomial"),
        ("--trials n --exposure n", "--exposure is for"),
        ("--quantile 95", "between 0 and 1"),
        ("--quantile 0.5 --loss robust", "takes no quantile"),
        ("--sd n --generator universal", "--sd"),
    ],
)
def test_a_mistake_is_named(flags, cause):
    assert cause in mcsgen(f"fit assay.csv --x x --y dead {flags}", 1).stderr


def test_predict_finds_a_groups_quantiles_and_names_it_in_warnings():
    age, mass = growth_chart(np.random.default_rng(0), 200)
    pd.DataFrame({"x": age, "y": mass, "g": ["a", "b"] * 100}).to_csv("g.csv", index=False)
    mcsgen("fit g.csv --group g --quantile 0.2,0.8 --save q.json")
    assert list(printed("predict q.json 5 --group a").group) == ["a, 0.2", "a, 0.8"]
    assert "4 groups, such as 'a, 0.2': 1 value" in mcsgen("predict q.json --inverse 999").stderr
