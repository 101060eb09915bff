import io
import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mcsgen import PosteriorSpline
from tests.helpers import mcsgen

FIT = "fit doses.csv --log-x --generator posterior"


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "doses.csv").write_text(mcsgen("example").stdout)
    return pd.read_csv("doses.csv")


def test_fit_and_predict_give_what_the_library_gives(table):
    fit = PosteriorSpline(log_x=True).fit(table.dose, table.response)
    line = f"{FIT} --level 0.9 --out band.csv --save fit.json --effective-dose 50 --json"
    summary = json.loads(mcsgen(line).stdout)
    assert_allclose(pd.read_csv("band.csv"), fit.confidence_band(level=0.9).to_frame())
    assert (summary["generator"], summary["lam"], summary["sigma"]) == (
        "posterior",
        None,
        fit.sigma_,
    )
    assert summary["effective_doses"]["upper"] == [fit.effective_dose_interval(50, 0.9)[1]]
    found = pd.read_csv(io.StringIO(mcsgen("predict fit.json --inverse 50 --readings 2").stdout))
    assert_allclose(found.loc[0, ["lower", "upper"]], fit.inverse_interval(50, readings=2))
    assert "takes no --resample" in mcsgen("predict fit.json --band --resample wild", 1).stderr


def test_a_level_beyond_its_range_is_refused_even_with_no_band():
    assert "from 0.5 to 0.99" in mcsgen(f"{FIT} --level 0.999", 1).stderr


def test_each_group_is_its_own_fit(table):
    pd.concat([table.assign(plate="a"), table[::2].assign(plate="b")]).to_csv(
        "doses.csv", index=False
    )
    mcsgen(f"{FIT} --x dose --y response --group plate --save fits.json")
    found = pd.read_csv(io.StringIO(mcsgen("predict fits.json 2 --band --group b").stdout))
    band = PosteriorSpline(log_x=True).fit(table.dose[::2], table.response[::2]).confidence_band(2)
    assert_allclose(found[["x", "fit", "lower", "upper"]], band.to_frame())


@pytest.mark.parametrize("flag", ["--lam 1", "--bounds 0,", "--simultaneous", "--direction none"])
def test_a_flag_that_it_cannot_honour_is_refused(flag):
    assert f"takes no {flag.split()[0]}" in mcsgen(f"{FIT} {flag}", 1).stderr
