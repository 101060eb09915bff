"""Tables with two readings, and tables that only look as if a rule applied."""

import warnings

import pytest

from mcsgen import limits
from mcsgen.tables import Dialect, read_column

BODY = "1,2.5\n2,4.5\n4,7.5\n8,9.5\n16,11.5\n"
X = [1, 2, 4, 8, 16]
LABELLED = "id,x,y\na,1,2\nb,2,4\nc,4,7\n"


@pytest.mark.parametrize(
    ("content", "taken", "flag", "option", "other"),
    [
        (
            LABELLED + "Total,7,13\n",
            [1, 2, 4],
            "--keep-totals",
            {"keep_totals": True},
            [1, 2, 4, 7],
        ),
        (BODY + "31,35.5\n", X, "--keep-totals", {"keep_totals": True}, [*X, 31]),
        (BODY + "6.2,7.1\n", [*X, 6.2], "--omit 6", {"omit": 6}, X),
        (LABELLED + "#d,8,9\n", [1, 2, 4, 8], "--comments", {"comments": True}, [1, 2, 4]),
        (LABELLED + "# d,8,9\n", [1, 2, 4], "--no-comments", {"comments": False}, [1, 2, 4, 8]),
        ("1,2\n,3\n2,4\n,5\n", [1, 1, 2, 2], "--no-fill-down", {"fill_down": False}, [1, 2]),
        ("1,2\n,3\n2,4\n3,5\n", [1, 2, 3], "--fill-down", {"fill_down": True}, [1, 1, 2, 3]),
        (
            ",a,b\n0,5,2\n1,6,4\n2,7,7\n",
            [5, 6, 7],
            "--no-index",
            {"index": False, "x": 0, "y": 2},
            [0, 1, 2],
        ),
        (",a,b\n0,5,2\n10,6,4\n20,7,7\n50,8,9\n", None, "--index", {"index": True}, [5, 6, 7, 8]),
        (
            "a b\n1 5 2\n2 6 4\n3 7 7\n",
            [5, 6, 7],
            "--no-index",
            {"index": False, "x": "a", "y": "b"},
            [1, 2, 3],
        ),
        ("day\tb\n1\t5\t2\n2\t6\t4\n3\t7\t7\n", None, "--index", {"index": True}, [5, 6, 7]),
        ("signal,conc\n1,5\n2,6\n", [1, 2], "--x 'conc'", {"x": "conc"}, [5, 6]),
        ("a,b,c\n1 mg,5,2\n2 mg,6,4\n", [5, 6], "--x and --y", {"x": "a", "y": "c"}, [1, 2]),
        (
            "a,1,2,3,4\nb,5,6,8,9\n",
            [1, 2, 3, 4],
            "--no-transpose",
            {"transpose": False, "x": 1, "y": 2},
            [1, 5],
        ),
        (BODY + "u,v\n5,6\n7,8\n", None, "--omit 6-", {"omit": "6-"}, X),
    ],
    ids=range(15),
)
def test_one_reading_is_announced_or_none_is_taken(read, content, taken, flag, option, other):
    if taken is None:
        with pytest.raises(ValueError, match=flag):
            read(content)
    else:
        table = read(content)
        assert (table.x.tolist(), flag in " ".join(table.notes)) == (taken, True)
    assert read(content, **option).x.tolist() == other


@pytest.mark.parametrize(
    "content",
    [
        "unit,x,y\nmin,1,2\nmin,2,4\nmin,3,7\n",
        "state,x,y\nND,1,2\nNY,2,4\nOH,3,5\nSD,4,7\n",
        "form,x,y\nFree,1,2\nTotal,1,5\nFree,2,3\nTotal,2,7\nFree,3,4\nTotal,3,9\n",
        "id,x,y\nTotal RNA 1,1,2\nTotal RNA 2,2,4\nTotal RNA 3,3,7\n",
        "id,x,y\nmRNA,1,2\nmRNA,2,4\nTotal RNA,1,3\nTotal RNA,2,7\n",
        "x,y,note\n1,2,\n2,4,\n3,7,mean of two\n",
        "x,y\n1,1\n1,1\n2,2\n4,4\n8,8\n16,16\n32,32\n",
        "x,y\n0,0\n1,2\n2,4\n3,6\n",
        "x,y\n1,2\n5,4\n3,3\n2,1\n4,5\n3,3\n3,3\n",
        "id\tx\ty\nS 1\t1\t2\nS 2\t2\t4\nS 3\t3\t7\n",
        "id, x, y\nS 1, 1, 2\nS 2, 2, 4\nS 3, 3, 7\n",
        "x\ty\n1\t\t2\n100000000\t3\n4\t\t5\n",
        'id,x,y\n5" pipe,1,2\n"a,",2,4\n6" pipe,3,7\n',
        "x,y,ND\n1,2,0\n2,4,1\n3,7,1\n",
        "name,x,y\nAnn,1,2\nMay,2,4\nMax,3,4\nJan,4,3\n",
        " x  y id soil\n 1 20 1A  dry\n 2 40 2B  dry\n10 70 3C  wet\n",
    ],
    ids=range(16),
)
def test_data_that_resemble_something_else_are_kept(read, content):
    table = read(content, x="x", y="y")
    assert (len(table.x), table.left_out) == (content.count("\n") - 1, [])


