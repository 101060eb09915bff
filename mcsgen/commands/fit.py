"""`mcsgen fit`: read the table, fit its curves, and write what was asked for."""

import json
import warnings
from pathlib import Path
from typing import Any

import click

from mcsgen.bands.result import Band
from mcsgen.commands import arguments, outputs
from mcsgen.commands.curves import Fitted, Job, Rows, fit_curve
from mcsgen.data.table import Table, read_table
from mcsgen.files import write_json
from mcsgen.fitting import state
from mcsgen.fitting.inference import Request

SUMMARY_FORMAT, SUMMARY_VERSION = "mcsgen-summary", 1
BAND_COLUMNS = ("x", "fit", "lower", "upper")
MOST_PANELS, MOST_LISTED = 48, 40
SOME_GROUPS_FAILED = 3


def _band_arguments(flags: dict[str, Any], estimator: dict[str, Any]) -> dict[str, Any]:
    """The band's arguments, after refusing flags that do not go together."""
    band = arguments.band_arguments(flags) | {
        name: flags[name] for name in ("interval", "simultaneous") if flags[name]
    }
    Request(**band)
    if flags["prediction"] and {"interval", "simultaneous"} & band.keys():
        raise ValueError(
            "--prediction takes neither --interval nor --simultaneous; leave them out."
        )
    if (flags["dask"] or flags["jobs"] != 1) and flags["group"] is None:
        raise ValueError("--jobs and --dask share out the groups, so they need --group.")
    if flags["generator"]:
        others = [*estimator, *band, *(name for name in ("prediction", "save") if flags[name])]
        served = {
            "lam",
            "knots",
            "direction",
            "log_x",
            "cv_folds",
            "level",
            "n_boot",
            "random_state",
        }
        unserved = [f"--{name.replace('_', '-')}" for name in others if name not in served]
        unserved += ["--direction none"] * (flags["direction"] == "none")
        if unserved:
            raise ValueError(
                f"A generator gives the paper's curve and band only. "
                f"Leave out {', '.join(unserved)}, or leave out --generator."
            )
    return band


def _columns(band: Band) -> list[Any]:
    return [getattr(band, name) for name in BAND_COLUMNS]


def _plot(
    path: str, fits: dict[Any, Fitted], rows: dict[Any, Rows], labels: tuple[str, str]
) -> None:
    from mcsgen import plots

    if len(fits) > MOST_PANELS:
        warnings.warn(
            f"The plot shows the first {MOST_PANELS} of {len(fits)} groups.", stacklevel=1
        )
    count = min(len(fits), MOST_PANELS)
    figure, axes = plots.panels(count, columns=2 if count == 4 else max(3, round(count**0.5)))
    for ax, (name, fit) in zip(axes, fits.items(), strict=False):
        band, axis = fit.drawn, fit.axis
        plots.plot_fit(
            rows[name][:2], (band.x, band.fit), band, labels, axis.kind == "log10", axis.zero, ax
        )
        ax.set_title(outputs.printable(name or ""), parse_math=False, fontsize="medium")
        if ax is not axes[0] and (legend := ax.get_legend()):
            legend.remove()
    plots.save_figure(figure, path, dpi=300 if count == 1 else 150)


def _described(table: Table, fits: dict[Any, Fitted], failed: dict[str, str], job: Job) -> Any:
    def curve(fit: Fitted) -> dict[str, Any]:
        shown = dict(zip(BAND_COLUMNS, map(outputs.listed, _columns(fit.shown)), strict=True))
        band = {"kind": fit.shown.kind, "level": fit.shown.level, **shown}
        return {**fit.statistics, "band": band, "warnings": fit.warnings}

    common = {
        "format": SUMMARY_FORMAT, "format_version": SUMMARY_VERSION, "columns": table.names,
        "rows_used": sum(fit.statistics["rows_used"] for fit in fits.values()),
        "rows_dropped": table.dropped, "notes": table.notes, "generator": job.generator,
    }  # fmt: skip
    if None in fits:
        return state.plain(common | curve(fits[None]))
    return state.plain(
        common | {"groups": {name: curve(fit) for name, fit in fits.items()}, "failed": failed}
    )


