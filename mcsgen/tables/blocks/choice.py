"""From all the rows of a file to those of the one table that is meant."""

from collections.abc import Collection

from mcsgen.tables.account import WELL, Account
from mcsgen.tables.blocks import headed, plates
from mcsgen.tables.cells import words
from mcsgen.tables.cells.kinds import is_value
from mcsgen.tables.dialect import Dialect
from mcsgen.tables.rows import SAMPLE_CELLS, SAMPLE_ROWS, Row, Source
from mcsgen.tables.splitting.sources import open_source


def _map(path: str) -> list[plates.Grid]:
    try:
        rows = open_source(path, Dialect(), Account(), False).every()
    except ValueError as error:
        raise ValueError(f"its --plate-map {path} cannot be read: {error}") from None
    if not (grids := plates.find(rows) or plates.from_list(rows)):
        raise ValueError(
            f"its --plate-map {path} has no grid, with rows A, B, ... under columns 1, 2, ..., "
            "and no column named well."
        )
    return grids


def _holds_table(rows: list[Row], names: Collection[str]) -> bool:
    if names:
        return any(
            set(names) <= {*map(words.plain, row.cells)} for row in rows[:-1] if row.cells[1:]
        )
    return sum(sum(map(is_value, row.cells)) > 1 for row in rows) >= 2 * plates.LEAST_COLUMNS


def table_among(
    source: Source, dialect: Dialect, names: Collection[str], to_fit: bool, account: Account
) -> Source:
    """A plate, if grids are all that could be meant; otherwise one block."""
    spaced, maps = source.separator == " ", dialect.listed("plate_map")
    grids, blocks = plates.find(source.sample), headed.find(source.sample, spaced)
    cells = (words.plain(cell) for row in source.sample for cell in row.cells[:SAMPLE_CELLS])
    further_down = names and set(names).isdisjoint(cells)
    if len(source.sample) == SAMPLE_ROWS and (
        grids or blocks[1:] or maps or account.block or further_down
    ):
        source = source.of(source.every())
        grids = plates.find(source.every())
    elif not (grids or blocks[1:] or maps):
        return source
    lines = {number for grid in grids for number in grid.lines}
    rest = [row for row in source.every() if row.number not in lines]
    by_letter = len(grids) == 1 and any(name.upper() in plates.ROW_NAMES for name in names)
    if not maps and (dialect.transpose or by_letter):
        return source
    if maps or (grids and not _holds_table(rest, names)):
        if not (grids := grids or plates.from_list(rest)):
            raise ValueError("it has no grid of wells, and no column named well, for --plate-map.")
        grids += [grid for path in maps for grid in _map(path)]
        if to_fit and len(grids) == 1 and not {"row", "column"} & set(names):
            raise ValueError(plates.HOW_TO_MAP.format(name=plates.names_of(grids)[0]))
        account.leave_out("outside the grids", [row.number for row in rest if lines])
        account.note(
            f"It was read as a plate, with {', '.join(map(repr, plates.names_of(grids)))}."
        )
        account.noun = WELL
        return Source(lambda _: iter(()), []).of(plates.table(grids))
    account.leave_out(f"{headed.OTHER}, a plate grid", sorted(lines))
    blocks = headed.find(rest, spaced)
    others = headed.unwanted(blocks, names, account) if blocks[1:] else set()
    return source.of([row for row in rest if row.number not in others])
