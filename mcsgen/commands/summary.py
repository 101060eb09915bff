"""The summary of `mcsgen fit`, as text for people and as JSON for programs."""

from dataclasses import dataclass, replace
from typing import Any

from mcsgen import Band, Finding
from mcsgen.arrays import Array, plain
from mcsgen.commands import doses, outputs, table_input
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
        return sum({each.group: each.fit.n_rows_ for each in self.reports.values()}.values())

    @property
    def curves_by(self) -> str | None:
        """What the curves' names are values of; None for a single curve."""
        parts = [self.table.names.get("group"), "quantile" if len(self.job.quantiles) > 1 else None]
        return ", ".join(part for part in parts if part is not None) or parts[0]


def band_columns(band: Band) -> list[Array]:
    """The arrays that `BAND_COLUMNS` names."""
    return [getattr(band, name) for name in BAND_COLUMNS]


def _paragraphs(report: Report) -> list[str]:
    """The findings, with rows as the file numbers them."""
    return [
        line
        for finding in report.fit.diagnostics_
        for line in replace(finding, rows=_lines(report, finding)).paragraph("Lines").splitlines()
    ]


def _lines(report: Report, finding: Finding) -> tuple[int, ...]:
    return tuple(dict.fromkeys(report.lines[list(finding.rows)].tolist()))


def _doses_in_words(report: Report) -> dict[str, str]:
    """Each effective dose with its interval, under a name such as ED50."""
    if not (found := report.doses):
        return {}
    if any(finding.kind == "no_response" for finding in report.fit.diagnostics_):
        return {f"ED{percent:g}": "no response" for percent in found["percent"]}
    intervals = doses.in_words(found["lower"], found["upper"], report.fit.log_x)
    parts = zip(found["percent"], outputs.readable(found["x"], digits=3), intervals, strict=True)
    return {f"ED{percent:g}": f"{x} ({interval})" for percent, x, interval in parts}


def _described_curve(report: Report) -> dict[str, object]:
    fit, band = report.fit, report.shown
    shown = dict(zip(BAND_COLUMNS, map(outputs.listed, band_columns(band)), strict=True))
    return {
        "rows_used": fit.n_rows_,
        "direction": fit.direction_,
        "lam": report.lam,
        "df": fit.df_,
        "sigma": fit.sigma_,
        "p_value": fit.p_value_,
        "knots": len(fit.knots_),
        "band": {"kind": band.kind, "level": band.level, **shown},
        "quantile": report.quantile,
        "noise": {"kind": fit.noise_.kind, "sd": fit.noise_sd(band.x)},
        "effective_doses": {name: outputs.listed(part) for name, part in report.doses.items()},
        "diagnostics": [{**vars(each), "lines": _lines(report, each)} for each in fit.diagnostics_],
        "fallback": report.fallback,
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
    (title, _, *details), band = report.fit.summary().split("\n\n")[0].splitlines(), report.shown
    source = (
        f", from the generator {job.generator}" if job.generator and not report.fallback else ""
    )
    return [
        title,
        *table_input.heading(outcome.table, outcome.rows_used),
        *details,
        *(f"  {name:<10} {text}" for name, text in _doses_in_words(report).items()),
        "",
        f"The curve with its {100 * band.level:g}% {band.kind} band{source}:",
        *outputs.text_table((job.labels[0], *BAND_COLUMNS[1:]), band_columns(band)),
        *(["", "Findings:", *_paragraphs(report)] if report.fit.diagnostics_ else []),
    ]


def _group_table(reports: dict[str, Report]) -> list[str]:
    listed = [(outputs.printable(name), each) for name, each in reports.items()][:MOST_LISTED]
    width = max(len("group"), *(len(name) for name, _ in listed))
    lines = [f"  {'group':<{width}}     rows  direction      lambda      df      sigma  noise"]
    for name, report in listed:
        fit, lam = report.fit, "-" if report.lam is None else f"{report.lam:.3g}"
        found = "".join(f"  {dose} {text}" for dose, text in _doses_in_words(report).items())
        lines.append(
            f"  {name:<{width}} {fit.n_rows_:>8,}  {fit.direction_ or 'none':<10} "
            f"{lam:>10} {fit.df_:>7.2f} {fit.sigma_:>10.4g}  {fit.noise_.kind:<8}{found}"
        )
    if len(reports) > MOST_LISTED:
        lines.append(f"  and {len(reports) - MOST_LISTED:,} more; --json lists them all")
    return [line.rstrip() for line in lines]


def _groups(outcome: Outcome) -> list[str]:
    x, y = outcome.job.labels
    lines = [
        f"Monotone splines of {y} on {x}, by {outcome.curves_by}",
        *table_input.heading(outcome.table, outcome.rows_used),
        "",
        *_group_table(outcome.reports),
    ]
    firsts = {each.group: each for each in outcome.reports.values()}  # quantiles share findings
    troubled = [(name, each) for name, each in firsts.items() if each.fit.diagnostics_]
    for name, report in troubled[:MOST_LISTED]:
        lines += [
            "",
            "Findings:" if name is None else f"Findings for {name}:",
            *_paragraphs(report),
        ]
    if len(troubled) > MOST_LISTED:
        lines += ["", f"{len(troubled) - MOST_LISTED:,} more have findings; --json lists them all."]
    if any(each.fit.log_x and each.shown.x[0] == 0 for each in outcome.reports.values()):
        lines += ["", "On the log scale, x = 0 is put a decade below its group's least positive x."]
    return lines


def as_text(outcome: Outcome) -> str:
    """The summary for a terminal."""
    lines = _one_curve(outcome) if None in outcome.reports else _groups(outcome)
    return "\n".join(map(outputs.printable, lines + table_input.footnotes(outcome.table)))
