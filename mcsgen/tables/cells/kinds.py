"""What one cell holds, as people type it and as spreadsheets save it."""

import re
from collections.abc import Callable
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from mcsgen.durations import seconds_in
from mcsgen.tables.cells import months, units


class WorkbookValue(str):
    """A workbook's number, date or time. We wrote this text, so it has one reading."""


class Uncalculated(str):
    """A workbook's formula that has no stored result."""


class Merged(str):
    """An empty cell of a workbook that is merged with the one above."""


class Kind(Enum):
    """What a cell looks like."""

    NUMBER = auto()
    QUANTITY = auto()  # a number with a unit
    DATE = auto()
    DURATION = auto()
    MONTH = auto()  # its name alone
    MISSING = auto()
    DITTO = auto()
    CENSORED = auto()
    FAULT = auto()  # a spreadsheet's error, or infinity
    TEXT = auto()


VALUES = (Kind.NUMBER, Kind.QUANTITY, Kind.DATE, Kind.DURATION, Kind.MONTH)
STAND_INS = (Kind.MISSING, Kind.DITTO, Kind.CENSORED, Kind.FAULT)  # found where a value belongs

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "missing", "#n/a", "<na>"}
    | {
        "-",
        "--",
        "---",
        "–",
        "—",
        ".",
        "..",
        "...",
        "…",
        "?",
        ":",
        ": c",
        ": z",
        ": u",
        "[x]",
        "[c]",
        "[z]",
    }
)
DITTOS = frozenset(
    {'"', "〃", "''", "”", "“", "„", "″", ",,", '-"-', "ditto", "do.", "idem", "dito"}
)
_TYPOGRAPHY = str.maketrans(
    "−–‒﹣－\u00a0\u202f\u2009’．０１２３４５６７８９",
    "-----   '.0123456789",
    "\u200b\u200e\u200f\ufeff",
)
CENSORED = re.compile(
    r"(?P<side>[<>≤≥＜＞~])=? ?(?P<limit>[-+.,$€£]?\d.*)|(?:[<>≤≥]|below|above) ?[a-z .]{2,20}"
    r"|n\.? ?[dq]\.?|n/d|b[dq]l|b?l?lo[dq]|blq|[ua]loq|tntc|over(?:flow)?|ovrflw|trace"
    r"|not detected|undetected|undetermined",
    re.IGNORECASE,
)
_FAULT = re.compile(r"#[A-Z/0]+[!?]|#{4,}|Err:\d+|(?i:[-+]?inf(?:inity)?)")
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?:\d{4}-\d\d|\d{1,4}([-/.])\d\d?\1\d{1,4}|(?:19|20)\d\d[/M]\d\d?|\d\d?[-/](?:19|20)\d\d"
    r"|\d{8}(?:T\d{4,6}Z?|(?=[ T]\d\d:))|\d{4}[- ]?Q[1-4]|Q[1-4][- /]?\d{4}"
    rf"|(?:(?:{_DAY}|\d{{4}})[-/ ]?)?{months.PATTERN}[-/ ]?(?:{_DAY},? )?'?\d{{1,4}}"
    rf"|(?:{_DAY}|\d{{4}})[-/ ]?{months.PATTERN})"
    r"(?:(?:,? |T)\d\d?:[\d:.+\- ]+(?:Z|AM|PM|UTC)?)?",
    re.IGNORECASE,
)
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺]|USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|kr\.?|zł)"
_REMARK = re.compile(r" ?[*†‡]+$| ?\[[a-z]{1,2}\]$| +#.*$| *\((?=[^\W\d])([^()]*)\)$")
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789", "^")
_SPELLINGS: list[tuple[re.Pattern[str], Callable[[re.Match[str]], str]]] = [
    (re.compile(rf"^\(({_CURRENCY}) ?"), lambda found: f"{found[1]}("),
    (
        re.compile(r"^(hour|day|week|month|year|cycle) ?(-?[\d.,]+)$", re.IGNORECASE),
        lambda found: f"{found[2]} {found[1].lower()}",
    ),
    (
        re.compile(r"(?<=\d) ?[x×*·] ?10(\^-?\d+|⁻?[⁰¹²³⁴-⁹]+)"),
        lambda found: f"e{found[1].translate(_RAISED)}",
    ),
]


