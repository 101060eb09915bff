import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mcsgen import MonotoneGAM
from tests.helpers import mcsgen

TERMS = "--term dose:increasing --term site:category --term hour:smooth --n-boot 100"


@pytest.fixture
def table(noisy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = noisy[0].assign(gain=noisy[2], site=noisy[0].site.replace("east", "=east"))
    frame.loc[3, "hour"], frame.loc[5, "site"] = np.nan, None
    frame.to_csv("data.csv", index=False)
    return frame.dropna()


def printed(line):
    return pd.read_csv(io.StringIO(mcsgen(line).stdout))


def test_fit_and_predict_agree_with_the_library(table, tmp_path):
    result = mcsgen(f"fit data.csv --y gain {TERMS} --save m.json --plot m.png --json s.json")
    assert "148 used, 2 dropped" in result.stdout and (tmp_path / "m.png").stat().st_size
    gam = MonotoneGAM({"dose": "increasing", "site": "category", "hour": "smooth"})
    band = gam.fit(table, table.gain).confidence_band(table, n_boot=100, random_state=0)
    terms = json.loads((tmp_path / "s.json").read_text())["terms"]
    assert {term["name"]: term["df"] for term in terms} == pytest.approx(gam.term_df_)
    table.iloc[:, ::-1].to_csv("new.csv", index=False, sep=";", decimal=",")
    for line in ("predict m.json --data new.csv --band", f"fit data.csv --y gain {TERMS} --out -"):
        found = printed(f"{line} --n-boot 100")
        assert_allclose(found[["fit", "lower", "upper"]], band.to_frame().iloc[:, 1:], atol=1e-6)
        assert set(found.site) == {"north", "south", "'=east"}
    typed = printed("predict m.json site=north hour=3 dose=2.5")
    assert_allclose(typed.fit, gam.predict(typed))


def test_events_out_of_trials_and_numbered_levels(table):
    table = table.assign(n=10, dead=np.clip(np.rint(3 * table.gain), 0, 10), lot=table.index % 3)
    table.to_csv("data.csv", index=False)
    mcsgen("fit data.csv --y dead --trials n --term dose --term lot:category --save m.json")
    gam = MonotoneGAM({"dose": "auto", "lot": "category"}, "binomial")
    gam.fit(table, table.dead / 10, 10).save("own.json")
    assert_allclose(MonotoneGAM.load("m.json").predict(table), gam.predict(table))
    assert_allclose(printed("predict own.json --data data.csv").fit, gam.predict(table))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit data.csv --term dose", "needs one --y"),
        ("fit data.csv --y gain --term dose:up", "COLUMN:SHAPE"),
        ("fit data.csv --y gain --term dos", "no column 'dos'"),
        ("fit data.csv --y gain --term gain", "given twice"),
        ("fit data.csv --y gain --term dose --lam 0", "takes no --lam"),
        ("predict m.json 3", "dose=... site=... hour=..."),
        ("predict m.json dose=1 site=west hour=2", "not seen: 'west'"),
        ("predict m.json --inverse 3", "takes no --inverse"),
    ],
)
def test_mistakes_are_explained(table, line, message):
    mcsgen(f"fit data.csv --y gain {TERMS} --save m.json")
    assert message in mcsgen(line, status=1).stderr
