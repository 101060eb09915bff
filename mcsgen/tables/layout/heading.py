"""What stands above the data: the header, a row of units, and a preamble."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from mcsgen.tables.account import Account
from mcsgen.tables.cells import words
from mcsgen.tables.cells.kinds import Kind, is_value, kind
from mcsgen.tables.cells.units import is_unit_heading
from mcsgen.tables.layout.first_rows import FirstRows
from mcsgen.tables.layout.pattern import Likeness
from mcsgen.tables.rows import Row, is_rule

MOST_BELOW = 4  # rows between the names and the data


@dataclass(frozen=True)
class Heading:
    """The rows that name the columns, and the last line above the data."""

    after: int
    header: Row | None = None
    below: list[Row] = field(default_factory=list)  # units, or the numbers of replicates


def _with_names(top: FirstRows, start: int) -> int | None:
    """The row that has the wanted names: the nearest above the data, else the first."""
    later = [at for at in range(start, len(top.rows)) if top.likeness[at] is not Likeness.COMPLETE]
    for at in [*top.above(start), *reversed(range(start)), start, *later] if top.wanted else ():
        if top.wanted <= {
            words.plain(name).removesuffix(suffix)
            for name in top.names(at).cells
            for suffix in ("", ".0")
        }:
            return at
    return None


def _numbers_replicates(top: FirstRows, at: int) -> bool:
    """Whether a row is 1, 2, 3, with no value in the column of x."""
    numbers = [cell for cell in top.rows[at].filled() if is_value(cell)]
    counts = len(numbers) > 1 and numbers == [str(i + 1) for i in range(len(numbers))]
    return counts and (not top.corner(at) or is_unit_heading(top.corner(at)))


def _is_numeric_header(top: FirstRows, at: int) -> bool:
    """Whether a row such as `time,450,600` names the columns."""
    row, corner, several = top.rows[at], top.corner(at), len(top.pattern.kinds) > 2
    if len(row.cells) < top.pattern.width or words.is_control(corner) or words.statistic(corner):
        return False
    names_x = words.stem(corner) in words.CAUSES
    if names_x and several:
        return True
    for above in top.above(at)[:1]:
        alike = top.likeness[above] is Likeness.MIXED or top.names_every_column(above)
        if alike and not top.is_set_apart(above) and len(top.rows[above].cells) >= len(row.cells):
            return False
    return top.has_foreign_corner(at) and (several or (names_x and not top.is_set_apart(at)))


def _are_settings(top: FirstRows, mixed: list[int]) -> bool:
    """Whether rows such as `Gain,50`, nearest the data first, are a preamble and no faulty data."""
    nearest, labels = mixed[0], list(map(top.corner, mixed))
    measured = any(words.is_control(label) or words.statistic(label) == "sum" for label in labels)
    if measured or not top.has_foreign_corner(nearest):
        return False
    if top.is_set_apart(nearest):
        return True
    if any(map(top.names_every_column, top.above(mixed[-1])[:1])):
        return False
    other_width = len(top.rows[nearest].cells) != top.pattern.width
    return len(mixed) > 1 or other_width or labels[0].endswith((":", "="))


def _is_censored_control(top: FirstRows, at: int) -> bool:
    """`blank,ND` has no value, and is data all the same."""
    kinds = Counter(map(kind, top.rows[at].cells))
    censored = kinds[Kind.CENSORED] >= kinds[Kind.TEXT] - 1 and Kind.CENSORED in kinds
    return censored and words.is_control(top.corner(at))


def _is_units_row(top: FirstRows, at: int, header: int) -> bool:
    """Whether a row of words belongs to the names above it, and is not itself the header."""
    if top.is_set_apart(header):
        return False
    if not top.corner(at) and words.stem(top.corner(header)) in words.CAUSES:
        return True  # dose is named once, and the columns beside it twice
    if not top.names_every_column(header):
        return False
    cells, names = top.names(at).filled(), set(map(words.stem, top.names(header).cells))
    known = list(map(is_unit_heading, cells))
    alike = len(cells) > 1 and len(set(cells)) == 1
    telling = any(known) and bool(names & (words.CAUSES | words.EFFECTS))
    return all(known) or alike or telling or {"x", "y"} <= names


def _among_words(top: FirstRows, start: int) -> int | None:
    """The last row of words that is wide enough, unless it belongs to one above it."""
    wide = [
        at
        for at in top.run_above(start, [Likeness.WORDS])
        if top.could_be_header(at) and not _is_censored_control(top, at)
    ]
    for lower, upper in reversed(list(pairwise(wide[:3]))):
        if upper + MOST_BELOW >= wide[0] and _is_units_row(top, lower, upper):
            return upper
    return wide[0] if wide else None


def _among_comments(top: FirstRows, start: int) -> int | None:
    """The comment just above the data if it is as wide as they are, or the one above its units."""
    nearest = max(top.above(start), default=-1)
    comments = [at for at in range(start - 1, nearest, -1) if not is_rule(top.rows[at])]
    if not comments:
        return None
    last, width = top.names(comments[0]), top.pattern.width
    if last.cell(0).strip() == "#":  # among blanks it is a name only if the rows are numbered
        firsts = [row.cells[0] for row in top.rows[start : start + 3]]
        return comments[0] if top.separator != " " or firsts == ["1", "2", "3"] else None
    if len(last.cells) != width or all(map(is_value, last.cells)):
        return None
    if all(map(is_unit_heading, last.cells)):
        return next((at for at in comments[1:2] if len(top.names(at).cells) == width), comments[0])
    return comments[0]


def _starting_at(top: FirstRows, header: int) -> Heading:
    """The heading that starts at a row, or at an earlier copy of that row."""
    header = next(at for at, row in enumerate(top.rows) if row.cells == top.rows[header].cells)
    below: list[Row] = []
    for at in range(header + 1, min(header + 1 + MOST_BELOW, len(top.rows) - 1)):
        if top.likeness[at] is Likeness.ASIDE:
            continue
        row = top.names(at) if top.separator == " " else top.rows[at]
        worded = top.likeness[at] is Likeness.WORDS and any(map(row.cell, top.pattern.kinds))
        wide = top.could_be_header(at) or all(map(is_unit_heading, row.filled()))
        if _is_censored_control(top, at) or not ((worded and wide) or _numbers_replicates(top, at)):
            break
        below.append(row)
    return Heading((below or [top.rows[header]])[-1].number, top.names(header), below)


def _with_numbers(top: FirstRows, header: int, account: Account) -> Heading:
    account.note(
        f"{account.where(top.rows[header].number).capitalize()} holds numbers, and was taken as "
        "the header. If it is data, set --no-header."
    )
    return _starting_at(top, header)


def _found(top: FirstRows, account: Account) -> Heading:
    start = top.start_of_data()
    if (named := _with_names(top, start)) is not None:
        only_numbers = top.likeness[named] in (Likeness.COMPLETE, Likeness.PARTIAL)
        return _with_numbers(top, named, account) if only_numbers else _starting_at(top, named)
    if top.rows[start].cells == ["", *map(str, range(top.pattern.width - 1))]:
        return _starting_at(top, start)  # pandas names its columns 0, 1, ... for want of names
    while mixed := top.run_above(start, [Likeness.MIXED]):
        if not _numbers_replicates(top, mixed[0]) and _is_numeric_header(top, mixed[0]):
            return _with_numbers(top, mixed[0], account)
        if _are_settings(top, mixed):
            break
        start = (top.run_above(mixed[-1], [Likeness.COMPLETE, Likeness.PARTIAL]) or mixed)[-1]
    worded, commented = _among_words(top, start), _among_comments(top, start)
    numbered = commented is not None and top.names(commented).cell(0).strip() == "#"
    header = commented if worded is None or numbered else worded
    if header is not None:
        return _starting_at(top, header)
    return Heading(top.rows[start - 1].number if start else top.rows[0].number - 1)


def find_heading(top: FirstRows, header: bool | None, account: Account) -> Heading:
    """Find the header, unless `header` says that the first row is one, or that there is none."""
    if header is None:
        return _found(top, account)
    first = next((at for at, row in enumerate(top.rows) if not is_rule(row)), 0)
    return _starting_at(top, first) if header else Heading(top.rows[0].number - 1)
