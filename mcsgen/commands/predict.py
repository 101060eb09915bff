"""`mcsgen predict`: evaluate or invert saved fits."""

import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import click
import numpy as np

import mcsgen
from mcsgen import BareSpline
from mcsgen.arrays import Array, all_missing
from mcsgen.commands import additive, arguments, notices, outputs, posterior, table_input
from mcsgen.commands.flags import PredictFlags
from mcsgen.results import unknowns
from mcsgen.results.entry import Estimator, band_keywords, doses_of
from mcsgen.tables import is_missing, read_rows, typed_positions
from mcsgen.texts import interval_in_words, open_ends

MOST_SAID = 20
_NUMBER = r"\d+(?:\.\d*|,\d{1,2})?(?:e[+-]?\d+)?|\.\d+"
_DILUTION = re.compile(rf"(?:1 ?(?::|/|in) ?|[x×])?({_NUMBER}) ?(?:[x×]|-? ?fold)?", re.IGNORECASE)


@dataclass(frozen=True)
class Asked:
    """The values, or None for across the data; and what goes with each."""

    values: Array | None
    kept: dict[str, Array] = field(default_factory=dict)
    replicates: dict[str, Array] = field(default_factory=dict)
    dilutions: Array | None = None


def _dilution(text: str) -> float:
    if is_missing(text):
        return np.nan
    if text.lower() in ("neat", "undiluted"):
        return 1.0
    if not (found := _DILUTION.fullmatch(text)):
        raise ValueError(f"--dilution holds {text!r}. Write a factor as 10, 10x or 1:10.")
    return float(found[1].replace(",", "."))


def _asked(texts: tuple[str, ...], flags: PredictFlags, label: str) -> Asked:
    for text in texts:
        if text.startswith("--"):
            raise click.NoSuchOption(text)
    if texts and flags["data"]:
        raise ValueError("Give the values on the command line or with --data, not both.")
    dilution = flags["dilution"]
    in_column = bool(dilution and flags["data"] and not _DILUTION.fullmatch(dilution))
    factors = np.array([_dilution(dilution)]) if dilution and not in_column else None
    if not flags["data"]:
        if flags["inverse"] and not texts:
            raise ValueError("--inverse needs the values of y, as in: --inverse 50.")
        return Asked(typed_positions("VALUES", list(texts)) if texts else None, dilutions=factors)
    wanted, dialect = [*flags["keep"], *[str(dilution)] * in_column], table_input.dialect(flags)
    columns, every = read_rows(flags["data"], flags["column"], label, wanted, dialect)
    if in_column:
        factors = np.array([*map(_dilution, every.texts[-1][1])])
    kept = dict(every.texts[: -1 if in_column else None])
    if len(columns) == 1:
        return Asked(columns[0], kept, dilutions=factors)
    if any(column.dtype.kind != "f" for column in columns):
        raise ValueError("A repeated --column averages readings, which must be numbers.")
    replicates = unknowns.replicates(np.column_stack(columns))
    return Asked(replicates.pop("y"), kept, replicates, factors)


def _inverse(fit: Estimator, values: Array, asked: Asked, flags: PredictFlags) -> dict[str, Array]:
    counts = asked.replicates.get("readings", np.full(len(values), flags["readings"] or 0))
    noisy, band = bool(flags["data"] or flags["readings"]), arguments.band_arguments(flags)
    if values.dtype.kind != "f":
        raise ValueError("--inverse takes values of y, which are plain numbers.")
    found = unknowns.found_at(fit, values, counts, band, flags["band"], noisy)
    if asked.dilutions is not None:
        found = unknowns.diluted(found, asked.dilutions)
    return {"y": values, **found, **asked.replicates}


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


def _answer(fit: Estimator, asked: Asked, flags: PredictFlags) -> dict[str, Array]:
    if flags["effective_dose"]:
        band = arguments.band_arguments(flags) if flags["band"] else None
        return doses_of(fit, "effective_dose", flags["effective_dose"], band)
    values = fit.grid() if asked.values is None else asked.values
    if flags["inverse"]:
        return _inverse(fit, values, asked, flags)
    found, known = {}, ~np.isnan(values)
    for name, column in _curve(fit, values[known], flags).items():
        found[name] = all_missing(len(values), column)
        found[name][known] = column
    return found