def _summary(table: Table, fits: dict[Any, Fitted], job: Job) -> str:
    used = sum(fit.statistics["rows_used"] for fit in fits.values())
    counted = (
        f"  rows       {used:,} used, {table.dropped:,} dropped"
        + " for an empty cell" * bool(table.dropped)
    )
    if None in fits:
        (title, _, *details), band = fits[None].summary.splitlines(), fits[None].shown
        source = f", from the generator {job.generator}" if job.generator else ""
        lines = [
            title,
            counted,
            *details,
            "",
            f"The curve with its {100 * band.level:g}% {band.kind} band{source}:",
        ]
        lines += outputs.text_table((job.labels[0], *BAND_COLUMNS[1:]), _columns(band))
    else:
        title = f"Monotone splines of {job.labels[1]} on {job.labels[0]}, by {table.names['group']}"
        width = max(len(outputs.printable(name)) for name in [*list(fits)[:MOST_LISTED], "group"])
        lines = [
            title,
            counted,
            "",
            f"  {'group':<{width}}     rows  direction      lambda      df      sigma",
        ]
        for name, fit in list(fits.items())[:MOST_LISTED]:
            n, direction, lam, df, sigma, _ = fit.statistics.values()
            lines.append(
                f"  {outputs.printable(name):<{width}} {n:>8,}  {direction or 'none':<10} "
                f"{lam:>10.3g} {df:>7.2f} {sigma:>10.4g}"
            )
        lines += [f"  and {len(fits) - MOST_LISTED:,} more; --json lists them all"] * (
            len(fits) > MOST_LISTED
        )
        if any(fit.axis.zero is not None for fit in fits.values()):
            lines += [
                "",
                "On the log scale, x = 0 is put a decade below its group's least positive x.",
            ]
    return "\n".join(map(outputs.printable, lines + [""] * bool(table.notes) + table.notes))


def _fit_table(
    table: Table, job: Job, flags: dict[str, Any]
) -> tuple[dict[Any, Rows], dict[Any, Fitted | str]]:
    if table.groups is None:
        rows = Rows(table.x, table.y, table.weights)
        return {None: rows}, {None: fit_curve(job, rows)}
    from mcsgen.commands.groups import fit_groups, split

    groups = split(table)
    emptied = dict.fromkeys(table.empty_groups, "every row has an empty cell.")
    return groups, fit_groups(job, groups, flags["jobs"], flags["dask"]) | emptied


def run(file: str, flags: dict[str, Any]) -> int:
    """Carry out the command, and return its exit status."""
    targets = {f"--{name}": flags[name] for name in ("out", "plot", "save", "json")}
    outputs.check_targets([file, flags["generator"]], targets)
    if flags["plot"] and Path(flags["plot"]).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"--plot {flags['plot']} must end in .png, .svg or .pdf.")
    estimator = arguments.estimator_arguments(flags)
    band = _band_arguments(flags, estimator)
    table = read_table(
        file, flags["x"], flags["y"], flags["weights"], flags["group"], arguments.dialect(flags)
    )
    labels = outputs.printable(table.names["x"]), outputs.printable(table.names["y"])
    job = Job(
        estimator,
        band,
        labels,
        flags["points"],
        flags["prediction"],
        flags["generator"],
        bool(flags["save"]),
    )

    rows, results = _fit_table(table, job, flags)
    fits = {name: found for name, found in results.items() if isinstance(found, Fitted)}
    failed = {name: found for name, found in results.items() if isinstance(found, str)}
    if None in failed:
        raise ValueError(failed[None])
    for name, fit in fits.items():
        for message in fit.warnings:
            warnings.warn(message if name is None else f"group {name!r}: {message}", stacklevel=1)
    for name, reason in failed.items():
        click.echo(f"Error: group {name!r} was not fitted: {reason}", err=True)
    if not fits:
        raise ValueError("No group could be fitted.")

    if flags["out"]:
        group = [table.names["group"]] if "group" in table.names else []
        header = [*("group" if name in BAND_COLUMNS else name for name in group), *BAND_COLUMNS]
        outputs.write_csv(
            flags["out"], header, ((name, _columns(fit.written)) for name, fit in fits.items())
        )
    if flags["save"]:
        saved = {name: fit.saved or {} for name, fit in fits.items()}
        state.write(
            saved[None] if None in saved else state.grouped(table.names["group"], saved),
            flags["save"],
        )
    if flags["plot"]:
        _plot(flags["plot"], fits, rows, labels)
    if flags["json"] == "-":
        click.echo(json.dumps(_described(table, fits, failed, job), indent=2))
    else:
        click.echo(_summary(table, fits, job), err=flags["out"] == "-")
        if flags["json"]:
            write_json(flags["json"], _described(table, fits, failed, job))
    return SOME_GROUPS_FAILED if failed else 0
