"""One table, laid out in many ways, each written as every kind of file."""

import re

import numpy as np
import pytest

from tests.tables.writers import WRITERS

X = [5, 10, 20, 40, 60, 80, 120, 160]
Y = [15.5, 19.6, 30.5, 46.5, 60.7, 66.6, 77.5, 86.5]
HEAD, BODY = ["dose", "response"], [[x, y] for x, y in zip(X, Y, strict=True)]
NAMED = [["sample", *HEAD], *([f"S{at}", *row] for at, row in enumerate(BODY))]
SWAPPED = [row[::-1] for row in BODY]
SUMS, MEANS = [495, 403.4], [61.88, 50.42]


def among(*rows, at=4):
    return [HEAD, *BODY[:at], *rows, *BODY[at:]]


def with_x(form):
    return [HEAD, *([form.format(x), y] for x, y in BODY)]


# Each grid, and the rows of it that must be reported as left out.
LAYOUTS = {
    "units": ([HEAD, ["mg/L", "%"], *BODY], [2]),
    "units in brackets": ([HEAD, ["[widgets]", "(a.u.)"], *BODY], [2]),
    "one unit": ([HEAD, ["µM", ""], *BODY], [2]),
    "units with y first": ([["y", "x"], ["counts", "furlongs"], *SWAPPED], [2]),
    "units and a rule": ([HEAD, ["mg", "mV"], ["----", "----"], *BODY], [2, 3]),
    "units and a method": ([HEAD, ["mg", "mV"], ["Set", "Avg"], *BODY], [2, 3]),
    "units in names": ([["y (mV)", "x (s)"], *SWAPPED], []),
    "response first": ([HEAD[::-1], *SWAPPED], []),
    "names of two words": ([["dose given", "mean response"], *BODY], []),
    "title": ([["Plate 3 of 12 read at 450 nm"], [], HEAD, *BODY], [1]),
    "settings": ([["Gain", 50], ["Reader", "M200"], ["Flashes", 25], HEAD, *BODY], [1, 2, 3]),
    "settings alone": ([["Reader", "M200"], ["Gain", 50], [], *BODY], [1, 2]),
    "settings that touch": ([["Gain", 50], ["Flashes", 25], *BODY], [1, 2]),
    "a date above": ([["Date:", "2024-03-01"], *BODY], [1]),
    "long preamble": ([*([f"Key{at}", at] for at in range(30)), [], HEAD, *BODY], range(1, 31)),
    "a group of columns": ([["", "Measured"], HEAD, *BODY], [1]),
    "header again": (among(HEAD), [6]),
    "header again at once": (among(HEAD, at=1), [3]),
    "header in capitals": (among([], ["DOSE", "RESPONSE"]), [7]),
    "pages": ([["Report"], *among(["Page 1 of 2"], ["Report"], HEAD)], [1, 7, 8, 9]),
    "units again": ([HEAD, ["mg", "%"], *among(HEAD, ["mg", "%"])[1:]], [2, 7, 8]),
    "rules": ([["=====", "====="], *among(["-----", "-----"]), ["=========="]], [1, 7, 12]),
    "fences": ([["```csv"], HEAD, *BODY, ["```"]], [1, 11]),
    "a remark": (among(["lamp was changed here"]), [6]),
    "an early remark": (among(["lamp was changed here"], at=1), [3]),
    "a comment": (among(["# 3 wells lost"]), [6]),
    "a row commented out": (among(["#50", 3.5]), [6]),
    "notes": ([HEAD, *BODY, ["* read after 48 h"], ["Source: notebook 12"]], [10, 11]),
    "signature": ([HEAD, *BODY, [], ["Operator", "JS"], ["Temperature", 25]], [11, 12]),
    "time stamp": ([HEAD, *BODY, ["Exported", "2024-03-01"]], [10]),
    "row count": ([HEAD, *BODY, ["8 rows selected."]], [10]),
    "end mark": ([HEAD, *BODY, ["END"]], [10]),
    "notes under names": ([*NAMED, [], ["Checked by: JS"]], [11]),
    "total for x": ([HEAD, *BODY, ["TOTAL:", 403.4]], [10]),
    "total first": ([HEAD, ["Total", 403.4], *BODY], [2]),
    "total": ([*NAMED, ["Grand Total", *SUMS]], [10]),
    "total above names": ([NAMED[0], ["Total", *SUMS], *NAMED[1:]], [2]),
    "stale total": ([*NAMED, ["Summe", 400, 300.5]], [10]),
    "total and notes": ([*NAMED, ["Total", *SUMS], [], ["All doses in mg"]], [10, 12]),
    "statistics": (
        [*NAMED, ["Average", *MEANS], ["Std. Dev.", 55.1, 26.8], ["n", 8, 8], ["Max", 160, 86.5]],
        [10, 11, 12, 13],
    ),
    "subtotals": (
        [
            *NAMED[:5],
            ["Subtotal", 75, 112.1],
            *NAMED[5:],
            ["Subtotal", 420, 291.3],
            ["Total", *SUMS],
        ],
        [6, 11, 12],
    ),
    "mean of y": ([*NAMED, ["Mean", "", 50.42]], [10]),
    "bare sums": ([HEAD, *BODY, SUMS], [10]),
    "bare sum of y": ([HEAD, *BODY, ["", 403.4]], [10]),
    "bare means": ([HEAD, *BODY, [], MEANS], [11]),
    "bare means and deviations": ([HEAD, *BODY, MEANS, [55.42, 26.68]], [10, 11]),
    "remarks beside": ([HEAD, [*BODY[0], "bubble in well 3"], *BODY[1:7], [*BODY[7], "ok"]], []),
    "remarks on all": ([HEAD, *([*row, "ok"] for row in BODY)], []),
    "remarks with a name": ([[*HEAD, "note"], *BODY[:7], [*BODY[7], "repeated"]], []),
    "remarks in cells": ([HEAD, [5, "15.5†"], [10, "19.6 (repeated)"], *BODY[2:]], []),
    "hashes": ([NAMED[0], *([f"#{at}", *row] for at, row in enumerate(BODY))], []),
    "hashes alone": ([[f"#A{at}", *row] for at, row in enumerate(BODY)], []),
    "some hashes": ([*NAMED[:7], ["#7", *BODY[6]], ["#8", *BODY[7]]], []),
    "numbered": ([["#", *HEAD], *([at, *row] for at, row in enumerate(BODY, 1))], []),
    "mg": (with_x("{} mg"), []),
    "µM": (with_x("{}µM"), []),
    "degrees": (with_x("{} °C"), []),
    "minutes": (with_x("{} min"), []),
    "a unit of one's own": (with_x("{} scoops"), []),
    "dollars": (with_x("${}"), []),
    "euros": (with_x("{} €"), []),
    "prefixes": ([HEAD, *with_x("{} nM")[1:7], ["0.12 µM", 77.5], ["0.16 uM", 86.5]], []),
    "in rows": ([["dose", *X], ["response", *Y]], []),
    "in rows under a title": ([["Plate 3"], [], ["dose", *X], ["response", *Y], ["By JS"]], [1, 5]),
    "in rows with no names": ([X, Y], []),
    "in rows with samples": (list(map(list, zip(*NAMED, strict=True))), []),
}


