import csv
import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from mcsgen import limits
from mcsgen.tables.table import Dialect, read_table

X, Y = [0.5, 1.0, 2.25, 4.0, 1200.5], [-1.5, 0.25, 3.0, 1234.5, 20000.0]
FRAME = pd.DataFrame({"Dose": X, "Größe": Y})
CLEAN = FRAME.to_csv(index=False)
EUROPEAN = FRAME.to_csv(index=False, sep=";", decimal=",")
BODY = CLEAN.split("\n", 1)[1]


def rows(form, sep):
    return f"Dose{sep}Größe\n" + "".join(
        f"{form(x)}{sep}{form(y)}\n" for x, y in zip(X, Y, strict=True)
    )


SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "a stray byte": b"# K\xf6ln\n" + CLEAN.encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "decimal commas and spaces": EUROPEAN.replace(";", "  "),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "sep hint": "sep=;\n" + EUROPEAN,
    "thousands": rows(lambda v: f'"{v:,}"', ","),
    "european thousands": rows(lambda v: f"{v:,}".translate(str.maketrans(",.", ".,")), ";"),
    "spaced thousands": rows(lambda v: f"{v:,}".replace(",", "\u202f").replace(".", ","), "\t"),
    "unicode minus": CLEAN.replace("-", "−"),
    "percent": rows(lambda v: f"{v}%", ","),
    "scientific": rows(lambda v: f"{v:.6E}", " "),
    "title": "Plate 3, run 2\nDate,2024-03-01\nWells,96\n\n" + CLEAN,
    "padded title": "Plate 3;\n;\n" + EUROPEAN,
    "comments": "# made by 5, 6\n#\n" + CLEAN.replace("\n4.0", '\n# a "remark, 7\n4.0'),
    "numpy header": "# " + CLEAN.replace(",", " "),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "pandas index": FRAME.to_csv(),
    "r write.csv": FRAME.rename(index=str).to_csv(quoting=csv.QUOTE_NONNUMERIC),
    "r write.table": FRAME.rename(index=lambda i: f"r{i}").to_csv(
        sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC
    ),
    "names": " DOSE , größe\n" + BODY,
}


@pytest.fixture
def read(tmp_path):
    def read(content, *columns, **dialect):
        path = tmp_path / "my dätä, v2.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, *columns, dialect=Dialect(**dialect))

    return read


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


SHEET = [
    ["A title"],
    [],
    [None, "Dose", "Größe"],
    *([None, x, y] for x, y in zip(X, Y, strict=True)),
]


@pytest.mark.parametrize("columns", [(), ("Dose", "Größe"), (0, "1")])
@pytest.mark.parametrize("name", [*SAME, "workbook"])
def test_every_form_reads_as_the_clean_file(read, name, columns):
    table = read(SAME.get(name) or workbook(notes=[["text"]], data=SHEET), *columns)
    assert (table.x.tolist(), table.y.tolist(), table.dropped) == (X, Y, 0)


@pytest.mark.parametrize("above", ["", "A title of several words\n", "# a comment\n", ",0,1\n"])
def test_no_row_is_lost_without_a_header(read, above):
    body = FRAME.to_csv(header=False) if above.startswith(",") else BODY
    assert read(above + body).x.tolist() == X


@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 2), min_size=2, max_size=8),
    st.sampled_from([(",", "."), ("\t", "."), (" ", "."), (";", ","), ("\t", ",")]),
    st.booleans(),
)
def test_what_pandas_writes_is_read_exactly(tmp_path_factory, values, marks, header):
    path, values = tmp_path_factory.mktemp("table") / "t.csv", [*values, (0.5, 0.25)]
    pd.DataFrame(values, columns=["a", "b"]).to_csv(
        path, sep=marks[0], decimal=marks[1], header=header, index=False
    )
    table = read_table(path)
    assert_array_equal(np.c_[table.x, table.y], values)


@pytest.mark.parametrize("empty", ["", "NA", "n/a", "#N/A", "NaN", " - "])
def test_empty_cells_are_dropped_and_counted(read, empty):
    table = read(f"x,y\n{empty},1\n{empty},{empty}\n" + BODY + f"7,{empty}\n")
    assert (table.x.tolist(), table.dropped) == (X, 3 if empty else 2)


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y %H:%M", "%d-%b-%y", "%Y-%m-%dT%H:%M:%SZ", None],
)
def test_dates(read, form):
    days = [datetime.datetime(2024, 3, day) for day in (1, 2, 20)]
    content = (
        "".join(f"{day.strftime(form)},1\n" for day in days)
        if form
        else workbook(a=[[d, 1] for d in days])
    )
    assert read(content).x.tolist() == days


