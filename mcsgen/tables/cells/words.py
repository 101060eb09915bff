"""What the words in headings and labels say."""

import re
import unicodedata

_STATISTICS = {
    "sum": r"(?:sub-? ?)?totals?|sums?|summe|gesamt|totale|totaal|somme|suma|∑|合计|合計|итого",
    "mean": r"means?|averages?|avg|mittelwert|moyenne|promedio",
    "median": r"medians?",
    "sd": r"st(?:an)?d(?:ard)?\.? ?dev(?:iation)?|stabw",
    "sem": r"st(?:an)?d(?:ard)?\.? ?err(?:or)?",
}
# These also name units, wells and places, so they count only as a whole cell.
_SHORT_STATISTICS = {
    "sum": r"σ",  # Σ, in any case
    "sd": r"s\.?d|std",
    "sem": r"s\.?e(?:\.?m)?",
    "cv": r"%? ?(?:cv|rsd) ?%?",
    "variance": r"var(?:iance)?",
    "min": r"min(?:imum)?",
    "max": r"max(?:imum)?",
    "count": r"n|count",
    "other": r"range|all|overall|slope|intercept|r²|r\^\d|[ei]c\d\d",
}
_STATISTIC = re.compile(
    "|".join(
        [rf"(?P<{name}_>(?:.{{1,30}} )?(?:{w})(?:\b.{{0,30}})?)" for name, w in _STATISTICS.items()]
        + [rf"(?P<{name}>(?:{w})\.?(?: ?\(.*\))?)" for name, w in _SHORT_STATISTICS.items()]
    ),
    re.IGNORECASE,
)
_ANY_WORD = "|".join([*_STATISTICS.values(), *_SHORT_STATISTICS.values()])
_has_such_word = re.compile(rf"(?<![^\W_])(?:{_ANY_WORD})(?![^\W_])").search
_WITHOUT_DIGITS = str.maketrans("123456789", "0" * 9)
_CONTROL = re.compile(
    r"(?:neg\w*\.? |pos\w*\.? )?(?:control|ctrl|blank|vehicle|untreated|dmso|background|baseline)"
    r"\b.{0,12}",
    re.IGNORECASE,
)
_MARKS = re.compile(
    r"(?:(?P<standard>standards?|std|cal(?:ibrator)?|st(?=\W?\d))|(?P<unknown>unk(?:nown|n)?s?)"
    r"|(?P<sample>samples?|smp|spl)|(?P<blank>blank|blk|ntc))(?![a-z]).{0,12}",
    re.IGNORECASE,
)
COUNTERS = frozenset(
    {"time", "second", "minute", "hour", "day", "week", "month", "year", "age"}
    | {"step", "cycle", "trial", "epoch", "visit"}
)
CAUSES = COUNTERS | {"dose", "conc", "concentration", "date", "datetime", "timestamp", "elapsed"}
EFFECTS = frozenset({"response", "signal", "absorbance", "od", "effect", "viability", "yield"})


def plain(name: str) -> str:
    """A name in one case and spacing."""
    text = name.encode(errors="surrogateescape").decode(errors="replace")  # an ASCII locale
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def stem(name: str) -> str:
    """A heading without its unit or plural: "day" for "Days (since sowing)"."""
    word = re.split(r" ?[(\[/,]", plain(name))[0].rstrip(".")
    return word[:-1] if word.endswith("s") and word[:-1] in CAUSES else word


def statistic(label: str) -> str | None:
    """The statistic that a label such as "Total" or "Mean:" names."""
    found = _STATISTIC.fullmatch(label.strip(" *_:=#"))
    return str(found.lastgroup).rstrip("_") if found else None


def statistics_among(labels: list[str]) -> dict[str, str]:
    """`statistic` of each label that has one. A million sample numbers make only a few shapes."""
    shapes = set("\0".join(labels).lower().translate(_WITHOUT_DIGITS).split("\0"))
    if not any(map(_has_such_word, shapes)):
        return {}
    suspects = (label for label in set(labels) if _has_such_word(label.lower()))
    return {label: name for label in suspects if (name := statistic(label))}


def is_unmistakable(label: str) -> bool:
    """Whether a label spells a statistic out. "SD" may be a state, and "N" a row of a plate."""
    found = _STATISTIC.fullmatch(label.strip(" *_:=#"))
    return bool(found and str(found.lastgroup).endswith("_"))


def mark(label: str) -> str | None:
    """What a label such as Std3 says that a well is: a standard, unknown, sample or blank."""
    return found.lastgroup if (found := _MARKS.fullmatch(label.strip())) else None


def is_control(label: str) -> bool:
    """Whether a label names a measurement that has no dose, such as "blank"."""
    return bool(_CONTROL.fullmatch(label.strip()))
