"""`mcsgen fit`: read the table, fit its curves, and write what was asked for."""

import json
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from mcsgen import MonotoneSpline
from mcsgen.commands import arguments, outputs, summary, table_input
from mcsgen.commands.arguments import BandArguments
from mcsgen.commands.flags import FitFlags
from mcsgen.commands.report import Job, Report, fit_curve
from mcsgen.commands.summary import BAND_COLUMNS, Outcome
from mcsgen.files import write_json
from mcsgen.tables import Table

MOST_PANELS = 48
SOME_GROUPS_FAILED = 3
# The arguments that a generator can honour.
SERVED = ("lam", "knots", "direction", "log_x", "cv_folds", "level", "n_boot", "random_state")


def _check_targets(file: str, flags: FitFlags) -> None:
    figures = {"--plot": flags["plot"], "--plot-diagnostics": flags["plot_diagnostics"]}
    outputs.check_targets(
        [file, flags["generator"]],
        {"--out": flags["out"], **figures, "--save": flags["save"], "--json": flags["json"]},
    )
    for flag, path in figures.items():
        if path and Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
            raise ValueError(f"{flag} {path} must end in .png, .svg or .pdf.")


def _band_arguments(flags: FitFlags) -> BandArguments:
    band = arguments.band_arguments(flags)
    if flags["interval"]:
        band["interval"] = flags["interval"]
    if flags["simultaneous"]:
        band["simultaneous"] = True
    if flags["prediction"] and (flags["interval"] or flags["simultaneous"]):
        raise ValueError(
            "--prediction takes neither --interval nor --simultaneous; leave them out."
        )
    return band


def _check_generator_serves(flags: FitFlags, given: Iterable[str]) -> None:
    asked = [
        *given,
        *(name for name in ("prediction", "save", "sd", "effective_dose") if flags.get(name)),
    ]
    unserved = [f"--{name.replace('_', '-')}" for name in asked if name not in SERVED]
    if flags.get("direction") == "none":
        unserved.append("--direction none")
    if unserved:
        raise ValueError(
            "A generator gives the paper's curve and band only. "
            f"Leave out {', '.join(unserved)}, or leave out --generator."
        )


def _fit_table(table: Table, job: Job, flags: FitFlags) -> Outcome:
    results: dict[str | None, Report | str]
    if table.groups is None:
        results = {None: fit_curve(job, table)}
    else:
        from mcsgen.commands.groups import fit_groups

        results = fit_groups(job, table.by_group(), flags["jobs"], flags["dask"])
        results.update(dict.fromkeys(table.empty_groups, "every row has an empty cell."))
    reports = {name: found for name, found in results.items() if isinstance(found, Report)}
    failed = {name: found for name, found in results.items() if isinstance(found, str)}
    return Outcome(table, job, reports, failed)


def _announce_trouble(outcome: Outcome) -> None:
    """Pass on each curve's warnings and errors, and stop if there is no curve at all."""
    reasons = set(outcome.failed.values())
    if not outcome.reports and len(reasons) == 1:
        prefix = "" if None in outcome.failed else "No group could be fitted: "
        raise ValueError(prefix + reasons.pop())
    for name, report in outcome.reports.items():
        # The summary has the findings in full.
        found = {each.message: f"{each.kind}; see the summary." for each in report.fit.diagnostics_}
        for message in (found.get(message, message) for message in report.warnings):
            warnings.warn(message if name is None else f"group {name!r}: {message}", stacklevel=1)
    for name, reason in outcome.failed.items():
        click.echo(f"Error: group {name!r} was not fitted: {reason}", err=True)
    if not outcome.reports:
        raise ValueError("No group could be fitted.")


def _write_bands(outcome: Outcome, path: str) -> None:
    header = list(BAND_COLUMNS)
    if (group := outcome.table.names.get("group")) is not None:
        header.insert(0, "group" if group in BAND_COLUMNS else group)
    parts = ((name, summary.band_columns(each.written)) for name, each in outcome.reports.items())
    outputs.write_csv(path, header, parts)


def _save(outcome: Outcome, path: str) -> None:
    fits = {name: report.fit for name, report in outcome.reports.items()}
    if None in fits:
        fits[None].save(path)
    else:
        MonotoneSpline.save_groups(fits, path, outcome.table.names["group"])


def _plot(outcome: Outcome, path: str, draw: Callable[[Report, Any], Any]) -> None:
    from mcsgen import plots

    reports = outcome.reports
    if len(reports) > MOST_PANELS:
        warnings.warn(
            f"The plot shows the first {MOST_PANELS} of {len(reports)} groups.", stacklevel=1
        )
    count = min(len(reports), MOST_PANELS)
    figure, axes = plots.panels(count, columns=2 if count == 4 else max(3, round(count**0.5)))
    for ax, (name, report) in zip(axes, reports.items(), strict=False):
        draw(report, ax)
        title = ": ".join(filter(None, (outputs.printable(name or ""), ax.get_title())))
        ax.set_title(title, parse_math=False, fontsize="medium")
        if ax is not axes[0] and (legend := ax.get_legend()):
            legend.remove()
    plots.save_figure(figure, path, dpi=300 if count == 1 else 150)


def _summarise(outcome: Outcome, flags: FitFlags) -> None:
    if flags["json"] == "-":
        click.echo(json.dumps(summary.as_json(outcome), indent=2))
        return
    click.echo(summary.as_text(outcome), err=flags["out"] == "-")
    if flags["json"]:
        write_json(flags["json"], summary.as_json(outcome))


def run(file: str, flags: FitFlags) -> int:
    """Carry out the command, and return its exit status."""
    _check_targets(file, flags)
    estimator, band = arguments.estimator_arguments(flags), _band_arguments(flags)
    if (flags["dask"] or flags["jobs"] != 1) and flags["group"] is None:
        raise ValueError("--jobs and --dask share out the groups, so they need --group.")
    if flags["generator"]:
        _check_generator_serves(flags, [*estimator, *band])

    table = table_input.table(file, flags)
    labels = outputs.printable(table.names["x"]), outputs.printable(table.names["y"])
    job = Job(
        estimator,
        band,
        labels,
        flags["points"],
        flags["prediction"],
        flags["generator"],
        flags["effective_dose"],
    )
    outcome = _fit_table(table, job, flags)
    _announce_trouble(outcome)

    if flags["out"]:
        _write_bands(outcome, flags["out"])
    if flags["save"]:
        _save(outcome, flags["save"])
    if flags["plot"]:
        _plot(outcome, flags["plot"], lambda report, ax: report.fit.plot(ax, report.drawn))
    if path := flags["plot_diagnostics"]:
        _plot(outcome, path, lambda report, ax: report.fit.plot_diagnostics(ax))
    _summarise(outcome, flags)
    return SOME_GROUPS_FAILED if outcome.failed else 0
