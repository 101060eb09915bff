"""Numbers, dates and durations, in the ways that people write them."""

import datetime
import io
import re
import zipfile

import numpy as np
import pytest

from mcsgen.texts import listed
from tests.tables.writers import xlsx


def as_x(cells, name="t"):
    return f"{name}\ty\n" + "".join(f"{c}\t{i * i}\n" for i, c in enumerate(cells.split("|")))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("$1,037.03|-$5|$-6|($7.50)|8", [1037.03, -5, -6, -7.5, 8]),
        ("1.234,5 €|2.000,0 €", [1234.5, 2000]),
        ("CHF 1'200.50|CHF 20", [1200.5, 20]),
        ("(8.8)|8.8-|1.5", [-8.8, -8.8, 1.5]),
        ("930|1.240|1.002.300", [930, 1240, 1002300]),
        ("0|300 nM|1 µM|100 nM|0.01 mM", [0, 300, 1000, 100, 10000]),
        ("10 mg/kg|1 g/kg|20 mg/kg", [10, 1000, 20]),
        ("1 day|2 days|3 days", [1, 2, 3]),
        ("Day 1|Day 7|Day 14", [1, 7, 14]),
        ("1.5×10^3|2×10⁻⁴|3 x 10^5", [1500, 2e-4, 3e5]),
        ("November|December|Jan|Feb.", [11, 12, 13, 14]),
        ("20231106|20231306|20240105", [20231106, 20231306, 20240105]),
        ("05.03.24|14.03.24|02.04.24", ["2024-03-05", "2024-03-14", "2024-04-02"]),
        ("98/01/05|99/01/14|00/02/23", ["1998-01-05", "1999-01-14", "2000-02-23"]),
        ("15-Jun-65|15-Jun-68|15-Jun-71", ["1965-06-15", "1968-06-15", "1971-06-15"]),
        ("Dec-99|Jan-00|Sept-00", ["1999-12-01", "2000-01-01", "2000-09-01"]),
        ("Okt 2023|Dez 2023|März 2024", ["2023-10-01", "2023-12-01", "2024-03-01"]),
        ("March 1st, 2024|Aug 22nd, 2024", ["2024-03-01", "2024-08-22"]),
        ("Mon, 4 Mar 2024|05MAR2024|6. Mai 2024", ["2024-03-04", "2024-03-05", "2024-05-06"]),
        ("11/2023|01/2024", ["2023-11-01", "2024-01-01"]),
        ("Q4 2023|2024-Q1", ["2023-10-01", "2024-01-01"]),
        ("202311061230|202401050000", ["2023-11-06T12:30:00", "2024-01-05T00:00:00"]),
        ("14/03/2024|14/03/2024 06:00", ["2024-03-14T00:00:00", "2024-03-14T06:00:00"]),
        ("4-Mar-24 1:30 PM|5-Mar-24 9:00 AM", ["2024-03-04T13:30:00", "2024-03-05T09:00:00"]),
        ("0:00|24:00|100:30", ["0:00:00", "24:00:00", "100:30:00"]),
        ("-0:30:00|1 day, 2:00:00|2 days 00:00:00.5", ["-0:30:00", "26:00:00", "48:00:00.5"]),
        ("1.02:00:00|3-01:00:00", ["26:00:00", "73:00:00"]),
        ("0|30 min|2 h|1d 2h|PT1H30M", ["0:00:00", "0:30:00", "2:00:00", "26:00:00", "1:30:00"]),
        ("00:01.5|61:00,0", ["0:00:01.5", "1:01:00"]),
        ("45:10|59:59|1:02:03", ["0:45:10", "0:59:59", "1:02:03"]),
        ("10 s|1 min|500 ms", ["0:00:10", "0:01:00", "0:00:00.5"]),
        ("11:00 AM|12:00 PM|1:30 PM", ["11:00:00", "12:00:00", "13:30:00"]),
        ("22:00|23:00|00:30|01:00", ["22:00:00", "23:00:00", "24:30:00", "25:00:00"]),
        ("0:00|20:00|0:00|20:00", ["0:00:00", "20:00:00", "0:00:00", "20:00:00"]),
    ],
)
def test_each_spelling_has_its_value(read, cells, expected):
    assert listed(read(as_x(cells)).x) == expected


