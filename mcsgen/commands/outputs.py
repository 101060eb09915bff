"""What the commands print and write. Names from users' files stay text in all of it."""

import os
import sys
from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from mcsgen.arrays import Array
from mcsgen.files import check_writable
from mcsgen.results import sheets
from mcsgen.texts import listed, readable

FIGURES = (".png", ".svg", ".pdf")
ENDINGS = {"--plot": FIGURES, "--plot-diagnostics": FIGURES, "--report": (".html", ".htm")}


def _same_file(first: str, second: str) -> bool:
    both_exist = Path(first).exists() and Path(second).exists()
    return Path(first).resolve() == Path(second).resolve() or (
        both_exist and Path(first).samefile(second)
    )


def _is_stdin(path: str) -> bool:
    try:
        return Path(path).is_file() and os.path.samestat(
            os.fstat(sys.stdin.fileno()), os.stat(path)
        )
    except (OSError, ValueError):
        return False


def check_targets(inputs: Sequence[str | None], targets: dict[str, str | None]) -> None:
    """Refuse, before any work, outputs that cannot be written or that would replace something."""
    given = {flag: path for flag, path in targets.items() if path is not None}
    for flag, path in given.items():
        if path == "-":
            if flag in (*ENDINGS, "--save"):
                raise ValueError(f"{flag} needs a file name, not -.")
            continue
        if flag in ENDINGS and Path(path).suffix.lower() not in ENDINGS[flag]:
            *others, last = ENDINGS[flag]
            raise ValueError(f"{flag} {path} must end in {', '.join(others)} or {last}.")
        if flag in ("--save", "--json") and sheets.is_workbook(path):
            raise ValueError(f"{flag} writes JSON. For a workbook, use --table or --out {path}.")
        check_writable(path)
        for source in filter(None, inputs):
            if _is_stdin(path) if source == "-" else _same_file(path, source):
                raise ValueError(f"{flag} {path} would replace the input. Choose another name.")
    for (flag, path), (other, other_path) in combinations(given.items(), 2):
        if _same_file(path, other_path):
            raise ValueError(f"{flag} and {other} both write to {path}. Give each its own file.")


def write_columns(
    path: str, header: Sequence[str], parts: Iterable[tuple[str | None, Sequence[Array]]]
) -> None:
    """Write columns, part by part, each after its group's name if it has one; "-" prints them."""
    cells: Any = np.ndarray.tolist if sheets.is_workbook(path) else listed
    rows = (
        row if group is None else (group, *row)
        for group, columns in parts
        for row in zip(*map(cells, columns), strict=True)
    )
    sheets.write(path, header, rows)


def apart(names: Iterable[str], answers: Iterable[str], kind: str) -> list[str]:
    """The names of the user's columns and then of ours, no two of them alike."""
    ours = list(answers)
    return [*(f"{name} ({kind})" if name in ours else name for name in names), *ours]


def text_table(header: Sequence[str], columns: Sequence[Array]) -> list[str]:
    """Aligned lines."""
    shown = []
    for name, values in zip(header, columns, strict=True):
        texts = readable(values)
        width = max(map(len, [name, *texts]))
        shown.append([text.rjust(width) for text in (name, *texts)])
    return ["  " + "   ".join(row) for row in zip(*shown, strict=True)]
