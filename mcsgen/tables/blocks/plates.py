"""Grids of wells, as one table with a row for each well and a column for each grid."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from mcsgen.tables.account import ROW_NAMES, well_name, well_number
from mcsgen.tables.cells import words
from mcsgen.tables.cells.kinds import amount, is_value
from mcsgen.tables.rows import Row, is_rule, trimmed

LEAST_COLUMNS, MOST_COLUMNS = 3, 48
HOW_TO_MAP = (
    "it is a plate grid of wells, not columns of x and y, and nothing says what each well holds. "
    "Write a map of the same shape for each such thing, named in its corner:\n\n"
    "  dose,1,2,3,...\n  A,100,100,100,...\n  B,30,30,30,...\n\n"
    "Put it in this file, or give it as --plate-map FILE. Then fit with --x dose --y {name!r}."
)


@dataclass
class Grid:
    """One thing about each well."""

    names: list[str]  # that it could go by, the best first
    cells: dict[int, str] = field(default_factory=dict)  # by the well's number
    lines: list[int] = field(default_factory=list)


def _numbered_runs(row: Row) -> Iterator[tuple[int, range]]:
    """Where cells count columns, such as 1, 2, 3, and which those are."""
    found = (amount(cell, ".") or amount(cell, ",") for cell in row.cells[: 4 * MOST_COLUMNS])
    at, numbers = 0, [int(n.value) if n and not n.unit and n.value % 1 == 0 else -9 for n in found]
    while at < len(numbers):
        end = at + 1
        while end < len(numbers) and numbers[end] == numbers[end - 1] + 1:
            end += 1
        if end - at >= LEAST_COLUMNS and numbers[at] >= 1 and numbers[end - 1] <= MOST_COLUMNS:
            yield at, range(numbers[at], numbers[end - 1] + 1)
        at = end


def _layers(rows: Sequence[Row], start: int, columns: range) -> list[Grid]:
    """Those under one header. Several reads may take a line each in every row of the plate."""
    layers: list[Grid] = []
    letters: list[int] = []
    depth = previous = 0
    for row in (row for row in rows if not is_rule(row)):
        label, beside = row.cell(start - 1).strip().upper(), row.cell(start + len(columns)).strip()
        if label in ROW_NAMES and (not letters or ROW_NAMES.index(label) > letters[-1]):
            depth, letters = 0, [*letters, ROW_NAMES.index(label)]
        elif letters and not label and beside and row.number == previous + 1:
            depth += 1
        else:
            break
        layers += [Grid([beside])] * (depth == len(layers))
        layers[depth].lines.append(previous := row.number)
        for at, column in enumerate(columns, start):
            layers[depth].cells[well_number(letters[-1], column)] = row.cell(at)
    return layers if len(letters) > 1 and letters[1] == letters[0] + 1 else []


def find(rows: list[Row]) -> list[Grid]:
    """Rows A, B, ... under columns 1, 2, ..., one below another or side by side."""
    grids: list[Grid] = []
    taken: set[int] = set()

    def below_are_letters(at: int) -> bool:
        return any(
            c.strip().upper() in ROW_NAMES for r in rows[at + 1 : at + 3] for c in r.cells[:60]
        )

    for at, row in enumerate(rows):
        above = [r for r in rows[max(at - 1, 0) : at] if r.number not in taken]
        for start, columns in _numbered_runs(row) if below_are_letters(at) else ():
            layers = _layers(rows[at + 1 : at + 400], max(start, 1), columns)
            corner = row.cell(start - 1).strip() if start else ""
            above = [each for each in above if sum(map(is_value, each.cells)) < 2]
            over = [
                cell
                for each in above
                for cell in each.cells[max(start - 2, 0) : start + len(columns)]
            ]
            title = " ".join(" ".join(over).split()).strip("#: ")
            for grid in layers:
                taken.update(grid.lines)
                named = (
                    corner
                    if re.search(r"\w", corner) and words.plain(corner) not in ("row", "well")
                    else ""
                )
                grid.names = [
                    *grid.names * (len(layers) > 1),
                    named,
                    title,
                    f"{title} {named}".strip(),
                ]
                grid.lines += [row.number, *(each.number for each in above)]
            grids += layers
    return grids


def from_list(rows: list[Row]) -> list[Grid]:
    """The columns of a table that has a row for each well."""
    for at, header in enumerate(rows):
        for place in (
            i for i, cell in enumerate(header.cells) if words.plain(cell).startswith("well")
        ):
            found = [
                (re.fullmatch(r"(A?[A-Z]) ?(\d\d?)", r.cell(place).strip().upper()), r)
                for r in rows[at + 1 :]
            ]
            wells = [
                (well_number(ROW_NAMES.index(m[1]), int(m[2])), r)
                for m, r in found
                if m and m[1] in ROW_NAMES
            ]
            if len(dict(wells)) < len(wells):
                raise ValueError("a list of wells names one twice. Give each plate its own file.")
            if wells:
                named = [(i, name) for i, name in enumerate(header.cells) if name and i != place]
                return [Grid([name], {well: r.cell(i) for well, r in wells}) for i, name in named]
    return []


def names_of(grids: Sequence[Grid]) -> list[str]:
    """The first name of each that no other has; or else it is numbered."""
    counts = Counter(name for grid in grids for name in {*map(words.plain, grid.names)})
    usable = [[name for name in grid.names if name] or ["grid"] for grid in grids]
    return [
        next(
            (n for n in own if counts[words.plain(n)] <= 1 and (n != "grid" or len(grids) == 1)),
            f"{own[0]} {at}",
        )
        for at, own in enumerate(usable, 1)
    ]


def table(grids: Sequence[Grid]) -> list[Row]:
    """A header, and a row for each well of the largest grid."""
    wells = max((sorted(grid.cells) for grid in grids), key=len)
    for grid, name in zip(grids, names := names_of(grids), strict=True):
        if (grid.lines and sorted(grid.cells) != wells) or not set(grid.cells) <= set(wells):
            ends = (
                f"{well_name(min(each))} to {well_name(max(each))}" for each in (grid.cells, wells)
            )
            raise ValueError(
                "its grid {!r} has the wells {}, and another {}. Give all one shape, or leave one "
                "out with --omit.".format(name, *ends)
            )
    taken = set(map(words.plain, names))
    own = [f"plate {name}" if name in taken else name for name in ("well", "row", "column")]
    rows = [Row(1, [*names, *own])]
    for well in wells:
        place = [name := well_name(well), name.rstrip("0123456789"), str(well % 100)]
        rows.append(trimmed(well, [*(grid.cells.get(well, "") for grid in grids), *place]))
    return rows
