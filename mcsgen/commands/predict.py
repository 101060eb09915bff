"""`mcsgen predict`: evaluate or invert saved fits."""

from typing import Any

import click

from mcsgen.arrays import Array
from mcsgen.commands import arguments, outputs
from mcsgen.data.table import read_column
from mcsgen.fitting import state
from mcsgen.fitting.estimator import MonotoneSpline


def _asked_values(texts: tuple[str, ...], flags: dict[str, Any], label: str) -> Array | None:
    for text in texts:
        if text.startswith("--"):
            raise click.NoSuchOption(text)
    if texts and flags["data"]:
        raise ValueError("Give the values on the command line or with --data, not both.")
    if flags["data"]:
        return read_column(flags["data"], flags["column"], label, arguments.dialect(flags))
    if flags["inverse"] and not texts:
        raise ValueError("--inverse needs the values of y, as in: --inverse 50.")
    return arguments.positions("VALUES", list(texts)) if texts else None


def _answer(fit: MonotoneSpline, values: Array | None, flags: dict[str, Any]) -> dict[str, Array]:
    curve, band = fit._state.curve, arguments.band_arguments(flags)
    values = curve.axis.decode(curve.grid()) if values is None else values
    if flags["derivative"]:
        return {"x": values, "derivative": fit.derivative(values, flags["derivative"])}
    if flags["inverse"]:
        columns = {"y": values, "x": fit.inverse(values)}
        if flags["band"]:
            columns["lower"], columns["upper"] = fit.inverse_interval(values, **band)
        return columns
    columns = {"x": values, "fit": fit.predict(values)}
    if flags["band"]:
        found = fit.confidence_band(values, **band)
        columns |= {"lower": found.lower, "upper": found.upper}
    return columns


def run(saved: str, texts: tuple[str, ...], flags: dict[str, Any]) -> None:
    """Carry out the command."""
    if flags["derivative"] and (flags["inverse"] or flags["band"]):
        raise ValueError("--derivative takes neither --inverse nor --band; leave them out.")
    outputs.check_targets([saved, flags["data"]], {"--out": flags["out"]})
    states = state.load(saved)
    if flags["group"] is not None:
        states = {flags["group"]: state.chosen(states, flags["group"], saved)}
    labels = next(iter(states.values())).labels
    values = _asked_values(texts, flags, labels[flags["inverse"]])
    answers = {
        name: _answer(MonotoneSpline._from_state(each), values, flags)
        for name, each in states.items()
    }
    header = ["group"] * (None not in states) + list(next(iter(answers.values())))
    outputs.write_csv(
        flags["out"], header, ((name, list(found.values())) for name, found in answers.items())
    )
