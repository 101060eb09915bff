import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests

from mcsgen import BareSpline, CurveSet
from mcsgen.results import panels
from tests.helpers import mcsgen

FIT = "fit screen.csv --x dose --y y --log-x --n-boot 200 --group line --group drug"


@pytest.mark.filterwarnings("ignore::mcsgen.FitWarning")
def test_the_table_ranks_responders_and_is_what_python_gives(screen):
    result = mcsgen(f"{FIT} --effective-dose 50 --inverse 50 --table t.csv")
    table = pd.read_csv("t.csv")
    assert ",".join(table.columns).startswith(
        "line,drug,rows,direction,responds,p_value,first,last,sigma,ed50,ed50_lower,ed50_upper,"
        "inverse50,inverse50_lower,inverse50_upper,findings"
    )
    assert table.responds.tolist() == [True] * 16 + [False] * 10
    assert table.ed50[:16].is_monotonic_increasing and table.ed50[16:].isna().all()
    assert table.note[16:].str.contains("ed50: no response").all()
    assert_allclose(table.q_value, multipletests(table.p_value, method="fdr_bh")[1])
    assert len(result.stderr.splitlines()) <= 5 and "10 groups, such as" in result.stderr

    groups = screen.groupby(["line", "drug"], sort=False)
    fits = {key: BareSpline(log_x=True).fit(rows.dose, rows.y) for key, rows in groups}
    own = CurveSet(fits, ["line", "drug"], 50, 50, n_boot=200).table()
    numbers = table.select_dtypes("number").columns
    assert_allclose(own[numbers], table[numbers], rtol=1e-6)


def test_one_value_is_the_reference_for_each_of_its_like(screen):
    mcsgen(f"{FIT} --compare A --table t.csv --out o.csv --json s.json")
    table = pd.read_csv("t.csv").query("line == 'B'")
    assert (table.reference.str[:3] == "A, ").all()
    assert_allclose(table.p_adjusted, multipletests(table.p_common, method="holm")[1])
    assert (table.p_adjusted < 0.05).tolist() == table.responds.tolist()
    assert 1.6 < table.ed50_ratio.median() < 2.2
    assert pd.read_csv("o.csv").set_index("line, drug").difference["B, drug 4"].max() > 10
    found = json.loads(Path("s.json").read_text())["groups"]["B, drug 4"]["comparison"]
    assert found["reference"] == "A, drug 4"
    assert "'drug 4'" in mcsgen(f"{FIT} --compare drug4", 1).stderr


def test_a_workbook_holds_numbers_and_keeps_names_as_text(screen):
    with open("screen.csv", "a") as file:
        file.write("A,lone,1,5\n")
    mcsgen(f"{FIT} --inverse 50 --table t.xlsx --out o.xlsx --points 3", 3)
    rows = list(openpyxl.load_workbook("t.xlsx").active.iter_rows(min_row=2))
    assert {row[1].data_type for row in rows} == {"s"}
    assert {"=1+1", "007"} < {row[1].value for row in rows} and rows[0][2].value == 18
    assert rows[-1][1].value == "lone" and "not fitted" in rows[-1][-2].value
    assert pd.read_excel("o.xlsx").shape == (78, 5)
    assert "writes JSON" in mcsgen(f"{FIT} --save f.xlsx", 1).stderr


def test_a_pdf_has_every_panel_on_one_scale(screen, monkeypatch):
    pages = []
    monkeypatch.setattr(panels, "A_PAGE", 3)
    monkeypatch.setattr(panels.plots, "save_pages", lambda figures, _: pages.extend(figures))
    mcsgen(f"{FIT} --omit 128- --effective-dose 50 --plot p.pdf")
    assert [len(page.axes) for page in pages] == [3, 3, 1]
    assert len({ax.get_ylim() for page in pages for ax in page.axes}) == 1
    first = pages[0].axes[0]
    assert first.get_title() == "A, drug 6" and first.texts[0].get_text().startswith("ED50 1")


def test_the_report_stands_alone_and_escapes_names(screen):
    mcsgen(f"{FIT} --omit 5 --omit 7 --effective-dose 50 --report r.html")
    page = Path("r.html").read_text("utf-8")
    assert "<script>alert" not in page and html.escape("<script>alert(1)") in page
    assert not re.search(r"https?:|src=", page) and page.count("<article>") == 26
    assert "Left out rows 5, 7" in page and f"mcsgen {FIT}" in page


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_reports_table_sorts_filters_and_shows_a_curve_in_a_browser(screen):
    mcsgen(f"{FIT} --effective-dose 50 --report r.html")
    use = """<script>
      heads[2].click(); heads[2].click();
      Object.assign(document.getElementById("filter"), {value: "drug"}).dispatchEvent(new Event("input"));
      body.rows[0].click();
      document.title = [body.rows.length, body.querySelector("h3").textContent, body.querySelectorAll(".band").length];
    </script>"""  # noqa: E501
    Path("used.html").write_text(Path("r.html").read_text("utf-8") + use, "utf-8")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = ["chromium", "--headless", "--no-sandbox", "--user-data-dir=.", *offline]
    run = subprocess.run([*command, "--dump-dom", "used.html"], capture_output=True, timeout=60)
    assert b"<title>21,B, drug 3,1</title>" in run.stdout


@pytest.mark.parametrize(
    "flags",
    [
        "--x day --inverse 0",
        "--x time --effective-dose 50 --group g --compare a",
        "--x day --effective-dose 50 --group g --compare a",
        "--x x --quantile 0.25,0.75 --group g",
        "--x x --cluster g --effective-dose 50",
        "--x x --direction none --prediction",
        "--x x --log-x --generator posterior --group g --compare a",
    ],
)
def test_every_kind_of_curve_has_its_table_report_and_plot(tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    x, g = np.tile(np.arange(30), 2), np.repeat(["a", "b"], 30)
    y = np.tanh((x - 15) / 4) + np.random.default_rng(0).normal(0, 0.1, 60)
    times = {"day": np.datetime64("2024-01-01") + x, "time": [f"{at}:30:00" for at in x]}
    pd.DataFrame({"g": g, "x": x, **times, "y": y}).to_csv("t.csv", index=False)
    mcsgen(f"fit t.csv --y y {flags} --n-boot 100 --table t.xlsx --report r.html --plot p.pdf")
    assert pd.read_excel("t.xlsx").responds.all() and Path("p.pdf").read_bytes()[:4] == b"%PDF"
    assert re.search(r'class="line" d="M \d+ \d+ \d', Path("r.html").read_text("utf-8"))


@pytest.mark.parametrize("twice", ["--x dose --x y", "--header --no-header", "--seed=1 --seed 2"])
def test_a_flag_is_not_silently_overridden(screen, twice):
    assert "is given twice" in mcsgen(f"fit screen.csv {twice}", 2).stderr
