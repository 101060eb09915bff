"""What a column is read as. x may hold numbers, dates, months or durations."""

from collections import Counter
from collections.abc import Callable
from itertools import filterfalse, islice

import numpy as np

from mcsgen.arrays import Array
from mcsgen.durations import seconds_in
from mcsgen.tables.cells import months
from mcsgen.tables.cells.kinds import Kind, amount, is_missing, kind, tidy
from mcsgen.tables.dialect import Dialect
from mcsgen.tables.values.clock import read_seconds, read_times
from mcsgen.tables.values.column import Values, WrittenColumn
from mcsgen.tables.values.date_numbers import dates_if_they_are, from_serials
from mcsgen.tables.values.dates import read_dates

_JUDGED = 200  # cells from each end of the column


def _mixes_units_of_time(texts: list[str]) -> bool:
    """30 min and 2 h are durations, while 30 min and 45 min are numbers with a unit."""
    timed = [text for text in map(tidy, texts) if text != "0"]
    if not timed or any(seconds_in(text) is None for text in timed):
        return False
    amounts = [amount(text, ".") or amount(text, ",") for text in timed]
    return None in amounts or len({seconds_in(f"1{each.unit}") for each in amounts if each}) > 1


def _kind_of(cells: WrittenColumn) -> Kind:
    """The kind of more than half of the cells; NUMBER if there is none."""
    ends = (cells.texts, reversed(cells.texts))
    texts = [text for end in ends for text in islice(filterfalse(is_missing, end), _JUDGED)]
    if _mixes_units_of_time(texts):
        return Kind.DURATION
    counts = Counter(map(kind, texts))
    return next((each for each, count in counts.items() if 2 * count > len(texts)), Kind.NUMBER)


def _read_months(cells: WrittenColumn) -> Array:
    """January is 1. Months that are in order but for a new year count on from 13."""
    numbers = np.array([months.number_of(tidy(cell)) or np.nan for cell in cells.texts], float)
    for index in np.flatnonzero(np.isnan(numbers)).tolist():
        if not is_missing(cells.texts[index]):
            raise cells.error(index, "is not the name of a month like the others. Correct it.")
    known = ~np.isnan(numbers)
    steps = np.diff(numbers[known], prepend=numbers[known][0])
    restarts = numbers[known][steps < 0]
    runs_on = len(restarts) == 1 and restarts[0] < numbers[known][0] and (steps % 12 <= 6).all()
    if runs_on:
        numbers[known] += 12 * np.cumsum(steps < 0)
    later = "13 for the next January" if runs_on else "all in one year"
    cells.account.note(
        f"{cells.name!r} was read as numbers of months: 1 for January, {later}. For dates, "
        "write the years too."
    )
    return numbers


def read_responses(
    cells: WrittenColumn, dialect: Dialect, as_numbers: Callable[[WrittenColumn], Values]
) -> Values:
    """The column as numbers, which for durations are seconds."""
    if _kind_of(cells) is not Kind.DURATION:
        return as_numbers(cells)
    cells.account.note(f"{cells.name!r} was read as a number of seconds.")
    return Values(read_seconds(cells, dialect.clock), "s")


def read_positions(
    cells: WrittenColumn, dialect: Dialect, as_numbers: Callable[[WrittenColumn], Values]
) -> Values:
    """The column as whatever it holds."""
    form = dialect.date_format
    if form == "none":
        return as_numbers(cells)
    if form == "excel":
        return Values(from_serials(as_numbers(cells).array))
    found = Kind.DATE if form else _kind_of(cells)
    if found is Kind.DATE:
        return Values(read_dates(cells, form, dialect.first_year))
    if found is Kind.DURATION:
        return Values(read_times(cells, dialect.clock))
    if found is Kind.MONTH:
        return Values(_read_months(cells))
    numbers = as_numbers(cells)
    if numbers.unit and not cells.unit:
        return numbers
    return Values(dates_if_they_are(numbers.array, cells), numbers.unit, numbers.censored)
