"""Small, ordinary files: each gives its right points, or a message that names its doubt."""

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner

from mcsgen.cli import main
from tests.helpers import SAMPLES

FOLDER = SAMPLES / "tables"
EXPECTED = json.loads((FOLDER / "expected.json").read_text("utf-8"))
# These have two readings. The flags settle them.
SETTLED = {
    "unnamed_x_days.csv": "--no-index --x 0",
    "extra_field_counting_x.csv": "--no-index",
    "extra_field_quoted_x.csv": "--no-index",
    "dates_yy_mm_dd.csv": "--date-format %y/%m/%d",
    "hash_some_rows.csv": "--no-comments",
    "thousands_point.tsv": "--decimal ,",
}
KINDS = {"sum_x": "number", "span_days": "date", "span_seconds": "duration"}
ONLY_REFUSED = ["extra_field_decimal_comma.csv"]
REFUSED = ONLY_REFUSED + [name for name, entry in EXPECTED.items() if "rows" not in entry]
PREDICTED = [name for name, entry in EXPECTED.items() if "command" in entry]


@pytest.fixture
def mcsgen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def fit(mcsgen, name, *more):
    return mcsgen("fit", FOLDER / name, *EXPECTED[name]["args"], "--n-boot", 20, *more)


@pytest.mark.parametrize("name", [name for name in EXPECTED if name not in REFUSED + PREDICTED])
def test_the_right_points_are_fitted(mcsgen, tmp_path, name):
    expected = EXPECTED[name]
    result = fit(mcsgen, name, "--save", "fit.json", *SETTLED.get(name, "").split())
    assert result.exit_code == 0, result.output
    saved = json.loads((tmp_path / "fit.json").read_text("utf-8"))
    x, y = (np.array(saved["data"][column]) for column in "xy")
    assert (len(y), y.sum()) == (expected["rows"], pytest.approx(expected["sum_y"]))
    key = next(key for key in KINDS if key in expected)
    assert saved["x_axis"]["kind"] == KINDS[key]
    assert (x.sum() if key == "sum_x" else x[-1] - x[0]) == pytest.approx(expected[key])


@pytest.mark.parametrize("name", [*SETTLED, *REFUSED])
def test_a_doubt_is_named_with_the_flag_that_settles_it(mcsgen, name):
    result = fit(mcsgen, name)
    said = result.output.replace(name, "")
    assert re.search(EXPECTED[name]["message_matches"], said, re.IGNORECASE)
    assert SETTLED[name].split()[0] in said if name in SETTLED else result.exit_code == 1


@pytest.mark.parametrize("name", PREDICTED)
def test_predict_reads_a_single_column(mcsgen, name):
    fit(mcsgen, "footer_notes.csv", "--save", "fit.json")
    result = mcsgen("predict", "fit.json", "--data", FOLDER / name, *EXPECTED[name]["args"])
    x = [float(line.split(",")[0]) for line in result.stdout.splitlines()[1:]]
    assert (len(x), sum(x)) == (EXPECTED[name]["rows"], EXPECTED[name]["sum_x"])
