"""Files of several tables, plates, and rows chosen by their marks."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

from mcsgen.cli import main
from mcsgen.tables.account import ROW_NAMES
from tests.helpers import SAMPLES, mcsgen
from tests.tables.test_properties import pick
from tests.tables.writers import WRITERS, xlsx

EXPORTS = SAMPLES / "exports"
EXPECTED = json.loads((EXPORTS / "expected.json").read_text("utf-8"))
DOSES = [1, 3, 10, 30, 100, 300]


@pytest.mark.parametrize("name", EXPECTED)
def test_an_export_gives_its_points_or_names_its_cause(tmp_path, name):
    expected, saved = EXPECTED[name], tmp_path / "fit.json"
    line = ["fit", str(EXPORTS / name), *expected["args"], "--save", str(saved)]
    result = CliRunner().invoke(main, line, catch_exceptions=False)
    if "rows" in expected and result.exit_code == 0:
        y = json.loads(saved.read_text("utf-8"))["data"]["y"]
        assert (len(y), sum(y)) == (expected["rows"], pytest.approx(expected["sum_y"]))
    else:
        assert re.search(expected["message_matches"], result.output.replace(name, ""), re.I)


@pytest.mark.parametrize("seed", range(12))
def test_titled_tables_are_never_pooled_unasked_and_each_can_be_chosen(read, seed):
    random = np.random.default_rng(seed)
    for writer in WRITERS.values():
        titles = pick(random, [["Median", "Count", "Net"], ["Plate1", "Plate2"], ["#OD", "#GFP"]])
        gap, headed = pick(random, [[], [[]]]), titles[0][0] == "#" or random.random() < 0.6
        grid, ys = [], (100 * random.random((len(titles), 6))).round(2)
        for at, title in enumerate(titles):
            top = (
                [[title], ["dose", "signal"]] if headed else [["dose", "signal"], [title]][at > 0 :]
            )
            grid += [*top, *map(list, zip(DOSES, ys[at].tolist(), strict=True)), *gap]
        content, names = writer(grid), pick(random, [{}, {"x": "dose", "y": "signal"}])
        with pytest.raises(ValueError, match=f"{len(titles)} tables.*{titles[1]}.*--block"):
            read(content, **names)
        for at, title in enumerate(titles):
            for block in (str(at + 1), title.strip("#").lower()):
                assert read(content, block=block, **names).y.tolist() == ys[at].tolist(), content
        assert read(content, block="all", **names).y.tolist() == ys.ravel().tolist()


@pytest.mark.parametrize("count", [6, 500])
@pytest.mark.parametrize("writer", ["csv", "xlsx"])
def test_pages_continue_a_table_and_names_choose_among_unlike_ones(read, writer, count):
    rows = [[at, at + 0.5] for at in range(2 * count)]
    pages = [["Run 7, page 1"], ["t", "od"], *rows[:count], ["Run 7, page 2"], ["t", "od"]]
    assert len(read(WRITERS[writer]([*pages, *rows[count:]])).x) == 2 * count
    other = [[], ["well", "conc", "rfu"], *([f"A{at}", at, 2 * at] for at in range(1, 6))]
    content = WRITERS[writer]([["t", "od"], *rows, *other])
    assert len(read(content, x="t", y="od").x) == 2 * count
    assert read(content, x="conc", y="rfu").y.tolist() == [2, 4, 6, 8, 10]


def test_runs_that_agree_are_replicates_and_others_are_not(read):
    def runs(factor):
        rows = [
            f"{x + at / 10},{k * x / (x + 20):.3f}"
            for at, k in enumerate([1, factor])
            for x in DOSES
        ]
        return "\n".join(["t,y", *rows])

    assert "pooled as replicates" in read(runs(1.1)).notes[0]
    with pytest.raises(ValueError, match="x starts again"):
        read(runs(50))
    assert read(runs(50), block="2").lines.tolist() == [8, 9, 10, 11, 12, 13]
    with pytest.raises(ValueError, match="no block '2'"):
        read("t,y\n1,2\n2,3\n3,5", block="2")


def grid_of(name, cells, titled):
    top = (
        [[name], ["", *range(1, len(cells[0]) + 1)]]
        if titled
        else [[name, *range(1, len(cells[0]) + 1)]]
    )
    return [*top, *([letter, *row] for letter, row in zip(ROW_NAMES, cells, strict=False))]


@pytest.mark.parametrize("shape", [(2, 3), (4, 6), (8, 12), (16, 24), (32, 48)], ids=str)
@pytest.mark.parametrize("writer", WRITERS)
def test_a_plate_gives_a_row_for_each_well(read, tmp_path, shape, writer):
    random = np.random.default_rng([*shape, len(writer)])
    spaced = writer.endswith("aligned")
    titled, apart = random.random(2) < 0.5
    dose, signal = random.choice(DOSES, shape).astype(object), random.random(shape).round(3)
    drug = random.choice(["taxol", "DMSO", "X-12"], shape)
    dose[-1, 1] = "NA" if spaced else ""
    grids = [grid_of(n, c.tolist(), titled) for n, c in {"dose": dose, "drug": drug}.items()]
    layout = [*grids[0], [], *grids[1]]
    if not spaced and random.random() < 0.5:  # side by side
        layout = [[*a, *[""] * (shape[1] + 2 - len(a)), *b] for a, b in zip(*grids, strict=True)]
    readings = [["Reader", "M200"], [], *grid_of("signal", signal.tolist(), titled), [], ["End"]]
    (path := tmp_path / "map").write_bytes(WRITERS[writer](layout))
    content = WRITERS[writer](readings if apart else [*readings, *layout])
    table = read(
        content, x="dose", y="signal", group="drug", plate_map=str(path) if apart else None
    )
    used = np.arange(dose.size) != dose.size - shape[1] + 1
    assert table.x.tolist() == dose.ravel()[used].tolist()
    assert table.groups.tolist() == drug.ravel()[used].tolist()
    assert_allclose(table.y, signal.ravel()[used])
    assert table.left_out[-1].where() == f"well {ROW_NAMES[shape[0] - 1]}2"


def test_a_plates_standards_are_fitted_and_its_unknowns_read_off(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reads = "".join(
        f"{r},{at + 1}.01,{at + 0.99},2.5,450\n,0,0,0,620\n" for at, r in enumerate("ABCD")
    )
    Path("plate.csv").write_text(f",1,2,3\n{reads}")
    wells = "".join(f"{r}01,std,{at}\n{r}02,std,{at}\n{r}03,s{r},\n" for at, r in enumerate("ABCD"))
    Path("map.csv").write_text(f"well,sample,conc\n{wells}")
    mcsgen("fit plate.csv --plate-map map.csv --x conc --y 450 --save f.json")
    line = "predict f.json --data plate.csv --plate-map map.csv --inverse --keep sample"
    rows = [row.split(",") for row in mcsgen(f"{line} --where sample!=std").stdout.splitlines()]
    assert [row[:2] for row in rows[:3]] == [["well", "sample"], ["A3", "sA"], ["B3", "sB"]]
    assert len(rows) == 5 and float(rows[1][3]) == pytest.approx(1.5, abs=0.02)
    Path("map.csv").write_text("conc,1,2,3\nA,1,2,3\nB,1,2,3")
    assert "one shape" in mcsgen("fit plate.csv --plate-map map.csv --x conc --y 450", 1).stderr


def test_where_takes_any_value_of_a_column_and_all_columns(read):
    rows = [
        f"{k},{rep},{x},{x + rep}"
        for k in ("Std1", "Std2", "Unk")
        for rep in (1, 2)
        for x in (1, 2)
    ]
    text = "\n".join(["kind,rep,x,y", *rows])
    assert read(text, where=["kind=std*", "rep=2.0"]).lines.tolist() == [4, 5, 8, 9]
    assert read(text, where=["kind=Std1", "kind=Unk", "x!=1"]).lines.tolist() == [3, 5, 11, 13]
    for where, message in (
        (None, r"--where 'kind=Std\*'"),
        ("rep=1", r"--where 'kind=Std\*'"),
        ("kind!=Std2", "--where 'kind=Std1'"),
        ("kind=a", "It holds 'Std1'"),
        ("a", "COL="),
    ):
        with pytest.raises(ValueError, match=message):
            read(text, where=where)


def test_unknowns_are_noticed_far_down_a_table(read):
    rows = [f"{'Std' if x < 500 else 'Unk'},{x},{2 * x}" for x in range(520)]
    with pytest.raises(ValueError, match="marks some rows as unknowns"):
        read("\n".join(["kind,x,y", *rows]))


def test_a_dose_is_not_filled_onto_another_sample(read):
    rows = [f"Std{x},{x},1\n,,2\n{name},,3\n,,4" for x, name in enumerate(["Ann", "Bo", "Cy"])]
    assert read("\n".join(["name,x,y", *rows])).y.tolist() == [1, 2] * 3


def test_hidden_rows_are_named_and_hidden_sheets_passed_over(read, recwarn):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = True
        sheet.parent.copy_worksheet(sheet).sheet_state = "veryHidden"

    table = read(xlsx([["x", "y"], *([x, x] for x in DOSES)], hide))
    assert len(table.x) == 6 and "--omit 3" in table.notes[0] and not recwarn


def test_a_web_page_is_named_for_what_it_is(read):
    with pytest.raises(ValueError, match="it is HTML"):
        read("<table><tr><td>1</td><td>2</td></tr></table>")


@pytest.mark.parametrize("block", ["1", "2", "second"])
def test_a_block_that_chooses_nothing_is_refused_by_every_reader(tmp_path, block):
    rows = "".join(f"{x},{x**0.5 + run / 10:.2f}\n" for run in (0, 1) for x in DOSES)
    (path := tmp_path / "runs.csv").write_text("dose,y\n" + rows)
    saved = str(tmp_path / "fit.json")
    mcsgen(["fit", str(path), "--log-x", "--save", saved])
    for line in (
        ["fit", str(path), "--y", "y", "--term", "dose:linear"],
        ["predict", saved, "--data", str(path)],
    ):
        assert "it has no block" in mcsgen([*line, "--block", block], 1).output
