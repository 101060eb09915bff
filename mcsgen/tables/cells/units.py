"""Units of measurement: which words are units, and which convert to which."""

import re

PREFIXES = {"f": -15, "p": -12, "n": -9, "µ": -6, "μ": -6, "u": -6, "m": -3, "c": -2, "": 0, "k": 3}
_METRIC = "mol|g|L|l|M|m|s|V|A|W|Wh|Hz|Pa|N|J|Ω|Gy|Bq|Sv|IU|U|bar|Da|eV|cal"
_OTHER = (
    r"secs?|seconds|mins?|minutes|h|hrs?|hours|d|days|wks?|weeks|months|yrs?|years"
    r"|[°º] ?[CFK]?|deg(?:rees)? ?[CF]?|℃|C|K|%|‰|percent|pp[mbt]|psi|atm|rpm|mmHg|dB|ohms?|volts"
    r"|a\.?u\.?|R[FL]U|OD\d*|abs|cfu|cells|counts|cp[ms]|units?|in|ft|lbs?|oz|mph|ha|dL|t|x|×"
    r"|[$€£¥]|USD|EUR|GBP|CHF|[hms]{1,2}(?::[hms]{2}){1,2}|[dmy]{2,4}(?:[-/.][dmy]{2,4}){2}"
)
_ONE = rf"(?:[fpnµμumckMG]?(?:{_METRIC})|(?i:{_OTHER}))(?:\^?-?\d|[²³]|⁻[¹²³])?"
PATTERN = rf"(?:1/)?{_ONE}(?:[/·*](?:{_ONE}|day|well))*"
_KNOWN = re.compile(rf"{PATTERN}(?: {PATTERN})*")
_PREFIXED = re.compile(rf"([{''.join(PREFIXES)}]??)({_METRIC})(/.+)?")


def is_unit(text: str) -> bool:
    """Whether a word is a common unit."""
    return len(text) <= 24 and bool(_KNOWN.fullmatch(text))


def is_unit_heading(text: str) -> bool:
    """Whether a cell could stand in a row of units: a unit, a dash, or anything in brackets."""
    return is_unit(text.removeprefix("in ")) or bool(re.fullmatch(r"\(.*\)|\[.*\]|[-–—]+", text))


def powers_between(unit: str, target: str) -> int | None:
    """The power of ten that turns `unit` into `target`, if there is one: 3 for µM to nM."""
    if unit == target:
        return 0
    ours, theirs = _PREFIXED.fullmatch(unit), _PREFIXED.fullmatch(target)
    if not ours or not theirs:
        return None
    bases = {(each[2] + (each[3] or "")).replace("L", "l") for each in (ours, theirs)}
    return PREFIXES[ours[1]] - PREFIXES[theirs[1]] if len(bases) == 1 else None
