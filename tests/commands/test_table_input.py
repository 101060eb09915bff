"""What the commands say of the table, and how they write x and names back."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from mcsgen.cli import main

PLATE = """Plate 3
id,dose,a,b,w
,mg,%,%,
p,1,10,11,1
q,2,20,,1
r,4,35,36,0
s,8,50,52,1
t,16,70,69,1
u,32,80,82,1
Mean,10.5,44.17,50,
"""
COOLING = "t,y\n0:00:00,90\n6:00:00,60\n12:00:00,42\n24:00:00,28\n36:00:00,22\n48:00:00,20\n"


def mcsgen(line, table=None, **options):
    result = CliRunner(**options).invoke(main, f"{line} --n-boot 20", table, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_summary_shows_the_columns_their_ranges_and_every_row_left_out():
    line = "fit - --y a --y b --weights w"
    text = mcsgen(line, PLATE).stdout
    for expected in (
        "9 used, 1 dropped for an empty cell (row 5), 4 left out",
        "dose: 1 to 32 mg",
        "a, b: 10 to 82 %",
        "row 1 (above the table): 'Plate 3'",
        "row 3 (units",
        "row 6 (a weight of 0)",
        "row 10 (a total or other statistic): 'Mean'",
    ):
        assert expected in text
    summary = json.loads(mcsgen(f"{line} --json", PLATE).stdout)
    assert summary["ranges"] == {"x": [1, 32], "y": [10, 82], "weights": [0, 1]}
    assert summary["notes"] == text.splitlines()[-4:]


def test_printed_csv_is_utf8_whatever_the_code_page():
    table = "g,x,y\n" + "".join(f"Δ-strain,{x},{x * x}\n" for x in range(6))
    Path("t.csv").write_text(table, "utf-8")
    for line in ("fit t.csv --group g --save fit.json --out -", "predict fit.json 1"):
        printed = mcsgen(line, charset="cp1252").stdout_bytes.decode("utf-8")
        assert printed.splitlines()[1].startswith("Δ-strain,")


def test_durations_come_back_as_durations():
    written = mcsgen("fit - --points 5 --out - --save fit.json --plot fit.png", COOLING).stdout
    times = [line.split(",")[0] for line in written.splitlines()[1:]]
    assert times == ["0:00:00", "12:00:00", "24:00:00", "36:00:00", "48:00:00"]
    _, by_clock, by_unit = mcsgen("predict fit.json 36:00:00 1.5d").stdout.splitlines()
    assert by_clock == by_unit and by_clock.startswith("36:00:00,2")
    assert len(mcsgen("predict fit.json --data - --column x", written).stdout.splitlines()) == 6


def test_durations_serve_as_pins_and_knots_and_on_a_log_scale():
    band = json.loads(mcsgen("fit - --pin 24h=30 --knots 0,10:00:00,1d --json", COOLING).stdout)[
        "band"
    ]
    assert (band["x"][2], band["fit"][2]) == ("24:00:00", pytest.approx(30))
    assert "t: 0 to 172800 s" in mcsgen("fit - --log-x", COOLING).stdout
