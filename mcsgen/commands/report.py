"""The work of `mcsgen fit` on one curve. It may run in another process or on another machine."""

import threading
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import mcsgen
from mcsgen import Band, BareSpline
from mcsgen.arrays import Array
from mcsgen.commands.arguments import BandArguments
from mcsgen.commands.posterior import is_screen
from mcsgen.results.entry import Entry, Estimator, doses_of
from mcsgen.tables import Table

SHOWN_POINTS, DRAWN_POINTS = 5, 200

# The record of warnings is one for a whole process, and a Dask worker runs its tasks on threads.
_RECORDING = threading.Lock()

Curves = list[tuple[Estimator, Band]]


@dataclass(frozen=True)
class Job:
    """What to do with each curve's rows."""

    estimator: Mapping[str, Any]
    band: BandArguments
    labels: tuple[str, str]
    points: int
    prediction: bool = False
    generator: str | None = None
    percents: tuple[float, ...] = ()  # of the effective doses
    quantiles: tuple[float, ...] = ()
    is_posterior: bool = False  # of the generator
    levels: tuple[float, ...] = ()  # of y, for the inverses


@dataclass(frozen=True, kw_only=True)
class Report(Entry):
    """With the curve's band where the other outputs need it."""

    shown: Band  # at a few points, for the summary
    written: Band  # for --out
    group: str | None = None

    @property
    def lam(self) -> float | None:
        """None for a posterior fit, which has no single smoothness."""
        return getattr(self.fit, "lam_", None)

    @property
    def fallback(self) -> str | None:
        """Why a posterior generator gave way to the default fit, if it did."""
        return getattr(self.fit, "fallback_", None)

    @property
    def quantile(self) -> Any:
        """None for a curve of the mean."""
        return getattr(self.fit, "quantile", None)


def _counts(job: Job) -> list[int]:
    if job.points == DRAWN_POINTS:
        return [SHOWN_POINTS, DRAWN_POINTS]
    return [SHOWN_POINTS, DRAWN_POINTS, job.points]


def _points(job: Job, fit: Estimator) -> Array:
    """The grids of all three bands in a row, so that one bootstrap serves them."""
    return np.concatenate([fit.grid(count) for count in _counts(job)])


def _exactly(job: Job, rows: Table) -> Curves:
    fits: list[BareSpline]
    if len(job.quantiles) > 1 and rows.sd is None and rows.clusters is None:  # else refused below
        from mcsgen import fit_quantiles

        options = {name: value for name, value in job.estimator.items() if name != "quantile"}
        fits = list(fit_quantiles(rows.x, rows.y, job.quantiles, rows.weights, **options).values())
    else:
        fits = [
            BareSpline(**job.estimator).fit(
                rows.x, rows.y, rows.weights, rows.sd, cluster=rows.clusters
            )
        ]
    band: Any = BareSpline.prediction_band if job.prediction else BareSpline.confidence_band
    return [(fit, band(fit, _points(job, fit), **job.band)) for fit in fits]


def _by_generator(job: Job, rows: Table) -> Curves:
    from mcsgen import load_generator

    generator: Any = load_generator(str(job.generator))
    arguments = dict(job.estimator)
    if not generator.universal:  # it brings its own knots and direction
        if {"knots", "direction"} & arguments.keys():
            raise ValueError(
                f"--generator {job.generator} fixes --knots and --direction; leave them out."
            )
        arguments |= {"knots": generator.knots, "direction": generator.direction}
        arguments.setdefault("lam", generator.selected_lam)
    arguments.setdefault("penalty", "uniform")
    fit = BareSpline(**arguments, noise="constant").fit(rows.x, rows.y, rows.weights)
    if generator.universal:
        direction = str(fit.direction_)
        generator = generator.bind(rows.x, rows.y, fit.knots_, direction, rows.weights, fit.log_x)
    elif not generator.serves(rows.x, rows.y, rows.weights, fit.log_x):
        raise ValueError(
            f"--generator {job.generator} was trained on other data, weights or --log-x. "
            "Use --generator universal, which serves any."
        )
    return [(fit, generator.confidence_band(fit.lam_, _points(job, fit), **job.band))]


def _by_posterior(job: Job, rows: Table, fit: Any = None) -> Curves:
    if fit is None:
        fit = mcsgen.BarePosteriorSpline(job.generator, **job.estimator)
        fit.fit(rows.x, rows.y, rows.weights, rows.sd)
    else:
        for message in filter(None, (*(one.message for one in fit.diagnostics_), fit.fallback_)):
            warnings.warn(message, stacklevel=1)
    return [(fit, fit.confidence_band(_points(job, fit), job.band["level"]))]


def _report(job: Job, rows: Table, fit: Estimator, band: Band) -> Report:
    parts = [
        Band(band.x[at], band.fit[at], band.lower[at], band.upper[at], band.level, band.kind)
        for at in np.split(np.arange(len(band.x)), np.cumsum(_counts(job))[:-1])
    ]
    doses = doses_of(fit, "effective_dose", job.percents, job.band)
    inverses = doses_of(fit, "inverse", job.levels, job.band)
    fit.set_labels(*job.labels)
    return Report(fit, parts[1], doses, inverses, rows.lines, shown=parts[0], written=parts[-1])


def fit_curve(job: Job, rows: Table, made: Any = None) -> list[Report] | str:
    """A report, or one for each quantile, or the reason why these rows cannot be fitted.

    Their `PosteriorSpline` may have been `made` already.
    """
    with _RECORDING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            by = _by_posterior if job.is_posterior else _by_generator if job.generator else _exactly
            curves = _by_posterior(job, rows, made) if made else by(job, rows)
            first, *others = (_report(job, rows, *curve) for curve in curves)
        except ValueError as error:
            return str(error)
    messages = list(dict.fromkeys(str(each.message) for each in caught))
    return [replace(first, warnings=messages), *others]


def in_one_batch(job: Job, table: Table) -> dict[str | None, list[Report] | str]:
    """Every group's result, if a screen's generator can answer for all at once; or else none."""
    plain = table.weights is None and table.sd is None
    if not (job.is_posterior and plain and is_screen(str(job.generator))):
        return {}
    try:
        with warnings.catch_warnings(action="ignore"):  # each group's report has them
            model = mcsgen.BarePosteriorSpline(job.generator, **job.estimator)
            fits = model.fit_groups(table.x, table.y, table.groups)
    except ValueError:  # one at a time, a bad group stops no other
        return {}
    return {name: fit_curve(job, rows, fits[name]) for name, rows in table.by_group().items()}
