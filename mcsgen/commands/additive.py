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
from mcsgen.findings import quoted
from mcsgen.tables import NO_LABEL, TermTable, read_terms, typed_positions

if TYPE_CHECKING:
    from mcsgen import MonotoneGAM

FORMAT = "mcsgen-additive"
SHAPES = ("increasing", "decreasing", "auto", "smooth", "linear", "category", "random")
LABELLED = ("category", "random")
Special = Mapping[str, list[Any]]
SHARED = (*DialectFlags.__annotations__, "level", "n_boot", "seed", "out")
FIT_FLAGS: tuple[str, ...] = (
    "term",
    "y",
    "weights",
    "family",
    "trials",
    "exposure",
    "plot",
    "save",
    "json",
)
FIT_FLAGS += ("special", "levels", "plot_diagnostics", "prediction")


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


def _lists(flag: str, texts: tuple[str, ...], terms: Collection[str]) -> dict[str, list[str]]:
    """The values that each COL=A,B gives its column."""
    found: dict[str, list[str]] = {}
    for text in texts:
        if (
            name := max((n for n in terms if text.startswith(f"{n}=")), key=len, default=None)
        ) is None:
            raise ValueError(
                f"{flag} {text!r} must be COL=A,B for the column of a --term: {', '.join(terms)}."
            )
        found.setdefault(name, []).extend(part.strip() for part in text[len(name) + 1 :].split(","))
    return found


def _special_value(text: str) -> Any:
    try:
        return np.nan if text in ("", *NO_LABEL) else float(text)
    except ValueError:
        return text


def _special(texts: tuple[str, ...], terms: Collection[str]) -> Special:
    return {n: [*map(_special_value, v)] for n, v in _lists("--special", texts, terms).items()}


def _texts(values: list[Any]) -> list[str | None]:
    """The special values that are no numbers, as the reader takes them."""
    return [v if isinstance(v, str) else None for v in values if isinstance(v, str) or v != v]


def _in_order(name: str, labels: Array, order: list[str], special: list[Any]) -> Any:
    import pandas as pd

    others = set(labels) - {*order, None}
    if unknown := sorted(label for label in others if _special_value(label) not in special):
        raise ValueError(
            f"--levels {name} lacks {quoted([*map(repr, unknown)])}; list every label."
        )
    return pd.Categorical(labels, list(dict.fromkeys([*order, *sorted(others)])), ordered=True)


def _read(
    file: str, labelled: Mapping[str, bool], special: Special, flags: DialectFlags, **others: Any
) -> TermTable:
    texts = {name: _texts(values) for name, values in special.items()}
    return read_terms(file, labelled, dialect=table_input.dialect(flags), special=texts, **others)


def _as_written(values: Array) -> Array:
    if values.dtype != object:
        return values
    return np.array(["" if v is None or v != v else str(v) for v in values], dtype=object)


def _write_rows(
    path: str,
    gam: "MonotoneGAM",
    columns: dict[str, Any],
    flags: FitFlags | PredictFlags,
    banded: bool,
    read: TermTable | None = None,
) -> None:
    """Each row's columns, then what the model says of it."""
    answer = {"fit": gam.predict(columns)}
    if banded or flags["prediction"]:
        of = gam.prediction_band if flags["prediction"] else gam.confidence_band
        band = of(columns, flags["level"], flags["n_boot"], random_state=flags["seed"])
        answer |= {"lower": band.lower, "upper": band.upper}
    shown = [_as_written(np.asarray(values)) for values in columns.values()]
    header, shown = outputs.apart(columns, answer, "term"), [*shown, *answer.values()]
    if read and (every := read.every):
        kept = {name: texts for name, texts in every.texts if name not in columns}
        header = outputs.apart(kept, header, "kept")
        shown = [*kept.values(), *(every.spread(read.table.lines, each) for each in shown)]
    outputs.write_columns(path, header, [(None, shown)])


