"""A column to dates, where one reading of it is plausible."""

import re
from functools import lru_cache
from itertools import islice

import numpy as np

from mcsgen.arrays import Array
from mcsgen.tables.cells import months
from mcsgen.tables.cells.kinds import MISSING, WorkbookValue, tidy
from mcsgen.tables.values.centuries import with_centuries
from mcsgen.tables.values.column import WrittenColumn

_YEAR_FIRST = ("%y/%m/%d", "%y-%m-%d", "%y.%m.%d")
_NUMERIC = (
    *("%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"),
    *("%d.%m.%y", "%d/%m/%y", "%m/%d/%y", "%d-%m-%y", "%m-%d-%y", *_YEAR_FIRST),
    *("%m/%Y", "%m-%Y", "%Y/%m", "%YM%m"),
)
_NAMED = ("%d %b %Y", "%d %b %y", "%b %d %Y", "%b %d %y", "%Y %b %d", "%b %Y", "%b %y", "%Y %b")
_TIMES = (" %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.IGNORECASE)
_has_words = re.compile(r"[^\W\d_]{3}|[Qq]").search


@lru_cache(maxsize=1024)
def _regular_day(text: str) -> str:
    """A date in words as the likes of `1 Mar 2024`, and a quarter as its first month."""
    if quarter := re.fullmatch(r"(\d{4})?[- ]?Q([1-4])[- /]?(\d{4})?", text, re.IGNORECASE):
        return f"{quarter[1] or quarter[3]}-{3 * int(quarter[2]) - 2:02}"
    text = _WEEKDAY.sub("", text)
    named = months.abbreviated(text)
    if named == text:
        return text
    return " ".join(re.sub(r"(?<=\d)(?:st|nd|rd|th|\.(?= ))|[-/,']", " ", named).split())


def _regular(text: str) -> str:
    day = text.partition(":")[0].rpartition(" ")[0] if ":" in text else text
    return _regular_day(day.rstrip(",")) + text[len(day) :]


def parsed(texts: Array, form: str) -> Array:
    """Texts in one format as datetime64, in UTC if they have a zone, and NaT for the others."""
    import pandas as pd

    moments = pd.to_datetime(pd.Series(texts, dtype=object), format=form, errors="coerce", utc=True)
    return np.array(moments.dt.tz_localize(None), dtype="datetime64[us]")


def _with_any_time(texts: Array, day: str, times: list[str]) -> Array:
    """Spreadsheets write no time at midnight, so one column may have several formats."""
    found = parsed(texts, day + times[0])
    for time in times[1:]:
        if (failed := np.isnat(found)).any():
            found[failed] = parsed(texts[failed], day + time)
    return found


def _readings(texts: Array) -> dict[str, Array]:
    """The texts under each format that suits some of the first of them."""
    first = texts[:20]
    if re.match(r"\d{4}-\d", first[0]) and not np.isnat(iso := parsed(texts, "ISO8601")).any():
        return {"ISO8601": iso}
    clocks = [found[0] for text in first if (found := re.search(r" \d\d?:.*", text))]
    times = [t for t in _TIMES if clocks and not np.isnat(parsed(np.array(clocks), t)).all()] + [""]
    marks = set("".join(first))
    days = list(_NAMED) if any(map(_has_words, first)) else []
    days += [day for day in _NUMERIC if day[2] in marks]
    return {"ISO8601": parsed(texts, "ISO8601")} | {
        day + times[0]: _with_any_time(texts, day, times)
        for day in days
        if not np.isnat(_with_any_time(first, day, times)).all()
    }


def _without_unlikely(readings: dict[str, Array], cells: WrittenColumn) -> dict[str, Array]:
    """Rule out year first where it spreads the rows over more time than year last does."""
    spans = {
        form: np.ptp(with_centuries(found, None))
        for form, found in readings.items()
        if "%y" in form
    }
    usual = [span for form, span in spans.items() if not form.startswith(_YEAR_FIRST)]
    unlikely = [f for f in spans if f.startswith(_YEAR_FIRST) and usual and spans[f] >= max(usual)]
    likely = {form: found for form, found in readings.items() if form not in unlikely}
    if unlikely and len(likely) == 1:
        cells.account.note(
            f"{cells.name!r} was read as {next(iter(likely))}. If the year comes first, set "
            f"--date-format '{unlikely[0]}'."
        )
    return likely


def _format_of(cell: str, number: str) -> str:
    """The format of a month's name with one number."""
    name = "%b" if len(re.sub(r"[\W\d]", "", cell)) == 3 else "%B"
    return re.sub(r"\d+", number, re.sub(r"[^\W\d]+", name, tidy(cell)))


def _check_month_and_year(found: Array, cells: WrittenColumn, first: int) -> None:
    """Sep-23 is a month, unless the numbers change about as often as the names, as days do."""
    years, names = np.divmod(found.astype("datetime64[M]").astype(int), 12)
    numbers = (years + 1970) % 100
    restless = 2 * np.count_nonzero(np.diff(numbers)) > np.count_nonzero(np.diff(names))
    if restless and numbers.min() >= 1 and numbers.max() <= 31:
        year, day = (_format_of(cells.texts[first], number) for number in ("%y", "%d"))
        raise cells.error(
            first,
            "is an ambiguous date: its number may be a year or a day. Choose --date-format "
            f"'{year}' or '{day}'.",
        )


def _only_reading(texts: Array, cells: WrittenColumn, rows: Array) -> tuple[str, Array]:
    readings = _readings(texts)
    best = min(readings, key=lambda form: np.isnat(readings[form]).sum())
    if (failed := np.isnat(readings[best])).any():
        index = int(rows[failed.argmax()])
        if re.fullmatch(r"\d\d? [A-Z]\w+|[A-Z]\w+ \d", texts[failed.argmax()]):
            form = _format_of(cells.texts[index], "%d")
            raise cells.error(index, f"has no year. Add it, or give --date-format '{form}'.")
        raise cells.error(
            index,
            "is not a date like the others. Correct it, or give --date-format, such as %d/%m/%Y.",
        )
    whole = {form: found for form, found in readings.items() if not np.isnat(found).any()}
    (best, dates), *others = _without_unlikely(whole, cells).items()
    for form, found in others:
        if (differ := found != dates).any():
            raise cells.error(
                int(rows[differ.argmax()]),
                f"is an ambiguous date. Choose --date-format '{best}' or '{form}'.",
            )
    if best == "%b %y":
        _check_month_and_year(dates, cells, int(rows[0]))
    return best, dates


def _as_told(texts: Array, form: str, cells: WrittenColumn, rows: Array) -> Array:
    dates = parsed(texts, form)
    if np.isnat(dates).any():
        raise cells.error(
            int(rows[np.isnat(dates).argmax()]),
            f"is not a date in the --date-format {form!r}. Correct the one or the other.",
        )
    return dates


def read_dates(cells: WrittenColumn, form: str | None, first_year: int | None = None) -> Array:
    """The column as datetime64, NaT where missing, in UTC if it has time zones."""
    texts = np.array(list(map(tidy, cells.texts)), dtype=object)
    stored = np.array([isinstance(cell, WorkbookValue) and "-" in cell for cell in cells.texts])
    rows = np.flatnonzero(~stored & ~np.array([text.lower() in MISSING for text in texts]))
    dates = np.full(len(texts), np.datetime64("NaT"), dtype="datetime64[us]")
    if stored.any():
        dates[stored] = _as_told(texts[stored], "ISO8601", cells, np.flatnonzero(stored))
    if not len(rows):
        return dates
    if form:
        dates[rows] = _as_told(texts[rows], form, cells, rows)
    else:
        typed = texts[rows]
        if any(map(_has_words, islice(typed, 20))):
            typed = np.array(list(map(_regular, typed)), dtype=object)
        form, dates[rows] = _only_reading(typed, cells, rows)
    if "%y" in form:
        dates[rows] = with_centuries(dates[rows], first_year)
        first, last = (str(end)[:4] for end in (dates[rows].min(), dates[rows].max()))
        other = "" if first_year else " For another century, set --first-year."
        years = first if first == last else f"{first} to {last}"
        cells.account.note(f"The two-digit years of {cells.name!r} were read as {years}.{other}")
    return dates