def left_out(table):
    return sorted(number for entry in table.left_out for number in entry.numbers)


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_clean_table_and_accounts_for_the_other_rows(read, name, writer):
    grid, others = LAYOUTS[name]
    content = WRITERS[writer](grid)
    named = any(set(HEAD) <= set(row) for row in grid) or ["dose", *X] in grid
    for columns in [{}, {"x": "dose", "y": "response"}][: 1 + named]:
        table = read(content, **columns)
        assert (table.x.tolist(), table.y.tolist()) == (X, Y)
        assert left_out(table) == list(others)
        for line, y in zip(table.lines, Y, strict=True):
            assert str(y) in str(grid[line - 1])


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("mark", ["", '"', "〃", "ditto"])
def test_doses_and_groups_that_are_written_once_reach_their_replicates(read, mark, writer):
    grid = [["drug", *HEAD]]
    for drug in "AB":
        for x, y in BODY[:3]:
            grid += [[drug if x == 5 else mark, x, y], [mark, mark, y + 1], [mark, mark, y + 2]]
    table = read(WRITERS[writer](grid), group="drug")
    assert table.x.tolist() == np.repeat(X[:3] * 2, 3).tolist()
    assert "".join(table.groups) == 9 * "A" + 9 * "B"
    assert table.y.tolist() == [row[2] for row in grid[1:]]
    assert sum("value above" in note for note in table.notes) == 2


