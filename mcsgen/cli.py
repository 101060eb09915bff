"""The `mcsgen` command line. The work is in `commands`, imported late so that --help is instant."""

import os
import sys
import warnings
from typing import Any, cast

import click

from mcsgen import __version__, limits
from mcsgen.commands.flags import FitFlags, PredictFlags, band_options, curve_options
from mcsgen.commands.options import Command, choice
from mcsgen.commands.table_flags import column_options, dialect_options


class _Commands(click.Group):
    """Turns a user's mistake into one line, with no traceback."""

    command_class = Command

    def invoke(self, ctx: click.Context) -> Any:
        def show(message: Any, *_: Any) -> None:
            click.echo(f"Warning: {message}", err=True)

        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="backslashreplace")  # names may not suit the terminal
        try:
            with warnings.catch_warnings():
                warnings.showwarning = show  # type: ignore[assignment]
                return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (ValueError, OSError) as error:
            raise click.ClickException(str(error)) from None
        except MemoryError:
            raise click.ClickException(
                "Out of memory. Use fewer rows, points or replicates."
            ) from None
        except KeyboardInterrupt:
            ctx.exit(130)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="mcsgen")
def main() -> None:
    """Monotone curves with confidence bands.

    \b
    Examples:
      mcsgen example > doses.csv
      mcsgen fit doses.csv --log-x --plot fit.png --save fit.json
      mcsgen predict fit.json --inverse 50
    """


@main.command()
@click.argument("file", required=False)
@column_options
@click.option(
    "--term",
    metavar="COL:SHAPE",
    multiple=True,
    help="A term of an additive model, in place of --x; repeat it. SHAPE is increasing, "
    "decreasing, auto, smooth, linear, category or random.",
)
@click.option(
    "--special",
    metavar="COL=A,B",
    multiple=True,
    help="Values of a term that get a level of their own; NA for an empty cell.",
)
@click.option(
    "--levels", metavar="COL=A,B", multiple=True, help="The order of a term's labels, lowest first."
)
@click.option("--out", metavar="FILE", help="Write x, fit, lower, upper: .csv or .xlsx; - prints.")
@click.option("--table", metavar="FILE", help="Write a row for each curve, the most potent first.")
@click.option("--report", metavar="FILE", help="Write one .html page to send to a colleague.")
@click.option("--plot", metavar="FILE", help="Write a figure: .png, .svg or .pdf.")
@click.option("--plot-diagnostics", metavar="FILE", help="Write a figure of residuals and noise.")
@click.option("--save", metavar="FILE", help="Write the fit as JSON, for mcsgen predict.")
@click.option(
    "--json",
    metavar="[FILE]",
    is_flag=False,
    flag_value="-",
    help="Print or write the summary as JSON.",
)
@curve_options
@click.option("--compare", metavar="GROUP", help="Compare each other group with this one.")
@click.option(
    "--inverse", type=float, multiple=True, metavar="Y", help="The x at this y; may repeat."
)
@band_options
@choice(
    "--interval",
    "auto percentile basic bca studentized double normal",
    "percentile is the paper's band.",
)
@click.option("--simultaneous", is_flag=True, help="A band that holds the whole curve at once.")
@click.option("--prediction", is_flag=True, help="A band for a new observation.")
@click.option(
    "--points",
    type=click.IntRange(2, limits.MAX_POINTS - 1000),
    default=200,
    metavar="N",
    help="Rows of --out for each curve. Default: 200.",
)
@click.option(
    "--jobs",
    type=click.IntRange(-1),
    metavar="N",
    help="Processes for --group; -1 for all cores. Default: several if the groups are many.",
)
@click.option(
    "--dask", metavar="ADDRESS", help="Fit the groups on the Dask scheduler at this address."
)
@dialect_options
def fit(file: str | None, **options: Any) -> None:
    """Fit a monotone curve and its band to FILE: CSV, TSV, text, .xlsx, or - for standard input.

    \b
    Examples:
      mcsgen fit data.csv
      mcsgen fit doses.xlsx --x dose --y response --log-x --plot fit.pdf
      mcsgen fit plates.csv --x dose --y signal --group plate --out bands.csv
      mcsgen fit screen.csv --group drug --effective-dose 50 --table t.xlsx --report r.html
      mcsgen fit doses.csv --log-x --group treatment --compare control
      mcsgen fit growth.csv --curvature concave --bounds 0, --pin 0=0
      mcsgen fit trial.csv --y yield --term dose:increasing --term site:category

    The exit status is 3 if some groups were fitted and others could not be.
    """
    if file is None and options["json"] not in (None, "-"):
        file, options["json"] = options["json"], "-"  # `mcsgen fit --json data.csv`
    if file is None:
        raise click.UsageError("Give the table to fit, or - for standard input.")
    from mcsgen.commands.fit import run

    sys.exit(run(file, cast(FitFlags, options)))


