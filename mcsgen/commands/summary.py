"""The summary of `mcsgen fit`, as text for people and as JSON for programs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mcsgen import Band, CurveSet
from mcsgen.arrays import Array, plain
from mcsgen.commands import outputs, table_input
from mcsgen.commands.report import Job, Report
from mcsgen.results.contrasts import Contrast, Key, name_of
from mcsgen.results.curve_set import FALSE_DISCOVERIES
from mcsgen.results.entry import Dose, dose_title
from mcsgen.results.table import ratios
from mcsgen.tables import Table
from mcsgen.texts import listed, p_in_words, printable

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
    curves: CurveSet

    @cached_property
    def contrasts(self) -> dict[str | None, Contrast]:
        """By the name of the group."""
        return {name_of(key): contrast for key, contrast in self.curves.contrasts.items()}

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
    return "\n".join(report.paragraphs()).splitlines()


def _in_words(doses: dict[str, Dose], report: Report) -> dict[str, str]:
    return {dose_title(name): dose.in_words(report.fit.log_x) for name, dose in doses.items()}


def _described_contrast(contrast: Contrast) -> dict[str, object]:
    return {
        "reference": name_of(contrast.reference),
        "p_value": contrast.both.p_value,
        "p_adjusted": contrast.p_adjusted,
        "ratios": {name: listed(ratio.values) for name, ratio in contrast.ratios.items()},
    }


def _described_curve(report: Report) -> dict[str, object]:
    fit, band = report.fit, report.shown
    shown = dict(zip(BAND_COLUMNS, map(listed, band_columns(band)), strict=True))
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
        "effective_doses": {name: listed(part) for name, part in report.effective_doses.items()},
        "inverses": {name: listed(part) for name, part in report.inverses.items()},
        "diagnostics": [
            {**vars(each), "lines": report.lines_of(each)} for each in fit.diagnostics_
        ],
        "fallback": report.fallback,
        "warnings": report.warnings,
    }


def as_json(outcome: Outcome) -> Any:
    """The summary in JSON's types."""
    curves = {name: _described_curve(report) for name, report in outcome.reports.items()}
    for key, responds in outcome.curves.responds.items():
        own = curves[name_of(key) if key else None]
        own |= {"responds": responds, "q_value": outcome.curves.q_values[key]}
        if contrast := outcome.curves.contrasts.get(key):
            own["comparison"] = _described_contrast(contrast)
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
        *(
            f"  {name:<10} {text}"
            for name, text in _in_words(outcome.curves.doses[()], report).items()
        ),
        "",
        f"The curve with its {100 * band.level:g}% {band.kind} band{source}:",
        *outputs.text_table((job.labels[0], *BAND_COLUMNS[1:]), band_columns(band)),
        *(["", "Findings:", *_paragraphs(report)] if report.fit.diagnostics_ else []),
    ]


def _group_table(outcome: Outcome, keys: list[Key]) -> list[str]:
    names, curves = [printable(name_of(key)) for key in keys], outcome.curves
    width = max(len("group"), *map(len, names))
    lines = [f"  {'group':<{width}}     rows  direction      lambda      df      sigma  noise"]
    for name, key in zip(names, keys, strict=True):
        report = outcome.reports[name_of(key)]
        fit, lam = report.fit, "-" if report.lam is None else f"{report.lam:.3g}"
        doses = _in_words(curves.doses[key], report)
        lines.append(
            f"  {name:<{width}} {fit.n_rows_:>8,}  {fit.direction_ or 'none':<10} "
            f"{lam:>10} {fit.df_:>7.2f} {fit.sigma_:>10.4g}  {fit.noise_.kind:<8}"
            + "".join(f"  {dose} {text}" for dose, text in doses.items())
        )
    if (more := len(outcome.reports) - len(keys)) > 0:
        lines.append(f"  and {more:,} more; --table lists them all")
    return [line.rstrip() for line in lines]


def _comparisons(outcome: Outcome) -> list[str]:
    curves = outcome.curves
    if not (keys := list(curves.contrasts)):
        return []
    if len(keys) > MOST_LISTED:
        keys = sorted(keys, key=lambda key: curves.contrasts[key].both.p_value)[:MOST_LISTED]
    rows = []
    for key in keys:
        contrast = curves.contrasts[key]
        doses = _in_words(ratios(curves, key), outcome.reports[name_of(key)])
        tests = {"p": contrast.both.p_value, "adjusted p": contrast.p_adjusted}
        rows.append({"group": name_of(key), **doses} | {n: p_in_words(p) for n, p in tests.items()})
    columns = [[name, *(printable(row[name]) for row in rows)] for name in rows[0]]
    padded = [[text.ljust(max(map(len, column))) for text in column] for column in columns]
    more = len(curves.contrasts) - len(keys)
    return [
        "",
        f"Against {curves.reference}; p is of one common curve:",
        *("  " + "   ".join(row).rstrip() for row in zip(*padded, strict=True)),
        *[f"  and {more:,} more; --table lists them all"] * (more > 0),
    ]


def _groups(outcome: Outcome) -> list[str]:
    (x, y), curves = outcome.job.labels, outcome.curves
    count = len(curves.entries)
    keys = curves.ranked[:MOST_LISTED] if count > MOST_LISTED else list(curves.entries)
    lines = [
        f"Monotone splines of {y} on {x}, by {outcome.curves_by}",
        *table_input.heading(outcome.table, outcome.rows_used),
        f"  respond    {sum(curves.responds.values()):,} of {count:,} curves, at a false discovery "
        f"rate of {FALSE_DISCOVERIES:.0%}" + "; the most potent come first" * (count > MOST_LISTED),
        "",
        *_group_table(outcome, keys),
        *_comparisons(outcome),
    ]
    troubled = {each.group for each in outcome.reports.values() if each.fit.diagnostics_}
    for report in (outcome.reports[name_of(key)] for key in keys):
        if (name := report.group) in troubled:  # quantiles share findings
            lines += ["", "Findings:" if name is None else f"Findings for {name}:"]
            lines += _paragraphs(report)
            troubled.remove(name)
    if troubled:
        lines += ["", f"{len(troubled):,} more have findings; --json lists them all."]
    if any(each.fit.log_x and each.shown.x[0] == 0 for each in outcome.reports.values()):
        lines += ["", "On the log scale, x = 0 is put a decade below its group's least positive x."]
    return lines


def as_text(outcome: Outcome) -> str:
    """The summary for a terminal."""
    lines = _one_curve(outcome) if None in outcome.reports else _groups(outcome)
    return "\n".join(map(printable, lines + table_input.footnotes(outcome.table)))
