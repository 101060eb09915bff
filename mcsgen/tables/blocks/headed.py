"""Tables one below another, each under its own header."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from mcsgen.tables.account import MOST_RUNS, Account, quoted, spans
from mcsgen.tables.cells import words
from mcsgen.tables.cells.kinds import Kind, is_value, kind
from mcsgen.tables.rows import SAMPLE_CELLS, Row, is_rule

OTHER, ALL = "another table", "all"
_PAGE = re.compile(r"\W*(page \d+( ?(of|/) ?\d+)?|\bcont(inued|'?d)?\b\W*|^\W?\d+ rows?\b.*)")


@dataclass
class Block:
    """A rectangle of data, with the rows that head it."""

    titles: list[Row]
    header: Row | None
    places: list[int]  # of its values
    numbers: list[int] = field(default_factory=list)  # of all its rows

    def __str__(self) -> str:
        named = self.titles[-1:] or [self.header] if self.header else self.titles[-1:]
        title = "".join(f"{quoted(' '.join(row.filled()))}, " for row in named if row)
        return f"{title}rows {spans(range(self.numbers[0], self.numbers[-1] + 1))}"


def _plain(row: Row | None) -> list[str]:
    return [words.plain(cell.lstrip("\ufeff# ")) for cell in row.cells] if row else []


def _places(row: Row) -> list[int]:
    return [at for at, cell in enumerate(row.cells[:SAMPLE_CELLS]) if is_value(cell)]


def _heads(row: Row, below: Sequence[Row], spaced: bool) -> list[int]:
    """The places of the values that a row of words names, if rows of them follow."""
    if row.cells[0].startswith("#") or len(row.filled()) < 2 or _places(row) or is_rule(row):
        return []
    data = [each for each in below if _places(each)][:2]
    if len(data) < 2 or (spaced and len(row.cells) != len(data[0].cells)):
        return []
    places = [at for at in _places(data[0]) if kind(row.cell(at)) is Kind.TEXT]
    return places if len(places) >= min(len(_places(data[0])), 2) else []


def _is_title(row: Row, block: Block) -> bool:
    if not _places(row):
        return any(kind(cell) is Kind.TEXT for cell in row.cells) and not is_rule(row)
    worded = any(kind(row.cell(at)) is Kind.TEXT for at in block.places)
    setting = worded or any(_plain(row)[0] == _plain(each)[0] != "" for each in block.titles)
    return setting and not (words.statistic(row.cells[0]) or words.is_control(row.cells[0]))


def find(rows: list[Row], spaced: bool) -> list[Block]:
    """A header after rows of data starts a block, unless it only starts a new page."""
    blocks, start, count = [Block([], None, [])], 0, 0  # count: the block's rows of data so far
    for at, row in enumerate(rows):
        last = blocks[-1]
        if count > 4 and row.cell(last.places[0])[:1].isdigit() and is_value(row.cells[-1]):
            start = at + 1  # plainly data, as nearly all of a long file is
            continue
        again = last.header is not None and row.cells == last.header.cells
        places = last.places if again else _heads(row, rows[at + 1 : at + 6], spaced)
        if not places or (last.header and not count):
            if len(own := _places(row)) >= (1 if last.header else 2) and not _is_title(row, last):
                count, last.places, start = count + 1, last.places or own, at + 1
            continue
        titles = [each for each in rows[start:at] if _is_title(each, last)]
        known = {_PAGE.sub("", " ".join(_plain(each))) for each in last.titles} | {""}
        new = {_PAGE.sub("", " ".join(_plain(each))) for each in titles} - known
        if (
            len(blocks) == 1
            and (count < 4 - bool(last.header) or len(last.places) < 2)
            and not again
        ):
            blocks[0] = Block([each for each in rows[:at] if not is_rule(each)], row, places)
        elif new or _plain(row) != _plain(last.header):
            blocks.append(Block(titles, row, places, [(titles or [row])[0].number]))
        start, count = at + 1, 0
    starts = [0, *(block.numbers[0] for block in blocks[1:]), rows[-1].number + 1]
    for block, first, end in zip(blocks, starts, starts[1:], strict=False):
        block.numbers = [row.number for row in rows if first <= row.number < end]
    return blocks


def several(blocks: Sequence[Block], why: str, joinable: bool = True) -> ValueError:
    """The error that lists them."""
    listed = "; ".join(f"{at} ({block})" for at, block in enumerate(blocks[:MOST_RUNS], 1))
    return ValueError(
        f"row {(start := blocks[1].numbers[0])} starts another table. It holds {len(blocks)} "
        f"tables, {why}: {listed}. Choose one with --block, by its number or title"
        f"{', or pool them with --block all' * joinable}; or set --omit {start}-."
    )


def named(blocks: Sequence[Block], name: str) -> Block | None:
    """The block with this number, or the only one with these words in its title."""
    if name.isdecimal() and 1 <= int(name) <= len(blocks):
        return blocks[int(name) - 1]
    titles = [" ".join(cell for row in block.titles for cell in _plain(row)) for block in blocks]
    whole = re.compile(rf"(?<!\w){re.escape(words.plain(name))}(?!\w)").search
    found = [block for block, title in zip(blocks, titles, strict=True) if whole(title)]
    return found[0] if len(found) == 1 else None


def unwanted(blocks: list[Block], names: Collection[str], account: Account) -> set[int]:
    """The rows of all but the block that is asked for, or the only one with these columns."""
    fitting = [block for block in blocks if names and set(names) <= set(_plain(block.header))]
    fitting = fitting or [
        b for b in blocks if len(b.places) > 1 and blocks[0].places[0] in b.places
    ]
    joinable = all(_plain(block.header) == _plain(fitting[0].header) for block in fitting)
    chosen = named(blocks, account.block) if account.block else None
    if account.block == ALL and joinable:
        account.note(f"{len(fitting)} tables were pooled, by --block all.")
        heads = {row.number for block in fitting[1:] for row in block.titles}
        account.leave_out("a title", heads)
        others = [block for block in blocks if block not in fitting]
    else:
        if len(fitting) != 1 and not chosen:
            raise several(blocks, "with different titles or headers", joinable)
        account.block_is_met = chosen is not None and (len(fitting) != 1 or chosen is fitting[0])
        if chosen and (len(fitting) != 1 or not names):
            fitting, account.block, account.block_is_met = [chosen], None, True
        heads, others = set(), [block for block in blocks if block is not fitting[0]]
    for block in others:
        shown = block.header or block.titles[0] if block.header or block.titles else None
        account.leave_out(OTHER, block.numbers, " ".join(shown.filled()) if shown else "")
    return heads | {number for block in others for number in block.numbers}
