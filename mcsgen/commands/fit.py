"""`mcsgen fit`: read the table, fit its curves, and write what was asked for."""

import json
import warnings
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any, cast

import click
import numpy as np

import mcsgen
from mcsgen.arrays import Array
from mcsgen.commands import (
    additive,
    arguments,
    events,
    notices,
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
from mcsgen.results.contrasts import Key, name_of, references
from mcsgen.tables import Table
from mcsgen.texts import printable

SOME_GROUPS_FAILED = 3
# The arguments that a generator can honour.
SERVED = ("lam", "knots", "direction", "log_x", "cv_folds", "level", "n_boot", "random_state")
OF_FITS = ("effective_dose", "inverse", "compare", "table", "report")  # and of no generator


def _check_targets(file: str, flags: FitFlags) -> None:
    names = "out", "table", "report", "plot", "plot_diagnostics", "save", "json"
    targets = {f"--{name.replace('_', '-')}": cast(Any, flags)[name] for name in names}
    outputs.check_targets([file, flags["generator"], *flags["plate_map"]], targets)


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
        *(name for name in ("prediction", "save", "sd", "cluster", *OF_FITS) if flags.get(name)),
    ]
    served = posterior.SERVED if is_posterior else SERVED
    unserved = [f"--{name.replace('_', '-')}" for name in asked if name not in served]
    if flags.get("direction") == "none":
        unserved.append("--direction none")
    if is_posterior:
        posterior.refuse(unserved, "Leave that out, or leave out --generator.")
        mcsgen.BarePosteriorSpline.check_level(flags["level"])
    elif unserved:
        raise ValueError(
            "A generator gives the paper's curve and band only. "
            f"Leave out {', '.join(unserved)}, or leave out --generator."
        )


def _keys(table: Table) -> dict[str | None, Key]:
    """Each group's value in each of the group columns."""
    if table.groups is None:
        return {None: ()}
    count = len(table.group_columns)
    keys = dict(zip(table.groups, zip(*table.group_columns, strict=True), strict=True))
    return keys | {name: tuple(name.split(", ", count - 1)) for name in table.empty_groups}


def _fit_groups(table: Table, job: Job, flags: FitFlags) -> dict[str | None, list[Report] | str]:
    if table.groups is None:
        return {None: fit_curve(job, table)}
    from mcsgen.commands.groups import fit_groups

    results = in_one_batch(job, table) or fit_groups(
        job, table.by_group(), flags["jobs"], flags["dask"]
    )
    return results | dict.fromkeys(table.empty_groups, "every row has an empty cell.")


def _announce_trouble(reports: Collection[Report], failed: dict[str | None, str]) -> None:
    """Pass on the curves' warnings and errors, and stop if there is no curve at all."""
    if not reports and len(reasons := set(failed.values())) == 1:
        raise ValueError(("" if None in failed else "No group could be fitted: ") + reasons.pop())
    for line in notices.lines(n for each in reports for n in notices.of_entry(each.group, each)):
        warnings.warn(line, stacklevel=1)
    for line in notices.lines(notices.Notice(*each) for each in failed.items()):
        click.echo(f"Error: no curve for {line}", err=True)
    if not reports:
        raise ValueError("No group could be fitted.")


def _fit_table(table: Table, job: Job, flags: FitFlags) -> Outcome:
    keys, several, reference = _keys(table), len(job.quantiles) > 1, flags["compare"]
    if reference is not None:
        references(list(keys.values()), reference)  # a wrong name is refused before the work
    results = _fit_groups(table, job, flags)
    # Several quantiles are listed and saved as groups are.
    reports = {
        keys[group] + (f"{report.quantile or 0:g}",) * several: replace(report, group=group)
        for group, found in results.items()
        if isinstance(found, list)
        for report in found
    }
    failed = {name: found for name, found in results.items() if isinstance(found, str)}
    _announce_trouble(reports.values(), failed)
    if reference in failed and reference is not None:
        raise ValueError(f"--compare {reference} has no curve to compare with. Choose another.")
    curves = mcsgen.CurveSet(
        reports, table.group_names + ["quantile"] * several, compare=reference,
        level=flags["level"], n_boot=flags["n_boot"], random_state=flags["seed"],
    )  # fmt: skip
    curves.failed = {keys[name] + ("",) * several: reason for name, reason in failed.items()}
    skipped = (
        notices.Notice(name_of(k), f"not compared: {why}") for k, why in curves.uncompared.items()
    )
    for line in notices.lines(skipped):
        warnings.warn(line, stacklevel=1)
    named = {name_of(key) if key else None: report for key, report in reports.items()}
    return Outcome(table, job, named, failed, curves)


def _difference(outcome: Outcome, report: Report, simultaneous: bool) -> list[Array]:
    """From the curve's reference, where that has data."""
    x, found = report.written.x, np.full((3, len(report.written.x)), np.nan)
    if contrast := outcome.contrasts.get(report.group):
        first, last = contrast.both.a.knots_[[0, -1]]
        shared = (x >= first) & (x <= last)
        band = contrast.both.difference_band(x[shared], simultaneous)
        found[:, shared] = band.fit, band.lower, band.upper
    return list(found)


def _write_bands(outcome: Outcome, path: str, simultaneous: bool) -> None:
    header, several = list(BAND_COLUMNS), len(outcome.job.quantiles) > 1
    if several:
        header.insert(0, "quantile")
    if outcome.contrasts:
        header += ["difference", "difference_lower", "difference_upper"]
    if (group := outcome.table.names.get("group")) is not None:
        header.insert(0, "group" if group in header else group)

    def columns(report: Report) -> list[Array]:
        shares = [np.full(len(report.written.x), report.quantile)] if several else []
        more = _difference(outcome, report, simultaneous) if outcome.contrasts else []
        return shares + summary.band_columns(report.written) + more

    outputs.write_columns(path, header, ((r.group, columns(r)) for r in outcome.reports.values()))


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
    click.echo(summary.as_text(outcome), err="-" in (flags["out"], flags["table"]))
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
    compared = flags["compare"] is not None
    if compared and (not flags["group"] or len(arguments.quantiles(flags["quantile"])) > 1):
        raise ValueError("--compare needs --group, and takes at most one --quantile.")
    is_posterior = flags["generator"] is not None and posterior.is_posterior(flags["generator"])
    if flags["generator"]:
        _check_generator_serves(flags, [*estimator, *band], is_posterior)

    table = events.as_fitted(table_input.table(file, flags), flags)
    labels = printable(table.names["x"]), printable(table.names["y"])
    job = Job(
        estimator,
        band,
        labels,
        flags["points"],
        flags["prediction"],
        flags["generator"],
        flags["effective_dose"] or (50.0,) * (compared and not flags["inverse"]),
        arguments.quantiles(flags["quantile"]),
        is_posterior,
        flags["inverse"],
    )
    outcome = _fit_table(table, job, flags)

    if flags["out"]:
        _write_bands(outcome, flags["out"], flags["simultaneous"])
    if flags["save"]:
        _save(outcome, flags["save"])
    if flags["table"]:
        outcome.curves.save_table(flags["table"])
    if flags["report"]:
        read = [f"  file       {file}", *table_input.heading(table, outcome.rows_used)]
        command = click.get_current_context().meta["command"]
        outcome.curves.save_report(flags["report"], read + table_input.footnotes(table), command)
    if flags["plot"]:
        outcome.curves.save_plot(flags["plot"])
    if flags["plot_diagnostics"]:
        outcome.curves.save_plot(flags["plot_diagnostics"], residuals=True)
    _summarise(outcome, flags)
    return SOME_GROUPS_FAILED if outcome.failed else 0
