"""The summary of `mcsgen fit`, as text for people and as JSON for programs."""

from dataclasses import dataclass
from typing import Any

from mcsgen import Band
from mcsgen.arrays import Array, plain
from mcsgen.commands import outputs, table_input
from mcsgen.commands.report import Job, Report
from mcsgen.tables import Table

FORMAT, FORMAT_VERSION = "mcsgen-summary", 1
BAND_COLUMNS = ("x", "fit", "lower", "upper")
MOST_LISTED = 40


@dataclass(frozen=True)
class Outcome:
    """What became of a table. Without groups, the one report is under None."""

    table: Table
    job: Job
    reports: dict[Any, Report]
    failed: dict[Any, str]

    @property
    def rows_used(self) -> int:
        """The rows in all the fits."""
        return sum(report.fit.n_rows_ for report in self.reports.values())


def band_columns(band: Band) -> list[Array]:
    """The arrays that `BAND_COLUMNS` names."""
    return [getattr(band, name) for name in BAND_COLUMNS]


def _described_curve(report: Report) -> dict[str, object]:
    fit, band = report.fit, report.shown
    shown = dict(zip(BAND_COLUMNS, map(outputs.listed, band_columns(band)), strict=True))
    return {
        "rows_used": fit.n_rows_,
        "direction": fit.direction_,
        "lam": fit.lam_,
        "df": fit.df_,
        "sigma": fit.sigma_,
        "knots": len(fit.knots_),
        "band": {"kind": band.kind, "level": band.level, **shown},
        "warnings": report.warnings,
    }


def as_json(outcome: Outcome) -> Any:
    """The summary in JSON's types."""
    curves = {name: _described_curve(report) for name, report in outcome.reports.items()}
    return plain(
        {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            **table_input.described(outcome.table, outcome.rows_used),
            "generator": outcome.job.generator,
            **curves.get(None, {"groups": curves, "failed": outcome.failed}),
        }
    )


def _one_curve(outcome: Outcome) -> list[str]:
    report, job = outcome.reports[None], outcome.job
    (title, _, *details), band = report.fit.summary().splitlines(), report.shown
    source = f", from the generator {job.generator}" if job.generator else ""
    return [
        title,
        *table_input.heading(outcome.table, outcome.rows_used),
        *details,
        "",
        f"The curve with its {100 * band.level:g}% {band.kind} band{source}:",
        *outputs.text_table((job.labels[0], *BAND_COLUMNS[1:]), band_columns(band)),
    ]


def _group_table(reports: dict[str, Report]) -> list[str]:
    listed = [(outputs.printable(name), each.fit) for name, each in reports.items()][:MOST_LISTED]
    width = max(len("group"), *(len(name) for name, _ in listed))
    lines = [f"  {'group':<{width}}     rows  direction      lambda      df      sigma"]
    for name, fit in listed:
        lines.append(
            f"  {name:<{width}} {fit.n_rows_:>8,}  {fit.direction_ or 'none':<10} "
            f"{fit.lam_:>10.3g} {fit.df_:>7.2f} {fit.sigma_:>10.4g}"
        )
    if len(reports) > MOST_LISTED:
        lines.append(f"  and {len(reports) - MOST_LISTED:,} more; --json lists them all")
    return lines


def _groups(outcome: Outcome) -> list[str]:
    x, y = outcome.job.labels
    lines = [
        f"Monotone splines of {y} on {x}, by {outcome.table.names['group']}",
        *table_input.heading(outcome.table, outcome.rows_used),
        "",
        *_group_table(outcome.reports),
    ]
    if any(each.fit.log_x and each.shown.x[0] == 0 for each in outcome.reports.values()):
        lines += ["", "On the log scale, x = 0 is put a decade below its group's least positive x."]
    return lines


def as_text(outcome: Outcome) -> str:
    """The summary for a terminal."""
    lines = _one_curve(outcome) if None in outcome.reports else _groups(outcome)
    return "\n".join(map(outputs.printable, lines + table_input.footnotes(outcome.table)))