@main.command(context_settings={"ignore_unknown_options": True})  # -1.5 is a value
@click.argument("saved")
@click.argument("values", nargs=-1)
@click.option("--data", metavar="FILE", help="Take the values from a table.")
@click.option(
    "--column", metavar="COL", multiple=True, help="Its column. Repeat it to average replicates."
)
@click.option("--keep", metavar="COL", multiple=True, help="Copy this column too; may repeat.")
@click.option(
    "--dilution", metavar="COL", help="With --inverse: multiply x by this column, or by a number."
)
@click.option("--inverse", is_flag=True, help="The values are y; find their x.")
@click.option(
    "--readings",
    type=click.IntRange(1),
    metavar="K",
    help="With --inverse: each y is the mean of K noisy readings. Implies --band.",
)
@click.option(
    "--derivative", type=click.IntRange(1, 3), metavar="ORDER", help="A derivative of the curve."
)
@click.option("--derivative-band", is_flag=True, help="Short for --derivative 1 --band.")
@click.option("--noise-sd", is_flag=True, help="Add the standard deviation of a reading at each x.")
@click.option("--band", is_flag=True, help="Add lower and upper limits.")
@click.option("--prediction", is_flag=True, help="Add limits for a new observation instead.")
@click.option(
    "--group", metavar="NAME", multiple=True, help="A curve of a grouped fit. Default: all."
)
@click.option(
    "--out", metavar="FILE", default="-", help="Write a .csv or .xlsx instead of printing."
)
@band_options
@dialect_options
def predict(saved: str, values: tuple[str, ...], **options: Any) -> None:
    """Evaluate or invert a fit that `mcsgen fit --save` wrote. With no VALUES, across the data.

    \b
    Examples:
      mcsgen predict fit.json 0.5 1 2 --band
      mcsgen predict fit.json --inverse 50 --band
      mcsgen predict fit.json --inverse 0.42 0.87 --readings 2
      mcsgen predict fit.json --effective-dose 50 --band
      mcsgen predict fit.json --data new.csv --column dose --out predicted.csv
      mcsgen predict fit.json --data wells.csv --inverse --column A --column B --keep sample
      mcsgen predict additive.json dose=2.5 site=north --band
    """
    from mcsgen.commands.predict import run

    run(saved, values, cast(PredictFlags, options))


@main.command()
def zoo() -> None:
    """List the pretrained generators."""
    from mcsgen import list_generators

    entries = list_generators()
    click.echo(f"{'name':<18}{'gap':>8}{'Jaccard':>9}{'untrained':>11}  serves")
    for entry in (entry for entry in entries if not entry.against_truth):
        figures = f"{entry.relative_gap:8.1e}{entry.jaccard:9.4f}"
        untrained = entry.baselines["untrained"]["jaccard"]
        click.echo(f"{entry.name:<18}{figures}{untrained:11.4f}  {entry.description}")
    click.echo("\nTrained against the true curve; RMSE and interval score over the default fit's:")
    click.echo(f"{'name':<18}{'RMSE':>8}{'score':>9}{'coverage':>11}  serves")
    for entry in entries:
        if entry.against_truth:
            figures = "{rmse_ratio:8.3f}{score_ratio:9.3f}{coverage:11.3f}".format(
                **entry.against_truth
            )
            click.echo(f"{entry.name:<18}{figures}  {entry.description}")


@main.command()
@click.option("--screen", is_flag=True, help="A whole screen: 500 compounds in duplicate.")
def example(screen: bool) -> None:
    """Print a small simulated dose-response table."""
    if screen:
        from mcsgen.simulation.screen import simulated_screen

        click.echo(simulated_screen().table.to_csv(index=False, lineterminator="\n"), nl=False)
        return
    from importlib.resources import files

    click.echo(files("mcsgen.simulation").joinpath("doses.csv").read_text("utf-8"), nl=False)


@main.command(context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False})
@click.argument("overrides", nargs=-1, type=click.UNPROCESSED)
def train(overrides: tuple[str, ...]) -> None:
    """Train a generator. OVERRIDES follow Hydra's syntax; `--cfg job` prints every key.

    \b
    Examples:
      mcsgen train
      mcsgen train model=paper_mlp data.knots=12
      mcsgen train data=table data.path=doses.csv data.log_x=true output_dir=run
      mcsgen train -m data.sigma=0.1,0.2,0.5
    """
    # DDP starts its ranks by repeating the process's command, so that must be Hydra's own.
    command = [sys.executable, "-P", "-m", "mcsgen.training", *overrides]
    if os.name == "posix":
        os.execv(sys.executable, command)
    import signal
    import subprocess

    # Ctrl-C reaches the child too, which needs time to save.
    child = subprocess.Popen(command)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.exit(child.wait())
