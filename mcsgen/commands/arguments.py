"""Flags, as typed, to the arguments of the library."""

import re
from dataclasses import fields
from typing import Any

import numpy as np

from mcsgen.arrays import Array
from mcsgen.data import cells
from mcsgen.data.table import Dialect
from mcsgen.fitting.options import Options


def number(name: str, text: str) -> float:
    """One finite number."""
    try:
        value = float(cells.tidy(text))
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise ValueError(f"{name}: {text!r} is not a number, such as 0.5 or 1e-3.")
    return value


def positions(name: str, texts: list[str]) -> Array:
    """Values of x: numbers, or dates."""
    if not all(map(cells.is_date, texts)):
        return np.array([number(name, text) for text in texts])
    try:
        return cells.dates(texts, None)
    except cells.CellError as error:
        raise ValueError(f"{name}: write {texts[error.index]!r} as year-month-day.") from None


def _bounds(text: str) -> tuple[float | None, ...]:
    ends = text.split(",")
    if len(ends) != 2:
        raise ValueError(f"--bounds {text!r} must be LOW,HIGH, such as 0,100 or 0, or ,100.")
    absent = ("", "none", "inf", "-inf")
    return tuple(None if end.strip().lower() in absent else number("--bounds", end) for end in ends)


def _pins(texts: tuple[str, ...]) -> dict[Any, float]:
    pins: dict[Any, float] = {}
    for text in texts:
        if text.count("=") != 1:
            raise ValueError(f"--pin {text!r} must be X=Y, such as 0=0.")
        x, y = text.split("=")
        (place,), height = positions("--pin", [x]), number("--pin", y)
        if pins.setdefault(place if cells.is_date(x) else float(place), height) != height:
            raise ValueError(f"--pin gives x={x} two values; keep one.")
    return pins


def _knots(text: str) -> Any:
    if text.isalpha():
        return text.lower()
    return (
        int(text)
        if re.fullmatch(r"-?\d+", text)
        else positions("--knots", text.strip(",").split(","))
    )


def estimator_arguments(flags: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `MonotoneSpline` that the flags set, checked."""
    convert: dict[str, Any] = {
        "lam": lambda text: text.lower() if text.isalpha() else number("--lam", text),
        "knots": _knots,
        "direction": lambda text: None if text == "none" else text,
        "bounds": _bounds,
        "pins": _pins,
    }
    arguments = {
        name: convert.get(name, lambda value: value)(flags[name])
        for name in (field.name for field in fields(Options))
        if flags[name] not in (None, ()) and flags[name] is not False
    }
    Options(**arguments)
    return arguments


def band_arguments(flags: dict[str, Any]) -> dict[str, Any]:
    """The arguments that every kind of band takes."""
    resample = {"resample": flags["resample"]} if flags["resample"] else {}
    return {
        "level": flags["level"],
        "n_boot": flags["n_boot"],
        "random_state": flags["seed"],
        **resample,
    }


def dialect(flags: dict[str, Any]) -> Dialect:
    """How the table is written."""
    return Dialect(**{field.name: flags[field.name] for field in fields(Dialect)})