def _amount_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<by>[{thousands} '])(?:[0-9]{{2,3}}(?P=by))*[0-9]{{3}}"
    digits = rf"(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return re.compile(
        rf"(?P<sign>[+-]?)(?:(?P<before>{_CURRENCY}) ?(?P<inner>-?))?(?P<open>\( ?)?"
        rf"(?P<digits>{digits}(?:[eE][+-]?[0-9]+)?)(?(open) ?\))(?P<minus>-?)"
        rf"(?: ?(?P<after>{_CURRENCY})"
        r"|(?P<gap> ?)(?P<unit>(?:[^\W\d_]|[%‰°℃])[\w%°/·^.⁻ -]{0,20}))?"
    )


_AMOUNTS = {".": _amount_pattern(".", ","), ",": _amount_pattern(",", ".")}
_BARE = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_SIMPLE = {  # the commonest of those forms, which long files are made of
    decimal: re.compile(
        rf"(-?(?:[1-9][0-9]{{0,2}}(?:[{by}][0-9]{{3}})+|[0-9]+)(?:[{decimal}][0-9]+)?)(%?)"
    ).fullmatch
    for decimal, by in (".,", ",.")
}


class Amount(NamedTuple):
    """A number, and what was written around it."""

    value: float
    unit: str = ""
    currency: bool = False  # whether the unit is one
    accountants: bool = False  # negative by brackets, or by a minus after it
    remark: str = ""


def tidy(cell: str) -> str:
    """`cell` with plain minus signs and spaces."""
    return (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip()


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    return tidy(cell).lower() in MISSING


def _without_remark(text: str) -> tuple[str, str]:
    remark = _REMARK.search(text)
    if not remark:
        return text, ""
    if remark[1] and units.is_unit(remark[1]):
        return f"{text[: remark.start()]} {remark[1]}", ""
    return text[: remark.start()], remark[0].strip()


def _respelt(text: str) -> str:
    """($5) as $(5), Day 3 as 3 day, and 2×10³ as 2e3."""
    for pattern, replacement in _SPELLINGS:
        text = pattern.sub(replacement, text)
    return text


def amount(cell: str, decimal: str) -> Amount | None:
    """The number in a cell such as 1,234.5, $(12), 5 mg or 3.2*, under one decimal mark."""
    if simple := _SIMPLE[decimal](cell):
        return Amount(float(simple[1].translate(_BARE[decimal])), simple[2])
    text, remark = _without_remark(tidy(cell))
    found = _AMOUNTS[decimal].fullmatch(_respelt(text))
    if not found:
        return None
    unit, currency = found["unit"] or "", found["before"] or found["after"] or ""
    signs = [found[name] for name in ("sign", "inner", "open", "minus") if found[name]]
    # 5 widgets has a unit; 5b is a label, and 5 or more is prose.
    if len(signs) > 1 or (unit and not units.is_unit(unit) and (" " in unit or not found["gap"])):
        return None
    value = float(found["digits"].translate(_BARE[decimal]))
    return Amount(
        -value if signs not in ([], ["+"]) else value, currency + unit, bool(currency) and not unit,
        bool(found["open"] or found["minus"]), remark,
    )  # fmt: skip


def decimal_marks(cell: str) -> list[str]:
    """The decimal marks under which a cell is a number."""
    return [mark for mark in _AMOUNTS if amount(cell, mark)]


@lru_cache(maxsize=8192, typed=True)
def kind(cell: str) -> Kind:
    """What a cell looks like, before its column is known."""
    text = tidy(cell)
    if isinstance(cell, Uncalculated) or text.replace(".", "", 1).isdecimal():
        return Kind.NUMBER
    if text.lower() in MISSING:
        return Kind.MISSING
    if text.lower() in DITTOS:
        return Kind.DITTO
    if len(text) > 200:
        return Kind.TEXT
    if _DATE.fullmatch(text):
        return Kind.DATE
    if found := amount(text, ".") or amount(text, ","):
        return Kind.NUMBER if found.currency or found.unit in ("", "%") else Kind.QUANTITY
    if seconds_in(text) is not None:
        return Kind.DURATION
    if months.is_name(text):
        return Kind.MONTH
    if CENSORED.fullmatch(text):
        return Kind.CENSORED
    return Kind.FAULT if _FAULT.fullmatch(text) else Kind.TEXT


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, a date or a duration."""
    return kind(cell) in VALUES


def marks_censoring(cell: str) -> bool:
    """Whether a cell such as < or <LOD says that the number beside it is only a limit."""
    text = tidy(cell)
    return text in ("<", ">", "<=", ">=", "≤", "≥") or kind(cell) is Kind.CENSORED
