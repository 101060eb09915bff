"""What the commands print and write. Names from users' files stay text in all of it."""

import csv
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from typing import IO, Any

import numpy as np

from mcsgen.arrays import Array
from mcsgen.durations import clock_text, from_seconds, to_seconds
from mcsgen.files import atomic_path, check_writable

_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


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
            if flag in ("--plot", "--save"):
                raise ValueError(f"{flag} needs a file name, not -.")
            continue
        check_writable(path)
        for source in filter(None, inputs):
            if _is_stdin(path) if source == "-" else _same_file(path, source):
                raise ValueError(f"{flag} {path} would replace the input. Choose another name.")
    for (flag, path), (other, other_path) in combinations(given.items(), 2):
        if _same_file(path, other_path):
            raise ValueError(f"{flag} and {other} both write to {path}. Give each its own file.")


def printable(name: str) -> str:
    """`name` without characters that would act on a terminal or break a figure."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in name)


def inert(name: str) -> str:
    """`name` as a cell that no spreadsheet takes for a formula."""
    is_number = re.fullmatch(r"[+-]?\d+(\.\d*)?", name)
    return f"'{name}" if name.lstrip().startswith(_FORMULA_START) and not is_number else name


def inert_label(name: str) -> str:
    """`inert`, also for a spreadsheet that splits on semicolons and starts a cell inside it."""
    return inert(re.sub(r"(?<=[;\t\r\n])(?=[=+@-])", "'", name))


def listed(values: Array) -> list[Any]:
    """Numbers as floats, durations as h:mm:ss, and dates as ISO text, to the day if that is all."""
    if values.dtype.kind == "m":
        return list(map(clock_text, to_seconds(values).tolist()))
    if values.dtype.kind != "M":
        return list(values.tolist())
    known = values[~np.isnat(values)]
    unit = next(u for u in ("D", "s", "us") if (known == known.astype(f"datetime64[{u}]")).all())
    return list(np.datetime_as_string(values.astype(f"datetime64[{unit}]")).tolist())


@contextmanager
def _utf8_stdout() -> Iterator[IO[str]]:
    """Standard output in UTF-8 whatever the console's code page, as a file would be written."""
    stdout = sys.stdout
    if not isinstance(stdout, io.TextIOWrapper):  # a notebook takes text
        yield stdout
        return
    encoding, errors = stdout.encoding, stdout.errors
    stdout.reconfigure(encoding="utf-8", errors=errors)
    try:
        yield stdout
    finally:
        stdout.reconfigure(encoding=encoding, errors=errors)


def write_csv(
    path: str, header: Sequence[str], parts: Iterable[tuple[str | None, Sequence[Array]]]
) -> None:
    """Write columns, part by part, each after its group's name if it has one; "-" prints them."""

    def write(file: IO[str]) -> None:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(inert, header))
        for group, columns in parts:
            start = [] if group is None else [inert_label(group)]
            writer.writerows([*start, *row] for row in zip(*map(listed, columns), strict=True))

    if path == "-":
        with _utf8_stdout() as stdout:
            write(stdout)
        return
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        write(file)


def readable(values: Array, digits: int = 4) -> list[str]:
    """Values as text, with more digits than `digits` where it takes them to tell them apart."""
    if not len(values):
        return []
    if values.dtype.kind == "m" and np.ptp(values) > np.timedelta64(10, "m"):
        values = from_seconds(np.rint(to_seconds(values)))
    if values.dtype.kind in "mM":
        return listed(values)
    spread = np.ptp(values)
    extra = int(np.log10(np.abs(values).max() / spread)) if spread > 0 else 0
    return [f"{value:.{min(digits + max(extra, 0), 15)}g}" for value in values]


def text_table(header: Sequence[str], columns: Sequence[Array]) -> list[str]:
    """Aligned lines."""
    shown = []
    for name, values in zip(header, columns, strict=True):
        texts = readable(values)
        width = max(map(len, [name, *texts]))
        shown.append([text.rjust(width) for text in (name, *texts)])
    return ["  " + "   ".join(row) for row in zip(*shown, strict=True)]
