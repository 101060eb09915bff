"""The names of the months in English, German, French, Spanish, Italian, Portuguese and Dutch."""

import re

ABBREVIATIONS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_NAMES = (
    "january januar jän janvier janv enero ene gennaio gen janeiro januari",
    "february februar février févr fév febrero febbraio fevereiro fev februari",
    "march märz mär mrz mars marzo março maart mrt",
    "april avril avr abril abr aprile",
    "mai mayo maggio mag maio mei",
    "june juni juin junio giugno giu junho",
    "july juli juillet juil julio luglio lug julho",
    "august août agosto ago augustus",
    "september sept septembre septiembre settembre set setembro",
    "october oktober okt octobre octubre ottobre ott outubro out",
    "november novembre noviembre novembro",
    "december dezember dez décembre déc diciembre dic dicembre dezembro",
)
NUMBERS = {
    name: number
    for number, (short, others) in enumerate(zip(ABBREVIATIONS, _NAMES, strict=True), 1)
    for name in (short.lower(), *others.split())
}
PATTERN = rf"(?:{'|'.join(sorted(NUMBERS, key=len, reverse=True))})(?![^\W\d])\.?"
_MONTH = re.compile(rf"(?<![^\W\d]){PATTERN}", re.IGNORECASE)


def number_of(text: str) -> int | None:
    """1 for January, and None for what is no month's name."""
    return NUMBERS.get(text.lower().rstrip("."))


def is_name(text: str) -> bool:
    """Whether a word on its own is a month's name, and no English word as well."""
    return bool(number_of(text)) and text.lower() not in ("out", "set", "ago", "mag", "gen")


def abbreviated(text: str) -> str:
    """`text` with the month's name as three English letters, between spaces."""
    return _MONTH.sub(lambda name: f" {ABBREVIATIONS[(number_of(name[0]) or 1) - 1]} ", text)