@pytest.mark.parametrize(
    ("cells", "taken", "option", "other"),
    [
        ("1.050|1.240", 1.24, {"decimal": ","}, 1240),
        ("930|1.240", None, {"decimal": ","}, 1240),
        ("<0.5|2|>8", None, {"censored": "limit"}, 8),
        ("2|8|<0.5", None, {"censored": "half"}, 0.25),
        ("2|8|n.d.", None, {"censored": "drop"}, 8),
        ("20231106|20240105", "2024-01-05", {"date_format": "none"}, 20240105),
        ("231106|240105", 240105, {"date_format": "%y%m%d"}, "2024-01-05"),
        ("14.03.24|02.04.24", "2024-04-02", {"date_format": "%y.%m.%d"}, "2002-04-24"),
        ("24/01/15|24/02/23", None, {"date_format": "%y/%m/%d"}, "2024-02-23"),
        ("30/06/56|30/06/60", "1960-06-30", {"first_year": 1850}, "1860-06-30"),
        ("Sep-01|Sep-08|Sep-15", None, {"date_format": "%b-%y"}, "2015-09-01"),
        ("5-Mar|9-Apr", None, {"date_format": "%d-%b"}, "1900-04-09"),
        ("0:30|12:45", "12:45:00", {"clock": "mm:ss"}, "0:12:45"),
        ("1:10|1:20|1:40", None, {"clock": "h:mm"}, "1:40:00"),
        ("22:00|23:00|00:30|01:00", "25:00:00", {"clock": "h:mm"}, "1:00:00"),
        ("0:00|12:00|23:00|0:00", "0:00:00", {"clock": "time-of-day"}, "24:00:00"),
    ],
)
def test_of_two_readings_one_is_announced_or_none_is_taken(read, cells, taken, option, other):
    flag = "--" + next(iter(option)).replace("_", "-")
    if taken is None:
        with pytest.raises(ValueError, match=flag):
            read(as_x(cells))
    else:
        table = read(as_x(cells))
        assert (listed(table.x)[-1], flag in " ".join(table.notes)) == (taken, True)
    assert listed(read(as_x(cells), **option).x)[-1] == other


def test_a_heading_tells_what_its_numbers_are(read):
    assert listed(read(as_x("202312|202401", "month")).x) == ["2023-12-01", "2024-01-01"]
    assert listed(read(as_x("0:30|12:45", "time (min)")).x) == ["0:00:30", "0:12:45"]
    serials = as_x("45352|45356.5", "date")
    assert "--date-format excel" in read(serials).notes[0]
    assert listed(read(serials, date_format="excel").x)[1] == "2024-03-05T12:00:00"


@pytest.mark.parametrize("policy", ["drop", "limit", "half"])
def test_a_censored_value_is_always_mentioned(read, policy):
    table = read("x;y\n1;<0,5\n2;0,7\n3;0,9\n", censored=policy)
    assert re.search("row 2", table.notes[0]) and "censored" in table.notes[0]
    assert table.y.tolist() == {"drop": [], "limit": [0.5], "half": [0.25]}[policy] + [0.7, 0.9]


def test_a_column_of_qualifiers_is_mentioned(read):
    assert "censored" in read("x,flag,y\n1,<,0.05\n2,,0.1\n3,,0.2\n").notes[0]


def test_durations_as_y_are_seconds(read):
    table = read("km,time\n1,0:04:10\n5,0:23:00\n21,1:50:00\n", y="time")
    assert (table.y.tolist(), table.units) == ([250, 1380, 6600], {"y": "s"})


@pytest.mark.parametrize("form", ["h:mm", "[h]:mm:ss", "mm:ss"])
def test_a_workbooks_durations_pass_24_hours_in_any_format(read, form):
    def formatted(sheet):
        for cell in sheet["A"][1:]:
            cell.number_format = form

    table = read(xlsx([["t", "y"], *([h / 24, h] for h in (0, 12, 26, 50.5))], formatted))
    assert (table.x / np.timedelta64(1, "h")).tolist() == table.y.tolist()


def test_a_workbooks_earliest_dates_stay_dates(read):
    days = [datetime.datetime(year, 6, 1) for year in (1900, 1901, 1950)]
    assert read(xlsx([[day, day.year] for day in days])).x.tolist() == days


def test_a_merged_dose_repeats_and_a_merged_response_counts_once(read):
    def merged(sheet):
        for cells in ("A2:A3", "C2:C3"):
            sheet.merge_cells(cells)

    content = xlsx([["x", "y", "mean"], [1, 2, 3], ["", 4], [2, 5, 5], [3, 6, 6]], merged)
    assert read(content, x="x", y="y").x.tolist() == [1, 1, 2, 3]
    assert read(content, x="x", y="mean").y.tolist() == [3, 5, 6]


@pytest.mark.parametrize("results", [["", "", ""], [0, 0, 0], [0, "", 2], [0, 1, 2]])
def test_formulas_are_read_only_where_they_were_calculated(read, results):
    source = zipfile.ZipFile(io.BytesIO(xlsx([[x, f"=A{x}-1", x * x] for x in (1, 2, 3)])))
    file, stored = io.BytesIO(), iter(results)
    with zipfile.ZipFile(file, "w") as copy:
        for name in source.namelist():
            xml = source.read(name).decode()
            copy.writestr(name, re.sub("<v ?/>|<v></v>", lambda _: f"<v>{next(stored)}</v>", xml))
    assert read(file.getvalue(), x=0, y=2).y.tolist() == [1, 4, 9]
    if results == [0, 1, 2]:
        assert read(file.getvalue(), x=0, y=1).y.tolist() == results
    else:
        with pytest.raises(ValueError, match="never calculated"):
            read(file.getvalue(), x=0, y=1)
