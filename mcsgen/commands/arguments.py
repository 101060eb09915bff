"""Flags, as typed, to the arguments of the library."""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypedDict

from mcsgen import BareSpline
from mcsgen.commands.flags import BandFlags
from mcsgen.tables import typed_number, typed_positions


class BandArguments(TypedDict, total=False):
    """The keywords of a band that the flags set."""

    level: float
    n_boot: int
    random_state: int
    resample: str
    interval: str
    simultaneous: bool


def _bounds(text: str) -> tuple[float | None, ...]:
    ends = text.split(",")
    if len(ends) != 2:
        raise ValueError(f"--bounds {text!r} must be LOW,HIGH, such as 0,100 or 0, or ,100.")
    absent = ("", "none", "inf", "-inf")
    return tuple(
        None if end.strip().lower() in absent else typed_number("--bounds", end) for end in ends
    )


def _pins(texts: tuple[str, ...]) -> dict[Any, float]:
    pins: dict[Any, float] = {}
    for text in texts:
        if text.count("=") != 1:
            raise ValueError(f"--pin {text!r} must be X=Y, such as 0=0.")
        x, y = text.split("=")
        (place,), height = typed_positions("--pin", [x]), typed_number("--pin", y)
        if pins.setdefault(place if place.dtype.kind != "f" else float(place), height) != height:
            raise ValueError(f"--pin gives x={x} two values; keep one.")
    return pins


def _knots(text: str) -> Any:
    if text.isalpha():
        return text.lower()
    return (
        int(text)
        if re.fullmatch(r"-?\d+", text)
        else typed_positions("--knots", text.strip(",").split(","))
    )


def quantiles(texts: tuple[str, ...]) -> tuple[float, ...]:
    """The values of `--quantile`, which may repeat or hold several, in rising order."""
    shares = {typed_number("--quantile", part) for text in texts for part in text.split(",")}
    if wrong := [share for share in shares if not 0 < share < 1]:
        raise ValueError(
            f"--quantile {max(wrong):g} must lie between 0 and 1, as in 0.05,0.5,0.95."
        )
    return tuple(sorted(shares))


_CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    "lam": lambda text: text.lower() if text.isalpha() else typed_number("--lam", text),
    "knots": _knots,
    "direction": lambda text: None if text == "none" else text,
    "bounds": _bounds,
    "pins": _pins,
    "quantile": lambda texts: quantiles(texts)[0],
}


def estimator_arguments(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `MonotoneSpline` that the flags set, checked."""
    arguments = {
        name: _CONVERSIONS.get(name, lambda value: value)(flags[name])
        for name in vars(BareSpline())
        if flags[name] not in (None, ()) and flags[name] is not False
    }
    BareSpline(**arguments).check_params()
    return arguments


def band_arguments(flags: BandFlags) -> BandArguments:
    """The arguments that every kind of band takes."""
    band = BandArguments(level=flags["level"], n_boot=flags["n_boot"], random_state=flags["seed"])
    if flags["resample"]:
        band["resample"] = flags["resample"]
    return band
