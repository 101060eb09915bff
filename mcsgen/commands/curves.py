"""The work of `mcsgen fit` on one curve. It may run in another process or on another machine."""

import warnings
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bands.result import Band
from mcsgen.fitting import state
from mcsgen.fitting.axis import Axis
from mcsgen.fitting.curve import GRID_POINTS
from mcsgen.fitting.estimator import MonotoneSpline

if TYPE_CHECKING:
    from mcsgen.generators.generator import Generator

SHOWN_POINTS = 5


class Rows(NamedTuple):
    """The data of one curve."""

    x: Array
    y: Array
    weights: Array | None


@dataclass(frozen=True)
class Job:
    """What to do with each curve's rows."""

    estimator: dict[str, Any]
    band: dict[str, Any]
    labels: tuple[str, str]
    points: int = GRID_POINTS
    prediction: bool = False
    generator: str | None = None
    saves: bool = False


@dataclass(frozen=True)
class Fitted:
    """One curve's results."""

    summary: str
    statistics: dict[str, Any]
    axis: Axis
    shown: Band  # at a few points, for the summary
    drawn: Band  # for the plot
    written: Band  # for --out
    saved: dict[str, Any] | None
    warnings: list[str] = field(default_factory=list)


def _generator_band(
    generator: "Generator", job: Job, rows: Rows, fit: MonotoneSpline, x: Array
) -> Band:
    if generator.network.universal:
        generator = generator.bind(
            rows.x, rows.y, fit.knots_, str(fit.direction_), rows.weights, fit.log_x
        )
    else:
        ours, theirs = fit._state.with_data().data, generator.binding.data
        pairs = (ours.x, theirs.x), (ours.y, theirs.y), (ours.weights, theirs.weights)
        if not all(a.shape == b.shape and np.allclose(a, b, 1e-9, 0) for a, b in pairs):
            raise ValueError(
                f"--generator {job.generator} was trained on other data, weights or --log-x. "
                "Use --generator universal, which serves any."
            )
    return generator.confidence_band(fit.lam_, x, **job.band)


def _own_settings(generator: "Generator | None", job: Job) -> dict[str, Any]:
    """The knots and direction that a generator trained on one table brings with it."""
    if generator is None or generator.network.universal:
        return {}
    if {"knots", "direction"} & job.estimator.keys():
        raise ValueError(
            f"--generator {job.generator} fixes --knots and --direction; leave them out."
        )
    lam = {} if "lam" in job.estimator else {"lam": generator.selected_lam}
    return {"knots": generator.knots, "direction": generator.direction, **lam}


def _fitted(job: Job, rows: Rows) -> Fitted:
    generator = None
    if job.generator is not None:
        from mcsgen.generators.loading import load_generator

        generator = load_generator(job.generator)
    fit = MonotoneSpline(**job.estimator | _own_settings(generator, job)).fit(*rows)
    fit._state = replace(fit._state, labels=job.labels)
    curve = fit._state.curve
    counts = SHOWN_POINTS, GRID_POINTS, *[job.points] * (job.points != GRID_POINTS)
    x = curve.axis.decode(np.concatenate([curve.grid(count) for count in counts]))
    if generator is not None:
        band = _generator_band(generator, job, rows, fit, x)
    else:
        band = (fit.prediction_band if job.prediction else fit.confidence_band)(x, **job.band)
    parts = [
        Band(band.x[at], band.fit[at], band.lower[at], band.upper[at], band.level, band.kind)
        for at in np.split(np.arange(len(x)), np.cumsum(counts)[:-1])
    ]
    statistics = {
        "rows_used": fit._state.n, "direction": fit.direction_, "lam": fit.lam_, "df": fit.df_,
        "sigma": fit.sigma_, "knots": len(fit.knots_),
    }  # fmt: skip
    saved = state.content(fit._state, include_data=True) if job.saves else None
    return Fitted(fit.summary(), statistics, curve.axis, parts[0], parts[1], parts[-1], saved)


def fit_curve(job: Job, rows: Rows) -> Fitted | str:
    """The results, or the reason why these rows cannot be fitted."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            fitted = _fitted(job, rows)
        except ValueError as error:
            return str(error)
    return replace(fitted, warnings=list(dict.fromkeys(str(each.message) for each in caught)))