def _remarks(fit: Estimator, answer: dict[str, Array], flags: PredictFlags) -> list[str]:
    """What a table of numbers alone does not say."""
    if flags["effective_dose"] and any(each.kind == "no_response" for each in fit.diagnostics_):
        return ["The curve shows no response, and so has no effective dose."]
    if not flags["inverse"] or flags["data"]:
        return []
    y, notes = answer["y"], answer.pop("note")
    found = [
        f"y={y[at]:g} is {notes[at]}, and gets no x."
        for at in np.flatnonzero(np.isnan(answer["x"]))
    ]
    if flags["band"]:
        lower, upper = answer["lower"], answer["upper"]
        rows = np.not_equal(*open_ends(lower, upper, fit.log_x))
        words = zip(y[rows], interval_in_words(lower[rows], upper[rows], fit.log_x), strict=True)
        found += [f"At y={at:g} the data bound x on one side only: {text}" for at, text in words]
    return found[:MOST_SAID]


def _settled(texts: tuple[str, ...], flags: PredictFlags) -> PredictFlags:
    """The flags with what they imply, or an error for those that exclude each other."""
    flags = flags.copy()
    flags["keep_totals"] = True  # every row is answered, and a sample may be called Max
    flags["band"] |= (
        flags["derivative_band"] or flags["prediction"] or flags["readings"] is not None
    )
    if (flags["column"] or flags["keep"]) and not flags["data"]:
        raise ValueError("--column and --keep name columns of --data; give that too.")
    if (len(flags["column"]) > 1 or flags["dilution"]) and not flags["inverse"]:
        raise ValueError("--dilution and a repeated --column are for readings; add --inverse.")
    if len(flags["column"]) > 1:
        if flags["readings"]:
            raise ValueError(
                "A repeated --column counts each row's readings; leave out --readings."
            )
        flags["band"] = True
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


def _chosen(saved: str, holds: str | None, groups: tuple[str, ...]) -> dict[str | None, Estimator]:
    """Every curve in the file, or those of some groups: several each, if they have quantiles."""
    kind: Any = mcsgen.BarePosteriorSpline if holds == posterior.FORMAT else BareSpline
    fits = kind.load_groups(saved)
    chosen: dict[str | None, Estimator] = {}
    for group in groups:
        own = {
            name: fit for name, fit in fits.items()
            if name == group
            or (getattr(fit, "quantile", None) and name == f"{group}, {fit.quantile:g}")
        }  # fmt: skip
        chosen |= own or {group: kind.load(saved, group)}  # which has the error
    return chosen or fits


def run(saved: str, texts: tuple[str, ...], flags: PredictFlags) -> None:
    """Carry out the command."""
    flags = _settled(texts, flags)
    outputs.check_targets([saved, flags["data"], *flags["plate_map"]], {"--out": flags["out"]})
    if (holds := _format_of(saved)) == additive.FORMAT:
        additive.predict(saved, texts, flags)
        return
    if holds == posterior.FORMAT:
        unserved = {
            "--resample": flags["resample"],
            "--prediction": flags["prediction"],
            "--band with --derivative": flags["band"] and flags["derivative"],
        }
        posterior.refuse(filter(unserved.get, unserved), "Fit without --generator for that.")
    fits = _chosen(saved, holds, flags["group"])
    x_label, y_label = next(iter(fits.values())).labels_
    asked, answers = _asked(texts, flags, y_label if flags["inverse"] else x_label), {}
    warned: list[notices.Notice] = []
    remarks: list[notices.Notice] = []
    for name, fit in fits.items():
        with warnings.catch_warnings(record=True, action="always") as caught:
            answers[name] = _answer(fit, asked, flags)
        warned += [notices.Notice(name, str(each.message)) for each in caught]
        remarks += [notices.Notice(name, text) for text in _remarks(fit, answers[name], flags)]
    for line in notices.lines(warned):
        warnings.warn(line, stacklevel=1)
    group = [] if None in fits else ["group"]
    header = outputs.apart(asked.kept, [*group, *next(iter(answers.values()))], "kept")
    if group:
        header.insert(0, header.pop(len(asked.kept)))
    parts = ((name, [*asked.kept.values(), *found.values()]) for name, found in answers.items())
    outputs.write_columns(flags["out"], header, parts)
    for line in notices.lines(remarks):
        click.echo(line, err=True)