@pytest.mark.parametrize(
    ("content", "message", "dialect", "first_x"),
    [
        ("x\ty\n1,200\t1\n2,400\t2\n", "row 2.*--decimal", {"decimal": "."}, 1200),
        ("x;y\n1.200;1\n2.400;2\n", "row 2.*--decimal", {"decimal": "."}, 1.2),
        (
            "x,y\n01/02/2024,1\n03/02/2024,2\n",
            "--date-format",
            {"date_format": "%d/%m/%Y"},
            np.datetime64("2024-02-01"),
        ),
        ("x,2024\n5,1\n6,2\n7,3\n", "row 1.*--header", {"header": True}, 5),
        (workbook(a=SHEET, b=[[7, 1], [8, 2]]), "--sheet", {"sheet": "B"}, 7),
    ],
    ids=range(5),
)
def test_ambiguity_names_the_option_that_settles_it(read, content, message, dialect, first_x):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert read(content, **dialect).x[0] == first_x


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.25", "<0.05"), "row 3, column 'Größe': '<0.05'"),
        (CLEAN.replace("-1.5", "<0.05"), "row 2.*<0.05"),
        ("<0.1,<0.05\n" + BODY, "row 1.*<0.1"),
        ("x,y\nND,ND\n" + BODY, "row 2.*ND"),
        (CLEAN + "Spare,5\n", "row 7.*Spare.*--omit 7"),
        (CLEAN + "1_000,5\n", "row 7"),
        (CLEAN + "inf,5\n", "row 7.*infinite"),
        (CLEAN + "5%,5\n", "% sign"),
        (CLEAN + '"1,5",5\n', "row 7.*decimal mark"),
        (CLEAN + "1,5,5\n", "row 7 has 3 cells"),
        (EUROPEAN.replace(";", ","), "row 2 has 4 cells"),
        (CLEAN + '"7,5\n8,6\n', "row 7.*quotation"),
        ("a,b,c\n1,2,3\n4,5,6\n", "--x and --y.*'a'.*'b'.*'c'"),
        (workbook(a=[*SHEET, [None, 7, "=B4*2"]]), "row 9.*formula"),
        ("", "empty"),
        (b"PK\x03\x04 cut short", "xlsx"),
        (b"\x1f\x8b\x08\x00\x00\x01 and so on", "not text"),
    ],
    ids=range(17),
)
def test_faults_are_reported_with_their_place(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_wrong_name_lists_the_columns_and_a_code_page_is_settled_by_its_option(read):
    content = ("Доза,y\n" + BODY).encode("cp1251")
    with pytest.raises(ValueError, match=r"no column 'Доза'.*'y'.*--encoding"):
        read(content, "Доза")
    assert read(content, "Доза", encoding="cp1251").x.tolist() == X


def test_group_names_stay_text(read):
    names = ["NA", "007", "7", "=A1", "#2", "a, b"]
    table = read(
        pd.DataFrame({"g": names, "x": range(6), "y": 0.5}).to_csv(index=False),
        None,
        None,
        None,
        "g",
    )
    assert table.groups.tolist() == names


@pytest.mark.parametrize("limit", ["MAX_TABLE_ROWS", "MAX_TABLE_BYTES", "MAX_WORKBOOK_BYTES"])
def test_limits_are_enforced(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(ValueError, match="limit"):
        read(workbook(a=SHEET) if "WORKBOOK" in limit else CLEAN)


def test_standard_deviations_and_lines_follow_their_rows(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("g,x,y,s\na,1,2,0.1\nb,2,3,0.2\n\na,3,4,\na,4,5,0.4\n")
    group = read_table(path, group="g", sd="s").by_group()["a"]
    assert (group.sd.tolist(), group.lines.tolist(), group.weights) == ([0.1, 0.4], [2, 6], None)
    path.write_text("x,y,s\n1,2,0.1\n2,3,0\n")
    with pytest.raises(ValueError, match=r"row 3.*not positive"):
        read_table(path, sd="s")
