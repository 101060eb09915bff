"""`mcsgen fit --term`, and `mcsgen predict` for the model that it saves."""

import json
import warnings
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, cast

import click
import numpy as np

import mcsgen
from mcsgen.arrays import Array, plain
from mcsgen.commands import events, outputs, table_input
from mcsgen.commands.flags import BandFlags, FitFlags, PredictFlags
from mcsgen.commands.table_flags import DialectFlags
from mcsgen.files import write_json
from mcsgen.tables import EMPTY, TermTable, read_terms, typed_positions

if TYPE_CHECKING:
    from mcsgen import MonotoneGAM

FORMAT = "mcsgen-additive"
SHAPES = ("increasing", "decreasing", "auto", "smooth", "linear", "category")
SHARED = (*DialectFlags.__annotations__, "level", "n_boot", "seed", "out")
FIT_FLAGS = ("term", "y", "weights", "family", "trials", "exposure", "plot", "save", "json")


def _refuse_other_flags(served: Collection[str], what: str) -> None:
    context = click.get_current_context()
    given = [
        option.opts[0]
        for option in context.command.params
        if isinstance(option, click.Option)
        and option.name not in (*SHARED, *served)
        and context.get_parameter_source(str(option.name)) is click.core.ParameterSource.COMMANDLINE
    ]
    if given:
        raise ValueError(f"{what} takes no {' or '.join(given)}; that is for a single curve.")


def _terms(texts: tuple[str, ...]) -> dict[str, str]:
    terms: dict[str, str] = {}
    for text in texts:
        column, _, shape = text.rpartition(":") if ":" in text else (text, "", "auto")
        if not column or shape.strip().lower() not in SHAPES:
            raise ValueError(
                f"--term {text!r} must be COLUMN:SHAPE, with a shape from {', '.join(SHAPES)}."
            )
        if column in terms:
            raise ValueError(f"--term gives {column!r} twice; keep one.")
        terms[column] = shape.strip().lower()
    return terms


def _read(file: str, terms: Mapping[str, str], flags: DialectFlags, **others: Any) -> TermTable:
    labelled = {name: shape == "category" for name, shape in terms.items()}
    return read_terms(file, labelled, dialect=table_input.dialect(flags), **others)


def _write_rows(
    path: str, gam: "MonotoneGAM", columns: dict[str, Array], flags: BandFlags, banded: bool
) -> None:
    """Each row's columns, then what the model says of it."""
    answer = {"fit": gam.predict(columns)}
    if banded:
        band = gam.confidence_band(columns, flags["level"], flags["n_boot"], flags["seed"])
        answer |= {"lower": band.lower, "upper": band.upper}
    inert = np.vectorize(outputs.inert_label, otypes=[object])
    shown = [inert(values) if values.dtype == object else values for values in columns.values()]
    header = [*(f"{name} (term)" if name in answer else name for name in columns), *answer]
    outputs.write_csv(path, header, [(None, [*shown, *answer.values()])])


def _plot(gam: "MonotoneGAM", path: str, flags: BandFlags) -> None:
    from mcsgen import plots

    figure, axes = plots.panels(len(gam.terms_), plots.term_columns(len(gam.terms_)))
    gam.plot(axes, flags["level"], flags["n_boot"], flags["seed"])
    plots.save_figure(figure, path, dpi=150)


def _as_json(gam: "MonotoneGAM", read: TermTable, cautions: list[str]) -> object:
    terms = [
        {"name": name, "shape": shape, "df": gam.term_df_[name], "lam": gam.lam_.get(name)}
        for name, shape in gam.terms_.items()
    ]
    model = {"family": gam.family, "intercept": gam.intercept_, "df": gam.df_, "sigma": gam.sigma_}
    return {
        "format": "mcsgen-additive-summary",
        "format_version": 1,
        **table_input.described(read.table, gam.n_rows_),
        **plain({**model, "terms": terms, "warnings": cautions}),
    }


def fit(file: str, flags: FitFlags) -> None:
    """Fit the terms, and write what was asked for."""
    import pandas as pd

    _refuse_other_flags(FIT_FLAGS, "A model with --term")
    if len(flags["y"]) != 1:
        raise ValueError("--term needs one --y, as in: --y yield --term dose:increasing.")
    terms = _terms(flags["term"])
    read = _read(file, terms, flags, y=flags["y"][0], weights=flags["weights"])
    read = TermTable(read.columns, table := events.as_fitted(read.table, flags))
    shapes = dict(zip(read.columns, terms.values(), strict=True))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        gam = mcsgen.MonotoneGAM(shapes, flags["family"] or "gaussian")
        gam.fit(read.columns, pd.Series(table.y, name=table.names["y"]), table.weights)
    cautions = [str(each.message) for each in caught]
    for message in cautions:
        warnings.warn(message, stacklevel=1)

    if flags["out"]:
        used = slice(None) if table.weights is None else table.weights > 0
        columns = {name: values[used] for name, values in read.columns.items()}
        _write_rows(flags["out"], gam, columns, flags, banded=True)
    if flags["save"]:
        gam.save(flags["save"])
    if flags["plot"]:
        _plot(gam, flags["plot"], flags)
    if flags["json"] == "-":
        click.echo(json.dumps(_as_json(gam, read, cautions), indent=2))
        return
    title, _, *rest = gam.summary().splitlines()  # the table's own count of rows says more
    lines = [title, *table_input.heading(table, gam.n_rows_), *rest, *table_input.footnotes(table)]
    click.echo("\n".join(lines), err=flags["out"] == "-")
    if flags["json"]:
        write_json(flags["json"], _as_json(gam, read, cautions))


def _typed_row(texts: tuple[str, ...], terms: Mapping[str, str]) -> dict[str, Array]:
    given = dict(cast(Any, text.split("=", 1)) for text in texts if "=" in text)
    if len(given) != len(texts) or given.keys() != terms.keys():
        example = " ".join(f"{name}=..." for name in terms)
        raise ValueError(
            f"An additive model needs a value for each term. Give one row, as in: {example}; or a "
            "table with those columns, as in: --data new.csv."
        )
    return {
        name: np.array([given[name]], dtype=object)
        if shape == "category"
        else typed_positions(name, [given[name]])
        for name, shape in terms.items()
    }


def predict(saved: str, texts: tuple[str, ...], flags: PredictFlags) -> None:
    """Evaluate a saved model at one typed row, or at those of a table."""
    _refuse_other_flags(("data", "band"), "An additive model")
    gam = mcsgen.MonotoneGAM.load(saved)
    if not flags["data"]:
        _write_rows(flags["out"], gam, _typed_row(texts, gam.terms_), flags, flags["band"])
        return
    if texts:
        raise ValueError("Give the values on the command line or with --data, not both.")
    read = _read(flags["data"], gam.terms_, flags)
    lost = [entry.where() for entry in read.table.left_out if entry.reason == EMPTY]
    for note in (*read.table.notes, *(f"Dropped for an empty cell: {rows}." for rows in lost)):
        warnings.warn(note, stacklevel=1)
    columns = dict(zip(gam.terms_, read.columns.values(), strict=True))
    _write_rows(flags["out"], gam, columns, flags, flags["band"])