@pytest.mark.parametrize(
    "header", ["y x", "y;x", '"y"\t"x"', "#y,x", "# y, x", "y,x\nmV,s", "# y,x\n# mV,s"]
)
@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_a_header_need_not_be_split_as_its_rows_are(read, header, separator):
    assert read(f"{header}\n{BODY.replace(',', separator)}").y.tolist() == X


@pytest.mark.parametrize(
    "content",
    [
        "dose (mg) response (%)\n1 2.5\n2 4.5\n",
        "dose response\n1 mg 2.5\n2 mg 4.5\n",
        "% dose response\n1 2.5\n2 4.5 // again 3\n",
        "+---+---+\n| x | y |\n+===+===+\n| 1 | 2.5 |\n| 2 | 4.5 |\n+---+---+\n2 rows in set\n",
        "┌───┬───┐\n│ x │ y │\n├───┼───┤\n│ 1 │ 2.5 │\n│ 2 │ 4.5 │\n└───┴───┘\n",
        "|x|y|\n|-|-|\n|1|2.5|\n|2|4.5|\n|**Total**|**7**|\n",
        "Dose (mg) 1 2 NA 3\nResponse 2.5 4.5 5 NA\n",
    ],
    ids=range(7),
)
def test_tables_that_programs_print(read, content):
    table = read(content, transpose=content.startswith("Dose") or None)
    assert (table.x.tolist(), table.y.tolist()) == ([1, 2], [2.5, 4.5])


def test_no_dose_is_carried_into_another_group_or_past_a_missing_one(read):
    content = "g,x,y\na,1,2\na,,3\nb,,4\nb,2,NA\nb,,5\nb,NA,6\nb,,7\n"
    table = read(content, group="g", fill_down=True)
    assert (table.x.tolist(), table.lines.tolist(), table.dropped) == ([1, 1, 2], [2, 3, 6], 4)


def test_scattered_gaps_in_x_are_not_filled(read):
    assert read("x,y\n7,1\n,2\n,3\n2,4\n9,5\n,6\n").x.tolist() == [7, 2, 9]


def test_a_column_of_differing_units_is_mentioned(read):
    assert "several units (g, mg)" in read("dose,unit,y\n500,mg,2\n1,g,3\n2,g,5\n").notes[0]


def test_a_groups_subtotals_make_no_group(read):
    content = "g,x,y\nA,1,2\nA,2,3\nA Total,3,5\nB,1,4\nB,2,6\nB Total,3,10\nGrand Total,6,15\n"
    table = read(content, group="g")
    assert (list(table.by_group()), table.empty_groups) == (["A", "B"], [])


def test_replicates_must_be_distinct_columns_in_one_unit(read):
    content = "x,a,b\nmg,mV,V\n1,2,3\n2,4,5\n"
    with pytest.raises(ValueError, match="different units"):
        read(content, y=["a", "b"])
    with pytest.raises(ValueError, match="given twice"):
        read(content, y=["a", 1])
    assert "repeat --y" in read("x,y,,\n1,2,3,4\n2,4,5,6\n", x="x", y="y").notes[0]


def test_the_rules_reach_past_the_rows_that_show_the_layout(read):
    rows = [f"S{x},{x},{x * x}\n" for x in range(1, 1001)]
    rows[700:700] = ["id,x,y\n", "# 3,4\n", "S0,7,\n"]
    table = read("id,x,y\n" + "".join(rows) + "Total,500500,333833500\nEnd of file\n")
    assert (table.x.tolist(), table.lines[-1]) == (list(range(1, 1001)), 1004)
    assert [entry.numbers for entry in table.left_out] == [[702], [703], [704], [1005], [1006]]


@pytest.mark.parametrize(
    ("content", "y"),
    [("x,a,b\n1,2,3\n2,4,5\n3,5,7\n", ["a", "b"]), ("x,1,2,3,4,5,6\ny,2,4,5,7,8,9\n", "y")],
)
def test_the_limit_on_rows_counts_replicates_and_columns(read, monkeypatch, content, y):
    monkeypatch.setattr(limits, "MAX_TABLE_ROWS", 5)
    with pytest.raises(ValueError, match="limit"):
        read(content, y=y)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("dose\n0,5\n1,5\n", "--sep"),
        ("dose;\n0,5;\n1,5;\n", None),
        ("my doses\n0.5\nNA\n1.5\n", "row 3"),
        ("dose\nmg\n0.5\n1.5\nTotal\n", "row 5"),
        ("dose (mg)\n0.5 mg\n1.5 mg\n", "in mg"),
        ("| dose |\n|---|\n| 0.5 |\n| 1.5 |\n", "a rule"),
        ("id,dose\na,0.5\nb,1.5\nTotal,2\n", "--keep-totals"),
    ],
)
def test_a_column_to_predict_at_gets_the_same_care(tmp_path, content, warning):
    (path := tmp_path / "new.csv").write_text(content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert read_column(path, None, "dose", Dialect()).tolist() == [0.5, 1.5]
    said = " ".join(str(each.message) for each in caught)
    assert warning in said if warning else not said
