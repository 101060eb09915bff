"""The flags of `mcsgen fit` and `mcsgen predict` that concern the curve and its band."""

from typing import TypedDict

import click

from mcsgen import limits
from mcsgen.commands.options import choice, together
from mcsgen.commands.table_flags import DialectFlags, TableFlags


class BandFlags(TypedDict):
    """What `band_options` gives."""

    level: float
    n_boot: int
    resample: str | None
    seed: int
    effective_dose: tuple[float, ...]


class FitFlags(BandFlags, TableFlags):
    """Those of `mcsgen fit`, which also has one for each argument of `MonotoneSpline`."""

    term: tuple[str, ...]
    special: tuple[str, ...]
    levels: tuple[str, ...]
    out: str | None
    table: str | None
    report: str | None
    inverse: tuple[float, ...]
    compare: str | None
    plot: str | None
    plot_diagnostics: str | None
    save: str | None
    json: str | None
    family: str | None
    trials: str | None
    exposure: str | None
    quantile: tuple[str, ...]
    generator: str | None
    interval: str | None
    simultaneous: bool
    prediction: bool
    points: int
    jobs: int | None
    dask: str | None


class PredictFlags(BandFlags, DialectFlags):
    """Those of `mcsgen predict`."""

    data: str | None
    column: tuple[str, ...]
    keep: tuple[str, ...]
    dilution: str | None
    inverse: bool
    readings: int | None
    derivative: int | None
    derivative_band: bool
    noise_sd: bool
    band: bool
    prediction: bool
    group: tuple[str, ...]
    out: str


curve_options = together(
    click.option(
        "--lam", metavar="LAM", help="A number, or auto (default), gcv, reml, aic, bic, cv."
    ),
    click.option(
        "--knots",
        metavar="KNOTS",
        help="auto (default), a count, positions A,B,C, or gcv, aic, bic, cv.",
    ),
    choice("--direction", "auto increasing decreasing none", "Default: auto."),
    choice("--penalty", "auto uniform adaptive", "auto lets smoothness vary, if lam is auto too."),
    choice("--condition", "sufficient exact", "exact allows every monotone spline."),
    choice("--curvature", "convex concave", "Constrain the curvature too."),
    click.option(
        "--bounds", metavar="LOW,HIGH", help="Limits on the curve; leave one empty for none."
    ),
    click.option(
        "--pin", "pins", metavar="X=Y", multiple=True, help="A point on the curve; may repeat."
    ),
    click.option("--min-slope", type=float, help="The least absolute slope."),
    choice("--extrapolation", "linear clip nan raise", "Beyond the data. Default: linear."),
    choice("--solver", "auto ecos", "ecos is the paper's Algorithm 1."),
    click.option("--cv-folds", type=int, metavar="N", help="Folds for cv. Default: 10."),
    click.option(
        "--log-x",
        is_flag=True,
        help="Fit against log10 x. A zero goes a decade below the least positive x.",
    ),
    choice("--noise", "auto constant varying serial", "serial: errors that carry over along x."),
    choice("--family", "gaussian binomial poisson", "For outcomes and proportions; for counts."),
    click.option("--trials", metavar="COL", help="y is events out of these; implies binomial."),
    click.option("--exposure", metavar="COL", help="y is events over this; implies poisson."),
    choice("--loss", "squared robust", "robust gives gross outliers no say."),
    click.option(
        "--quantile", metavar="Q", multiple=True, help="Fit quantiles, such as 0.05,0.5,0.95."
    ),
    click.option("--interpolate", is_flag=True, help="Pass through every point of exact data."),
    click.option(
        "--generator",
        metavar="NAME",
        help="posterior or your own run, for PosteriorSpline; universal, for the paper's band.",
    ),
)
band_options = together(
    click.option(
        "--effective-dose",
        type=click.FloatRange(0, 100, min_open=True, max_open=True),
        multiple=True,
        metavar="PERCENT",
        help="The x at which the curve is this far between its ends; may repeat.",
    ),
    click.option("--level", type=float, default=0.95, show_default=True, help="Of the band."),
    click.option(
        "--n-boot",
        type=click.IntRange(2, limits.MAX_REPLICATES),
        default=2000,
        metavar="N",
        help="Replicates. Default: 2000.",
    ),
    choice("--resample", "auto parametric pairs residual wild", "How replicates are drawn."),
    click.option(
        "--seed",
        type=click.IntRange(0),
        default=0,
        metavar="N",
        help="Of the bootstrap. Default: 0.",
    ),
)
