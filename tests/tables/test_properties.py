"""Random tables in random dialects give the right numbers, or a refusal that names a remedy."""

import datetime
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.tables.writers import WRITERS

TABLES = 12  # for each seed
NAMES = [("dose", "response"), ("x", "y"), ("Time (h)", "OD 600"), ("Größe", "m"), ("t", "600")]
PREAMBLES = [
    [],
    [["Plate 3 read at 450 nm"], []],
    [["# exported 2024-03-01"]],
    [["Reader", "M200"], ["Gain", 50], []],
]
FOOTERS = [[], [[], ["Notes: read after 48 h"]], [["(12 rows)"]], [["=========="], ["End of file"]]]
NUMBER_FORMS = ["{:.2f}", "{:.2f} mg", "{:.2f}%", "${:.2f}", "{:.6e}", "{:+.2f}"]


def pick(random, options):
    return options[random.integers(len(options))]


def spelt(value, form):
    return form.format(value).replace("$-", "-$")


def positions(random, count):
    """Cells for x, and their values."""
    steps = np.cumsum(random.integers(1, 40, count))
    kind = pick(random, ["number", "number", "date", "duration"])
    if kind == "number":
        values, form = steps * pick(random, [0.25, 1, 50]), pick(random, NUMBER_FORMS)
        return [spelt(value, form) for value in values], values
    if kind == "duration":
        cells = [f"{step // 4}:{15 * (step % 4):02}:00" for step in steps]
        return cells, steps * np.timedelta64(15, "m")
    start = datetime.date(int(random.integers(1955, 2030)), 1, 1)
    days = [start + datetime.timedelta(int(step) * 5) for step in steps]
    form = pick(random, ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%y", "%y/%m/%d", "%Y%m%d"])
    return [day.strftime(form) for day in days], np.array(days, dtype="datetime64[us]")


def random_table(random):
    """A grid, the columns to ask for, and the line, x and y of each point in it."""
    count, repeats = int(random.integers(5, 12)), pick(random, [1, 1, 3])
    cells, values = positions(random, count)
    names, form = pick(random, NAMES), pick(random, NUMBER_FORMS)
    label, mark = pick(random, [None, "S{}", "#{}"]), pick(random, [None, "", '"'])
    order = pick(random, [slice(None), slice(None, None, -1)])

    def row(name, x, y):
        return [*([name] if label else []), *[x, y][order]]

    header = row("sample", *names)
    grid, points = [*pick(random, PREAMBLES), header], []
    grid += pick(random, [[], [row("", "(mg)", "[%]")], [row("---", "---", "---")]])
    for cell, x in zip(cells, values, strict=True):
        if points:
            grid += pick(random, [[]] * 12 + [[[]], [header], [["# lamp changed"]]])
        for repeat in range(repeats):
            y = round(random.normal(50, 40), 2)
            written = mark if repeat and mark is not None else cell
            if lost := random.random() < 0.05:
                y = "NA"
            grid.append(row(str(label).format(len(grid)), written, y if lost else spelt(y, form)))
            points += [] if lost else [(len(grid), x, y)]
    if random.random() < 0.3 and (label or order == slice(None)):
        total = spelt(sum(y for *_, y in points), form)
        grid.append(row("Total", "" if label else "Total", total))
    return grid + pick(random, FOOTERS), names, points


@pytest.mark.parametrize("seed", range(30))
def test_a_random_table_is_read_right_or_refused(read, seed):
    random, refused = np.random.default_rng(seed), 0
    for _ in range(TABLES):
        grid, (x, y), points = random_table(random)
        content = WRITERS[pick(random, list(WRITERS))](grid)
        try:
            table = read(content, x=x, y=y)
        except ValueError as error:
            assert re.search(r"row \d+.* --\w+", str(error)), content
            refused += 1
            continue
        lines, xs, ys = zip(*points, strict=True)
        assert (table.lines.tolist(), list(table.x)) == (list(lines), list(xs)), content
        assert_allclose(table.y, ys)
        accounted = {*lines, *(number for entry in table.left_out for number in entry.numbers)}
        others = [row for number, row in enumerate(grid, 1) if row and number not in accounted]
        assert len(others) == 1 and x in others[0], content
    assert refused <= TABLES // 4


@pytest.mark.parametrize("seed", range(10))
def test_no_rule_takes_a_row_from_a_clean_table(read, seed):
    random = np.random.default_rng(seed)
    for _ in range(TABLES):
        count, scale = random.integers(3, 15), 10.0 ** random.integers(-2, 5)
        values = (scale * random.random((count, 2))).round(pick(random, [2, 4]))
        header = pick(random, [[], [["a", "b"]]])
        table = read(
            WRITERS[pick(random, ["csv", "tsv", "left-aligned"])](header + values.tolist())
        )
        assert np.c_[table.x, table.y].tolist() == values.tolist()


@pytest.mark.parametrize("seed", range(10))
def test_a_damaged_file_gives_a_message_and_no_crash(read, seed):
    random = np.random.default_rng(seed)
    for _ in range(TABLES):
        text = list(
            WRITERS[pick(random, ["csv", "right-aligned"])](random_table(random)[0]).decode()
        )
        for at in random.integers(len(text), size=random.integers(1, 30)):
            text[at] = pick(random, ["", *',;\t \n"#-.:|<%01ex'])
        try:
            table = read("".join(text[: random.integers(1, 2 * len(text))]))
        except ValueError as error:
            assert re.match(r"Cannot read .*: (it |its |row |column |say |no row )", str(error))
        else:
            assert np.isfinite(table.y).all() and len(table.x) == len(table.y) == len(table.lines)
