"""`mcsgen predict`: evaluate or invert saved fits."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

import mcsgen
from mcsgen import BareSpline
from mcsgen.arrays import Array
from mcsgen.commands import additive, arguments, doses, outputs, posterior, table_input
from mcsgen.commands.flags import PredictFlags
from mcsgen.commands.posterior import Estimator, band_keywords
from mcsgen.tables import typed_positions

MOST_SAID = 20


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


def _inverse(fit: Estimator, values: Array, flags: PredictFlags) -> dict[str, Array]:
    columns = {"y": values, "x": fit.inverse(values)}
    band = band_keywords(fit, arguments.band_arguments(flags))
    if flags["band"]:
        ends = fit.inverse_interval(values, readings=flags["readings"], **band)
        columns["lower"], columns["upper"] = ends
    return columns


def _curve(fit: Estimator, values: Array, flags: PredictFlags) -> dict[str, Array]:
    if flags["derivative"]:
        columns = {"x": values, "derivative": fit.derivative(values, flags["derivative"])}
    else:
        columns = {"x": values, "fit": fit.predict(values)}
    if flags["band"]:
        kind = next(
            (name for name in ("derivative", "prediction") if flags.get(name)), "confidence"
        )
        limits = getattr(fit, f"{kind}_band")
        band = limits(values, **band_keywords(fit, arguments.band_arguments(flags)))
        columns |= {"lower": band.lower, "upper": band.upper}
    if flags["noise_sd"]:
        columns["noise_sd"] = fit.noise_sd(values)
    return columns


def _answer(fit: Estimator, values: Array | None, flags: PredictFlags) -> dict[str, Array]:
    if flags["effective_dose"]:
        band = arguments.band_arguments(flags) if flags["band"] else None
        return doses.effective_doses(fit, flags["effective_dose"], band)
    answer = _inverse if flags["inverse"] else _curve
    return answer(fit, fit.grid() if values is None else values, flags)


def _say_open_ends(name: str | None, fit: Estimator, answer: dict[str, Array]) -> None:
    """The CSV holds numbers only, so a one-sided interval is put in words beside it."""
    lower, upper = answer["lower"], answer["upper"]
    rows = np.flatnonzero(np.not_equal(*doses.open_ends(lower, upper, fit.log_x)))[:MOST_SAID]
    group = "" if name is None else f"group {name!r}: "
    for y, words in zip(
        answer["y"][rows], doses.in_words(lower[rows], upper[rows], fit.log_x), strict=True
    ):
        click.echo(f"{group}At y={y:g} the data bound x on one side only: {words}", err=True)


def _settled(texts: tuple[str, ...], flags: PredictFlags) -> PredictFlags:
    """The flags with what they imply, or an error for those that exclude each other."""
    flags = flags.copy()
    flags["band"] |= (
        flags["derivative_band"] or flags["prediction"] or flags["readings"] is not None
    )
    if flags["derivative_band"]:
        flags["derivative"] = flags["derivative"] or 1
    asked = [
        name
        for name in ("inverse", "derivative", "effective_dose", "noise_sd", "prediction")
        if flags.get(name)
    ]
    if len(asked) > 1:
        first, second = (f"--{name.replace('_', '-')}" for name in asked[:2])
        raise ValueError(f"{first} and {second} exclude each other; leave one out.")
    if flags["readings"] and not flags["inverse"]:
        raise ValueError("--readings needs --inverse, as in: --inverse 0.42 --readings 2.")
    if flags["effective_dose"] and (texts or flags["data"]):
        raise ValueError("--effective-dose takes no other values; repeat it for more percents.")
    if flags["band"] and flags["derivative"] and (flags["derivative"] > 1 or flags["resample"]):
        raise ValueError("A band is for --derivative 1 only, and takes no --resample.")
    return flags


def _format_of(path: str) -> str | None:
    """That of an additive or a posterior fit, or None. The loaders report any damage."""
    if not Path(path).is_file():  # a pipe can be read only once
        return None
    with open(path, "rb") as file:
        start = file.read(100)
        text = b"" if b'"mcsgen-fit"' in start else start + file.read()
    places = {name: text.find(f'"{name}"'.encode()) for name in (additive.FORMAT, posterior.FORMAT)}
    return min((name for name in places if places[name] >= 0), key=places.__getitem__, default=None)


def _chosen(saved: str, holds: str | None, group: str | None) -> dict[str | None, Estimator]:
    """Every curve in the file, or those of one group: several, if it has quantiles."""
    kind: Any = mcsgen.PosteriorSpline if holds == posterior.FORMAT else BareSpline
    fits = kind.load_groups(saved)
    if group is None:
        return fits
    own: dict[str | None, Estimator] = {
        name: fit for name, fit in fits.items()
        if name == group
        or (getattr(fit, "quantile", None) and name == f"{group}, {fit.quantile:g}")
    }  # fmt: skip
    return own or {group: kind.load(saved, group)}  # which has the error


def _named(name: str | None, answer: Callable[[], dict[str, Array]]) -> dict[str, Array]:
    """A curve's answer, with its warnings under its name."""
    with warnings.catch_warnings(record=True) as caught:
        found = answer()
    for message in dict.fromkeys(str(each.message) for each in caught):
        warnings.warn(message if name is None else f"group {name!r}: {message}", stacklevel=1)
    return found


def run(saved: str, texts: tuple[str, ...], flags: PredictFlags) -> None:
    """Carry out the command."""
    flags = _settled(texts, flags)
    outputs.check_targets([saved, flags["data"]], {"--out": flags["out"]})
    if (holds := _format_of(saved)) == additive.FORMAT:
        additive.predict(saved, texts, flags)
        return
    if holds == posterior.FORMAT:
        asked = {
            "--resample": flags["resample"],
            "--prediction": flags["prediction"],
            "--band with --derivative": flags["band"] and flags["derivative"],
        }
        posterior.refuse(filter(asked.get, asked), "Fit without --generator for that.")
    fits = _chosen(saved, holds, flags["group"])
    x_label, y_label = next(iter(fits.values())).labels_
    values = _asked_values(texts, flags, y_label if flags["inverse"] else x_label)
    answers = {
        name: _named(name, partial(_answer, fit, values, flags)) for name, fit in fits.items()
    }
    header = list(next(iter(answers.values())))
    if None not in fits:
        header.insert(0, "group")
    outputs.write_csv(
        flags["out"], header, ((name, list(found.values())) for name, found in answers.items())
    )
    for name, fit in fits.items() if flags["effective_dose"] else ():
        if any(finding.kind == "no_response" for finding in fit.diagnostics_):
            curve = "The curve" if name is None else f"Group {name!r}"
            click.echo(f"{curve} shows no response, and so has no effective dose.", err=True)
    if flags["inverse"] and flags["band"]:
        for name, answer in answers.items():
            _say_open_ends(name, fits[name], answer)
