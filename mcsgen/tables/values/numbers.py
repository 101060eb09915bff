"""A column to numbers, with its units, currency signs and censored values."""

import re
from collections import Counter
from decimal import Decimal

import numpy as np

from mcsgen.arrays import Array
from mcsgen.tables.account import WELL, quoted
from mcsgen.tables.cells import units
from mcsgen.tables.cells.kinds import (
    CENSORED,
    Amount,
    Kind,
    Uncalculated,
    WorkbookValue,
    amount,
    decimal_marks,
    kind,
    tidy,
)
from mcsgen.tables.dialect import Dialect
from mcsgen.tables.values.column import Values, WrittenColumn


def _plain_numbers(texts: list[str], decimal: str) -> tuple[Array, list[int]]:
    """The cells that Python can read, and the indices of the others."""
    if decimal == ",":
        texts = [
            c if isinstance(c, WorkbookValue) else c.replace(".", "?").replace(",", ".")
            for c in texts
        ]
    if "_" in "".join(texts):  # Python reads 1_000, and no spreadsheet does
        texts = [cell.replace("_", "?") for cell in texts]
    try:
        return np.fromiter(map(float, texts), float, len(texts)), []
    except ValueError:
        values, others = np.full(len(texts), np.nan), []
    for index, cell in enumerate(texts):
        try:
            values[index] = float(cell)
        except ValueError:
            others.append(index)
    return values, others


def _fault(cells: WrittenColumn, index: int, decimal: str) -> ValueError:
    cell = cells.texts[index]
    omit = f"--omit {cells.numbers[index]}" if cells.account.noun == "row" else "an empty cell"
    if cells.account.noun == WELL:
        omit = f"--where {f'{cells.name}!={cell.strip()}'!r}"
    if isinstance(cell, Uncalculated):
        reason = (
            "is a formula that was never calculated. Open the workbook, recalculate it and save "
            "it, or paste the column as values."
        )
    elif cell.startswith("="):
        reason = "is a formula, not its result. Open the file in a spreadsheet, and save it again."
    elif decimal_marks(cell):
        reason = f"does not use the decimal mark {decimal!r}. Correct it, or set --decimal."
    elif not any(kind(other) in (Kind.NUMBER, Kind.QUANTITY) for other in cells.texts[:1000]):
        reason = (
            "is not a number, nor are the cells below it. Write numbers, or choose another column."
        )
    else:
        what = "a spreadsheet's error" if kind(cell) is Kind.FAULT else "not a number"
        reason = f"is {what}. Correct it, or drop its row with {omit}."
        if index == 0 and cell[:1].isalpha() and cells.account.noun != WELL:
            reason += " If it is part of the heading, set --header or --skip."
    return cells.error(index, reason)


def _limit(cells: WrittenColumn, index: int, decimal: str, policy: str | None) -> Amount:
    """What stands for a censored cell: its limit, or half of a lower one."""
    found = CENSORED.fullmatch(tidy(cells.texts[index]))
    limit = amount(found["limit"], decimal) if found and found["limit"] else None
    if not found or not limit:
        raise cells.error(
            index, "is censored, and gives no limit. Write a value, or set --censored drop."
        )
    if policy is None:
        raise cells.error(
            index,
            "is censored: it gives a limit, not a value. Set --censored to drop, limit or half "
            "(of a lower limit); each can bias the curve there.",
        )
    halved = policy == "half" and found["side"] in "<≤＜"
    return limit._replace(value=limit.value / 2) if halved else limit


def _without_flags(cells: WrittenColumn, values: Array, amounts: dict[int, Amount]) -> None:
    """Statistical offices write 281.7 e for an estimate. Beside plain numbers that is no unit."""
    marked = {at: found.unit for at, found in amounts.items() if found.unit}
    plain = int(np.isfinite(values).sum()) - len(marked)
    flags = all(re.fullmatch("[bcdefprsuz]{1,3}", unit) for unit in marked.values())
    if plain and flags and (plain > len(marked) or not any(map(units.is_unit, marked.values()))):
        amounts |= {at: amounts[at]._replace(unit="", remark=flag) for at, flag in marked.items()}


