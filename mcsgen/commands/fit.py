"""`mcsgen fit`: read the table, fit its curves, and write what was asked for."""

import json
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

import mcsgen
from mcsgen.arrays import Array
from mcsgen.commands import (
    additive,
    arguments,
    events,
    figures,
    outputs,
    posterior,
    summary,
    table_input,
)
from mcsgen.commands.arguments import BandArguments
from mcsgen.commands.flags import FitFlags
from mcsgen.commands.report import Job, Report, fit_curve, in_one_batch
from mcsgen.commands.summary import BAND_COLUMNS, Outcome
from mcsgen.files import write_json
from mcsgen.tables import Table

SOME_GROUPS_FAILED = 3
# The arguments that a generator can honour.
SERVED = ("lam", "knots", "direction", "log_x", "cv_folds", "level", "n_boot", "random_state")


def _check_targets(file: str, flags: FitFlags) -> None:
    plots = {"--plot": flags["plot"], "--plot-diagnostics": flags["plot_diagnostics"]}
    outputs.check_targets(
        [file, flags["generator"]],
        {"--out": flags["out"], **plots, "--save": flags["save"], "--json": flags["json"]},
    )
    for flag, path in plots.items():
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


def _check_generator_serves(flags: FitFlags, given: Iterable[str], is_posterior: bool) -> None:
    asked = [
        *given,
        *(
            name
            for name in ("prediction", "save", "sd", "cluster", "effective_dose")
            if flags.get(name)
        ),
    ]
    served = posterior.SERVED if is_posterior else SERVED
    unserved = [f"--{name.replace('_', '-')}" for name in asked if name not in served]
    if flags.get("direction") == "none":
        unserved.append("--direction none")
    if is_posterior:
        posterior.refuse(unserved, "Leave that out, or leave out --generator.")
        mcsgen.PosteriorSpline.check_level(flags["level"])
    elif unserved:
        raise ValueError(
            "A generator gives the paper's curve and band only. "
            f"Leave out {', '.join(unserved)}, or leave out --generator."
        )


def _curve_name(group: str | None, report: Report, job: Job) -> str | None:
    """Several quantiles are listed and saved as groups are."""
    if len(job.quantiles) < 2:
        return group
    return ("" if group is None else f"{group}, ") + f"{report.quantile:g}"


def _fit_table(table: Table, job: Job, flags: FitFlags) -> Outcome:
    results: dict[str | None, list[Report] | str]
    if table.groups is None:
        results = {None: fit_curve(job, table)}
    else:
        from mcsgen.commands.groups import fit_groups

        results = in_one_batch(job, table) or fit_groups(
            job, table.by_group(), flags["jobs"], flags["dask"]
        )
        results.update(dict.fromkeys(table.empty_groups, "every row has an empty cell."))
    reports = {
        _curve_name(group, report, job): replace(report, group=group)
        for group, found in results.items()
        if isinstance(found, list)
        for report in found
    }
    failed = {name: found for name, found in results.items() if isinstance(found, str)}
    return Outcome(table, job, reports, failed)


def _announce_trouble(outcome: Outcome) -> None:
    """Pass on each curve's warnings and errors, and stop if there is no curve at all."""
    reasons = set(outcome.failed.values())
    if not outcome.reports and len(reasons) == 1:
        prefix = "" if None in outcome.failed else "No group could be fitted: "
        raise ValueError(prefix + reasons.pop())
    for report in outcome.reports.values():
        # The summary has the findings in full.
        found = {each.message: f"{each.kind}; see the summary." for each in report.fit.diagnostics_}
        for message in (found.get(message, message) for message in report.warnings):
            prefix = "" if report.group is None else f"group {report.group!r}: "
            warnings.warn(prefix + message, stacklevel=1)
    for name, reason in outcome.failed.items():
        click.echo(f"Error: group {name!r} was not fitted: {reason}", err=True)
    if not outcome.reports:
        raise ValueError("No group could be fitted.")


def _write_bands(outcome: Outcome, path: str) -> None:
    header, several = list(BAND_COLUMNS), len(outcome.job.quantiles) > 1
    if several:
        header.insert(0, "quantile")
    if (group := outcome.table.names.get("group")) is not None:
        header.insert(0, "group" if group in header else group)

    def columns(report: Report) -> list[Array]:
        shares = [np.full(len(report.written.x), report.quantile)] if several else []
        return shares + summary.band_columns(report.written)

    outputs.write_csv(path, header, ((r.group, columns(r)) for r in outcome.reports.values()))


def _save(outcome: Outcome, path: str) -> None:
    fits: dict[Any, Any] = {name: report.fit for name, report in outcome.reports.items()}
    if None in fits:
        fits[None].save(path)
    else:
        next(iter(fits.values())).save_groups(fits, path, str(outcome.curves_by))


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
    flags = events.with_weights(flags)
    if flags["term"]:
        additive.fit(file, flags)
        return 0
    if flags["special"] or flags["levels"]:
        raise ValueError("--special and --levels are for the columns of --term; give that too.")
    estimator, band = arguments.estimator_arguments(flags), _band_arguments(flags)
    if (flags["dask"] or flags["jobs"] not in (None, 1)) and not flags["group"]:
        raise ValueError("--jobs and --dask share out the groups, so they need --group.")
    is_posterior = flags["generator"] is not None and posterior.is_posterior(flags["generator"])
    if flags["generator"]:
        _check_generator_serves(flags, [*estimator, *band], is_posterior)

    table = events.as_fitted(table_input.table(file, flags), flags)
    labels = outputs.printable(table.names["x"]), outputs.printable(table.names["y"])
    job = Job(
        estimator,
        band,
        labels,
        flags["points"],
        flags["prediction"],
        flags["generator"],
        flags["effective_dose"],
        arguments.quantiles(flags["quantile"]),
        is_posterior,
    )
    outcome = _fit_table(table, job, flags)
    _announce_trouble(outcome)

    if flags["out"]:
        _write_bands(outcome, flags["out"])
    if flags["save"]:
        _save(outcome, flags["save"])
    if flags["plot"]:
        figures.save(outcome, flags["plot"], figures.curves)
    if path := flags["plot_diagnostics"]:
        figures.save(outcome, path, figures.residuals)
    _summarise(outcome, flags)
    return SOME_GROUPS_FAILED if outcome.failed else 0
