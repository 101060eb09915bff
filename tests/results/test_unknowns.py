import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mcsgen import BareSpline, MonotoneGAM, read_off
from tests.helpers import mcsgen, rngs

pytestmark = pytest.mark.filterwarnings("ignore:.* of the rows are crowded")  # on the linear scale
WELLS = """sample,OD1,OD2,factor
007,0.5,0.54,1
Max,,0.9,1:10
lost,,,2

blank,0.06,0.07,1
high,2.9,3,5x
"two
lines",1.2,1.3,
last,,,
"""


@pytest.fixture(params=[True, False], ids=["log", "linear"])
def standards(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x = np.repeat([0, 1, 3, 10, 30, 100, 300], 3)
    y = 0.05 + 2.5 * x / (x + 60) + np.random.default_rng(0).normal(0, 0.015, 21)
    (fit := BareSpline(log_x=request.param).fit(x, y)).save("fit.json")
    Path("wells.csv").write_text(WELLS)
    return fit


def answer(line):
    return pd.read_csv(io.StringIO(mcsgen(f"predict {line}").stdout), dtype={"sample": str})


def test_every_well_keeps_its_row_and_says_what_became_of_it(standards):
    columns = "--column OD1 --column OD2 --keep sample --dilution factor"
    found = answer(f"fit.json --data wells.csv --inverse {columns}")
    names = ["007", "Max", "lost", "", "blank", "high", "two\nlines", "last"]
    assert found["sample"].fillna("").tolist() == names
    assert_allclose(found.x[:2], standards.inverse([0.52, 0.9]) * [1, 10])
    assert_allclose(found.cv_percent[0], 100 * np.std([0.5, 0.54], ddof=1) / 0.52)
    assert found.x[2:].isna().all() and found.readings[:3].tolist() == [2, 1, 0]
    assert "from the blank" in found.note[4] and found.note[5] == "above the highest standard"
    assert found.note[6:].tolist() == ["no dilution factor", "no reading"]

    wells = pd.read_csv("wells.csv", skip_blank_lines=False, index_col="sample")
    own = read_off(standards, wells[["OD1", "OD2"]], [1, 10, 2, 1, 1, 5, np.nan, 1])
    assert own.index[1] == "Max" and own.note.tolist() == found.note.fillna("").tolist()
    assert_allclose(own[["x", "lower", "upper"]], found[["x", "lower", "upper"]], rtol=1e-6)


def test_blanks_seldom_get_a_concentration_and_samples_are_covered(standards):
    noise = np.random.default_rng(1).normal(0, 0.015, (400, 2))
    assert read_off(standards, 0.05 + noise).x.notna().mean() < 0.1
    x, held = standards.observations()["x"], []
    for rng in rngs(20):
        y = 0.05 + 2.5 * x / (x + 60) + rng.normal(0, 0.015, len(x))
        fit = BareSpline(log_x=standards.log_x).fit(x, y)
        found = read_off(fit, 0.05 + 2.5 * 20 / 80 + noise, n_boot=400)
        held += [*(found.lower < 20) & (found.upper > 20)]
    assert np.mean(held) > 0.92


def test_a_blank_line_in_a_lone_column_is_a_row(standards):
    Path("one.csv").write_text("x\n\n1\n# a remark\n\n30\n")
    found = answer("fit.json --data one.csv --band")
    assert_allclose(found.fit, [np.nan, standards.predict(1), np.nan, standards.predict(30)])


def test_an_additive_model_keeps_rows_and_columns_too(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"OD1": rng.uniform(0, 3, 50), "OD2": rng.uniform(0, 3, 50)})
    (gam := MonotoneGAM().fit(table, table.sum(axis=1) + rng.normal(0, 0.1, 50))).save("gam.json")
    Path("wells.csv").write_text(WELLS)
    found = answer("gam.json --data wells.csv --keep sample --band")
    assert found.fit.notna().tolist() == [True, False, False, False, True, True, True, False]
    assert found["sample"][5] == "high" and found.fit[5] == pytest.approx(5.9, abs=0.3)
    assert "image/png" in gam._repr_html_()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--column OD1 --column OD2", "add --inverse"),
        ("--inverse --column OD1 --dilution sample", "Write a factor as"),
        ("--inverse --column OD1 --dilution 0", "above 0"),
        ("--inverse --column OD1 --keep name", "'name'"),
        ("--inverse --column OD1 --column OD2 --readings 2", "leave out --readings"),
    ],
)
def test_a_slip_names_its_remedy(standards, flags, message):
    assert message in mcsgen(f"predict fit.json --data wells.csv {flags}", 1).stderr


def test_an_empty_file_is_said_to_be(standards):
    Path("wells.csv").write_text("")
    assert "it is empty" in mcsgen("predict fit.json --data wells.csv", 1).stderr