@pytest.mark.parametrize("writer", WRITERS)
def test_the_means_between_replicates_are_not_taken_for_more_of_them(read, writer):
    grid = [HEAD]
    for x in X[:3]:
        grid += [[x, x + 0.5], ["", x + 1.5], ["Mean", x + 1]]
    table = read(WRITERS[writer](grid))
    assert (table.x.tolist(), left_out(table)) == ([5, 5, 10, 10, 20, 20], [4, 7, 10])


REPLICATES = [[x, y, y + 1 if x != 20 else "", y + 2] for x, y in BODY]


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    ("top", "y"),
    [
        ([["dose", "a", "b", "c"]], ["a", "b", "c"]),
        ([["dose", 450, 600, 750]], ["450", "600", "750"]),
        ([["dose", "24 h", "48 h", "72 h"]], ["24 h", "48 h", "72 h"]),
        ([["Run 7"], ["dose", 0.5, 1.5, 2.5]], [1, 2, 3]),
        ([["dose", "rep", "rep", "rep"], ["mg", 1, 2, 3]], [1, 2, 3]),
    ],
)
def test_columns_of_replicates_are_stacked_row_by_row(read, top, y, writer):
    table = read(WRITERS[writer]([*top, *REPLICATES]), y=y)
    lines = enumerate(REPLICATES, len(top) + 1)
    expected = [(line, row[0], cell) for line, row in lines for cell in row[1:] if cell != ""]
    assert list(zip(table.lines, table.x, table.y, strict=True)) == expected
    assert (table.names["x"], table.dropped) == ("dose", 1)


@pytest.mark.parametrize("writer", WRITERS)
def test_replicates_in_rows_keep_their_lines_and_deviations(read, writer):
    grid = [["dose", *X], ["a", *Y], ["b", *Y[::-1]], ["s", *range(1, 9)]]
    table = read(WRITERS[writer](grid), x="dose", y=["a", "b"], sd="s")
    assert table.y[:4].tolist() == [Y[0], Y[-1], Y[1], Y[-2]]
    assert (table.lines.tolist(), table.sd.tolist()) == ([2, 3] * 8, sorted([*range(1, 9)] * 2))


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ([HEAD, ["<1", 3.5], *BODY], "row 2.*<1.*--censored"),
        ([HEAD, ["ND", "ND"], *BODY], "row 2.*ND.*--censored"),
        ([HEAD, *BODY, [200, ">100"]], "row 10.*>100.*--censored"),
        ([HEAD, *BODY, [], [">200", "BLQ"]], "row 11.*--censored"),
        ([HEAD, ["control", 3.5], *BODY], "row 2.*control.*--omit 2"),
        ([HEAD, ["blank", "ND"], *BODY], "row 2.*blank"),
        ([HEAD, ["Blank", 3.5], [], *BODY], "row 2.*Blank"),
        ([HEAD, *BODY, [], ["Blank", 3.5]], "row 11.*Blank"),
        ([HEAD, *BODY, [200, "saturated"]], "row 10.*saturated"),
        ([HEAD, *BODY, ["2OO", 90.5]], "row 10.*2OO"),
        ([HEAD, [1, "#DIV/0!"], *BODY], "row 2.*spreadsheet's error"),
        (among([], ["time", "mass"]), "row 7.*another table.*--omit 7-"),
        (among(HEAD[::-1]), "row 6.*another table"),
        ([*with_x("{} mg"), ["2 mL", 90.5]], "row 10.*another unit"),
        ([*with_x("${}"), ["€200", 90.5]], "row 10.*another unit"),
        ([HEAD, *BODY, ["2 g", 90.5]], "row 2.*no unit.*row 10|row 10 has 3 cells"),
        ([HEAD, ['"', 1.5], *BODY], "row 2.*no value above"),
    ],
    ids=range(17),
)
def test_a_faulty_row_is_never_taken_for_a_title_or_a_footer(read, grid, message, writer):
    with pytest.raises(ValueError) as caught:
        read(WRITERS[writer](grid))
    assert re.search(message, str(caught.value))