def _common_unit(cells: WrittenColumn, values: Array, amounts: dict[int, Amount]) -> str:
    """The column's one unit. Values in a multiple of it are converted in place."""
    written = Counter(found.unit for found in amounts.values() if found.unit)
    if not written:
        return ""
    unit = written.most_common(1)[0][0]
    if not any(found.currency for found in amounts.values()):  # ledgers write $ only at the top
        for index in np.flatnonzero(np.abs(values) > 0).tolist():
            if index not in amounts or not amounts[index].unit:
                first = next(at for at, found in amounts.items() if found.unit)
                sign = "% sign" if unit == "%" else "unit"
                raise cells.error(
                    index,
                    f"has no {sign}, where {cells.where([first])} has "
                    f"{quoted(cells.texts[first])}. Write them all alike.",
                )
    powers = {each: units.powers_between(each, unit) for each in written}
    for index, found in amounts.items():
        power = powers.get(found.unit, 0)
        if power is None and found.unit.removesuffix("s") != unit.removesuffix("s"):
            raise cells.error(index, f"has another unit than {unit!r}. Write them all in one.")
        if power:
            values[index] = float(Decimal(repr(found.value)).scaleb(power))
    if unit == "%":
        cells.account.note(f"{cells.name!r} is in percent, read as written: 50% is 50.")
    else:
        others = ", ".join(each for each, power in powers.items() if power)
        converted = f"; cells in {others} were converted" if others else ""
        cells.account.note(f"{cells.name!r} was read in {unit}{converted}.")
    return unit


def _note_spellings(cells: WrittenColumn, amounts: dict[int, Amount]) -> None:
    if negative := [at for at, found in amounts.items() if found.accountants]:
        cells.account.note(
            f"In {cells.name!r}, {quoted(cells.texts[negative[0]])} and the like were read as "
            f"negative: {cells.where(negative)}."
        )
    if remarked := [at for at, found in amounts.items() if found.remark]:
        cells.account.note(
            f"In {cells.name!r}, ignored remarks or flags such as that of "
            f"{quoted(cells.texts[remarked[0]])}: {cells.where(remarked)}."
        )


def read_numbers(cells: WrittenColumn, decimal: str, dialect: Dialect) -> Values:
    """The column as floats, NaN where missing."""
    values, others = _plain_numbers(cells.texts, decimal)
    amounts: dict[int, Amount] = {}
    censored, censoring = [], dialect.censored
    for index in others:
        cell = cells.texts[index]
        if found := amount(cell, decimal):
            amounts[index] = found
        elif kind(cell) is Kind.CENSORED:
            censored.append(index)
            if censoring != "drop":
                amounts[index] = _limit(cells, index, decimal, censoring)
        elif kind(cell) is not Kind.MISSING:
            raise _fault(cells, index, decimal)
    values[list(amounts)] = [found.value for found in amounts.values()]
    if np.isinf(values).any():
        raise cells.error(
            int(np.isinf(values).argmax()), "is infinite. Correct it, or empty the cell."
        )
    starred = [
        at for at, found in amounts.items() if found.remark == "*" and not dialect.keep_starred
    ]
    values[starred] = np.nan
    amounts = {at: found for at, found in amounts.items() if not np.isnan(values[at])}
    _without_flags(cells, values, amounts)
    unit = _common_unit(cells, values, amounts)
    _note_spellings(cells, amounts)
    if censored and censoring != "drop":
        taken = "their limits" if censoring == "limit" else "their limits, lower ones halved"
        cells.account.note(
            f"In {cells.name!r}, censored values such as {quoted(cells.texts[censored[0]])} were "
            f"fitted as {taken}: {cells.where(censored)}."
        )
    return Values(values, unit or cells.unit, censored if censoring == "drop" else [], starred)