def _plot(gam: "MonotoneGAM", path: str, flags: BandFlags) -> None:
    from mcsgen import plots

    figure, axes = plots.panels(len(gam.terms_), plots.term_columns(len(gam.terms_)))
    gam.plot(axes, flags["level"], flags["n_boot"], flags["seed"])
    plots.save_figure(figure, path, dpi=150)


def _plot_diagnostics(gam: "MonotoneGAM", path: str) -> None:
    from mcsgen import plots

    figure, (ax,) = plots.panels(1, 1)
    gam.plot_diagnostics(ax)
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
        **plain({"explained": gam.explained_, "level_sd": gam.level_sd_}),
        "findings": [{"kind": each.kind, "message": each.message} for each in gam.diagnostics_],
    }


def fit(file: str, flags: FitFlags) -> None:
    """Fit the terms, and write what was asked for."""
    import pandas as pd

    _refuse_other_flags(FIT_FLAGS, "A model with --term")
    if len(flags["y"]) != 1:
        raise ValueError("--term needs one --y, as in: --y yield --term dose:increasing.")
    terms = _terms(flags["term"])
    orders, special = _lists("--levels", flags["levels"], terms), _special(flags["special"], terms)
    labelled = {name: shape in LABELLED or name in orders for name, shape in terms.items()}
    read = _read(file, labelled, special, flags, y=flags["y"][0], weights=flags["weights"])
    named = dict(zip(terms, read.columns, strict=True))
    for name, order in orders.items():
        read.columns[named[name]] = _in_order(
            name, read.columns[named[name]], order, special.get(name, [])
        )
    read = TermTable(read.columns, table := events.as_fitted(read.table, flags))
    shapes = dict(zip(read.columns, terms.values(), strict=True))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        gam = mcsgen.MonotoneGAM(
            shapes, flags["family"] or "gaussian", {named[n]: v for n, v in special.items()} or None
        )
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
    if flags["plot_diagnostics"]:
        _plot_diagnostics(gam, flags["plot_diagnostics"])
    if flags["json"] == "-":
        click.echo(json.dumps(_as_json(gam, read, cautions), indent=2))
        return
    title, _, *rest = gam.summary().splitlines()  # the table's own count of rows says more
    lines = [title, *table_input.heading(table, gam.n_rows_), *rest, *table_input.footnotes(table)]
    click.echo("\n".join(lines), err=flags["out"] == "-")
    if flags["json"]:
        write_json(flags["json"], _as_json(gam, read, cautions))


def _typed_row(
    texts: tuple[str, ...], terms: Mapping[str, bool], special: Special
) -> dict[str, Array]:
    given = dict(cast(Any, text.split("=", 1)) for text in texts if "=" in text)
    if len(given) != len(texts) or given.keys() != terms.keys():
        example = " ".join(f"{name}=..." for name in terms)
        raise ValueError(
            f"An additive model needs a value for each term. Give one row, as in: {example}; or a "
            "table with those columns, as in: --data new.csv."
        )
    row = {}
    for name, labelled in terms.items():
        text = None if given[name] in ("", *NO_LABEL) else given[name]
        as_text = labelled or text in _texts(special.get(name, []))
        row[name] = (
            np.array([text], dtype=object) if as_text else typed_positions(name, [given[name]])
        )
    return row


def predict(saved: str, texts: tuple[str, ...], flags: PredictFlags) -> None:
    """Evaluate a saved model at one typed row, or at those of a table."""
    _refuse_other_flags(("data", "keep", "band", "prediction"), "An additive model")
    gam = mcsgen.MonotoneGAM.load(saved)
    labelled = {name: name in gam.levels_ for name in gam.terms_}
    special = {str(name): values for name, values in (gam.special or {}).items()}
    if not flags["data"]:
        _write_rows(flags["out"], gam, _typed_row(texts, labelled, special), flags, flags["band"])
        return
    if texts:
        raise ValueError("Give the values on the command line or with --data, not both.")
    read = _read(flags["data"], labelled, special, flags, keep=flags["keep"])
    columns = dict(zip(gam.terms_, read.columns.values(), strict=True))
    _write_rows(flags["out"], gam, columns, flags, flags["band"], read)
