"""`mcsgen predict`: evaluate or invert saved fits."""

from typing import Any

import click

from mcsgen import MonotoneSpline
from mcsgen.arrays import Array
from mcsgen.commands import arguments, outputs, table_input
from mcsgen.commands.flags import PredictFlags
from mcsgen.tables import typed_positions


def _asked_values(texts: tuple[str, ...], flags: PredictFlags, label: str) -> Array | None:
    for text in texts:
        if text.startswith("--"):
            raise click.NoSuchOption(text)
    if texts and flags["data"]:
        raise ValueError("Give the values on the command line or with --data, not both.")
    if flags["data"]:
        return table_input.column(flags["data"], flags["column"], label, flags)
    if flags["inverse"] and not texts:
        raise ValueError("--inverse needs the values of y, as in: --inverse 50.")
    return typed_positions("VALUES", list(texts)) if texts else None


def _answer(fit: MonotoneSpline, values: Array | None, flags: PredictFlags) -> dict[str, Array]:
    band: Any = arguments.band_arguments(flags)
    values = fit.grid() if values is None else values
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


def run(saved: str, texts: tuple[str, ...], flags: PredictFlags) -> None:
    """Carry out the command."""
    if flags["derivative"] and (flags["inverse"] or flags["band"]):
        raise ValueError("--derivative takes neither --inverse nor --band; leave them out.")
    outputs.check_targets([saved, flags["data"]], {"--out": flags["out"]})
    group = flags["group"]
    fits: dict[str | None, MonotoneSpline] = (
        MonotoneSpline.load_groups(saved)
        if group is None
        else {group: MonotoneSpline.load(saved, group)}
    )
    x_label, y_label = next(iter(fits.values())).labels_
    values = _asked_values(texts, flags, y_label if flags["inverse"] else x_label)
    answers = {name: _answer(fit, values, flags) for name, fit in fits.items()}
    header = list(next(iter(answers.values())))
    if None not in fits:
        header.insert(0, "group")
    outputs.write_csv(
        flags["out"], header, ((name, list(found.values())) for name, found in answers.items())
    )
