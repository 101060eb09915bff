"""A grid of cells as each kind of file would hold it."""

import csv
import io
import re
from itertools import zip_longest

import openpyxl

from mcsgen.tables import Dialect, read_table


def _delimited(grid, separator, padded=False, **options):
    file, width = io.StringIO(), max(map(len, grid))
    rows = [[*row, *[""] * (width - len(row))] for row in grid] if padded else grid
    csv.writer(file, delimiter=separator, **options).writerows(rows)
    return file.getvalue().encode()


def _with_decimal_commas(grid):
    return [[re.sub(r"(?<![\d.])(\d+)\.(\d+)(?![\d.])", r"\1,\2", str(c)) for c in r] for r in grid]


def _aligned(grid, justify):
    tabular = [row for row in grid if len(row) > 1]
    widths = [
        max(len(str(cell)) for cell in cells) for cells in zip_longest(*tabular, fillvalue="")
    ]
    lines = [
        "   ".join(justify(str(cell), width) for cell, width in zip(row, widths, strict=False))
        for row in grid
    ]
    return "\n".join(line.rstrip() for line in lines).encode()


def _markdown(grid):
    lines = [f"| {' | '.join(map(str, row))} |" if len(row) > 1 else "".join(row) for row in grid]
    return "\n".join(lines).encode()


def xlsx(grid, finish=lambda sheet: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for number, row in enumerate(grid, 1):
        for place, cell in enumerate(row, 1):
            if cell != "":
                book.active.cell(number, place, cell)
    finish(book.active)
    book.save(file)
    return file.getvalue()


WRITERS = {
    "csv": lambda grid: _delimited(grid, ","),
    "excel csv": lambda grid: _delimited(grid, ",", padded=True),
    "quoted csv": lambda grid: _delimited(grid, ",", quoting=csv.QUOTE_ALL),
    "european csv": lambda grid: _delimited(_with_decimal_commas(grid), ";", padded=True),
    "tsv": lambda grid: "\n".join("\t".join(map(str, row)) for row in grid).encode("utf-16"),
    "left-aligned": lambda grid: _aligned(grid, str.ljust),
    "right-aligned": lambda grid: _aligned(grid, str.rjust),
    "markdown": _markdown,
    "xlsx": xlsx,
}


def reader(folder):
    """A function that reads bytes or text. Its keywords are roles, or fields of `Dialect`."""

    def read(content, **options):
        path = folder / "table"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        fields = {name: options.pop(name) for name in vars(Dialect()) if name in options}
        return read_table(path, dialect=Dialect(**fields), **options)

    return read
