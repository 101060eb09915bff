"""`BareSpline`: the fitting functions as one object."""

import warnings
from copy import deepcopy
from dataclasses import fields
from typing import Any, Self

import numpy as np

from mcsgen.arrays import Array
from mcsgen.bootstrap.selection import Selection
from mcsgen.curves.events import as_rates
from mcsgen.curves.fit import Fit
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.estimators import documents, first_fit, migrations, stored_noise
from mcsgen.estimators.bare_curve import BareCurve, also_capital_x
from mcsgen.estimators.examination import examined_fit
from mcsgen.estimators.notebook import Shown
from mcsgen.estimators.stored import Format
from mcsgen.estimators.summary import summary
from mcsgen.intervals import confidence, derivative, inverse, prediction
from mcsgen.intervals.request import BandRequest
from mcsgen.intervals.result import Band
from mcsgen.model.responses.base import NoiseModel
from mcsgen.solvers.cone_choice import ECOS, STAND_IN, cone_solver


class BareSpline(Shown, BareCurve[Fit]):
    """`MonotoneSpline` without scikit-learn, for programs that must start quickly.

    It has the same arguments, methods, results and files, but no `get_params`, `set_params` or
    `score`, and does not go into a pipeline or a search.
    """

    _format = Format(
        documents.FORMAT, documents.FORMAT_VERSION, documents.to_document, migrations.opened
    )

    def __init__(
        self,
        lam: float | str = "auto",
        knots: Any = "auto",
        direction: str | None = "auto",
        penalty: str = "auto",
        condition: str = "sufficient",
        curvature: str | None = None,
        bounds: tuple[float | None, float | None] | None = None,
        pins: dict[Any, float] | None = None,
        min_slope: float = 0.0,
        extrapolation: str = "linear",
        solver: str = "auto",
        log_x: bool = False,
        cv_folds: int = 10,
        noise: str | NoiseModel = "auto",
        interpolate: bool = False,
        family: str = "gaussian",
        loss: str = "squared",
        quantile: float | None = None,
    ) -> None:
        self.lam = lam
        self.knots = knots
        self.direction = direction
        self.penalty = penalty
        self.condition = condition
        self.curvature = curvature
        self.bounds = bounds
        self.pins = pins
        self.min_slope = min_slope
        self.extrapolation = extrapolation
        self.solver = solver
        self.log_x = log_x
        self.cv_folds = cv_folds
        self.noise = noise
        self.interpolate = interpolate
        self.family = family
        self.loss = loss
        self.quantile = quantile

    def _options(self) -> Options:
        return Options(**{f.name: deepcopy(getattr(self, f.name)) for f in fields(Options)})

    def check_params(self) -> Self:
        """Refuse bad arguments now, as `fit` would later."""
        self._options()
        return self

    @also_capital_x
    def fit(
        self, x: Any, y: Any, sample_weight: Any = None, sd: Any = None,
        exposure: Any = None, trials: Any = None, cluster: Any = None,
    ) -> Self:  # fmt: skip
        """Fit x, of shape (n,) or (n, 1) and numbers, dates or durations, to y.

        Weights are precisions up to a common factor; `sd` are known standard deviations of y.
        With `exposure` (Poisson) or `trials` (binomial), y counts events, and the curve is their
        rate or chance. `cluster` labels the plate or subject of each row: those stray from the
        curve, which is their mean. Each entry of `diagnostics_` is also raised as a
        `FitWarning`.

        A weight of 2 counts as a repeated row, and 0 drops it. A weight is cut off at 10¹¹ times
        the median, where it is as good as a pin. Beside `trials`, `exposure` or `quantile`, weights
        are frequencies.
        """
        options = self._options()
        rates, weights = as_rates(y, sample_weight, options.family, exposure, trials)
        data = Observations.checked(x, rates, weights, options.log_x, sd)
        if cluster is not None:
            data = data.in_clusters(cluster, np.size(y))
        if options.solver == "ecos" and cone_solver() != ECOS:
            warnings.warn(STAND_IN, stacklevel=3)
        with first_fit.helped():
            fit, troubles = examined_fit(data, options)
        return self._finish_fitting(fit, x, y, troubles)

    def _adopt(self, fit: Fit) -> Self:
        self.lam_ = fit.statistics.lam
        self.selection_: Selection | None = fit.selection
        return super()._adopt(fit)

    def inverse_interval(
        self,
        y: Any,
        level: float = 0.95,
        n_boot: int = 2000,
        resample: str = "auto",
        random_state: Any = None,
        readings: int | None = None,
    ) -> tuple[Array, Array]:
        """(lower, upper) for the x at which the true curve equals y.

        With `readings=k`, y is the mean of k new readings, as noisy as the fitted rows near it.
        An end is infinite (for dates, NaT) where the data do not bound it.

        Under `log_x`, an unbounded lower end is 0.
        """
        fit, request = (
            self._fitted(),
            BandRequest(level, n_boot, resample, random_state=random_state),
        )
        return self._stretches(y, lambda at: inverse.inverse_interval(fit, at, request, readings))

    def effective_dose_interval(
        self,
        percent: Any = 50,
        level: float = 0.95,
        n_boot: int = 2000,
        resample: str = "auto",
        random_state: Any = None,
    ) -> tuple[Array, Array]:
        """(lower, upper) for `effective_dose`, allowing for the error of the curve's ends too."""
        fit, request = (
            self._fitted(),
            BandRequest(level, n_boot, resample, random_state=random_state),
        )
        return self._doses(percent, lambda at: inverse.effective_dose_interval(fit, at, request))

    def confidence_band(
        self,
        x: Any = None,
        level: float = 0.95,
        n_boot: int = 2000,
        resample: str = "auto",
        interval: str = "auto",
        simultaneous: bool = False,
        random_state: Any = None,
    ) -> Band:
        """A band for the true curve at x, by default at 200 points across the data.

        `resample` is "parametric" (which is "auto"), "pairs", "residual" or "wild".
        `interval="auto"` takes percentiles of `draws`, and widens them by the bias that they show.
        "percentile", "basic", "bca", "studentized" and "double" resample around the fit itself;
        "normal" is the closed form for `direction=None`.

        "studentized" and "double" take seconds. `simultaneous` widens the band to hold the whole
        curve at once. `random_state` fixes the draws, on any number of threads. There are at most
        10,000,000 draws and as many points.
        """
        request = BandRequest(level, n_boot, resample, interval, simultaneous, random_state)
        return confidence.confidence_band(self._fitted(), self._feature(x), request)

    def draws(self, x: Any = None, n_boot: int = 2000, random_state: Any = None) -> Array:
        """(n_boot, points): the curves behind the default band, by default at `grid()`.

        Each has the fit's shape. Any function of them, such as an area, gets an interval so.
        """
        request = BandRequest(0.01, n_boot, random_state=random_state)
        return confidence.drawn_curves(self._fitted(), self._feature(x), request)

    def prediction_band(
        self,
        x: Any = None,
        level: float = 0.95,
        n_boot: int = 2000,
        resample: str = "auto",
        weight: float | None = None,
        random_state: Any = None,
    ) -> Band:
        """A band for one new observation at each x, whose `weight` defaults to the mean weight.

        After a fit with `cluster`, the observation is of a new cluster.
        """
        request = BandRequest(level, n_boot, resample, random_state=random_state)
        return prediction.prediction_band(self._fitted(), self._feature(x), request, weight)

    def derivative_band(
        self, x: Any = None, level: float = 0.95, n_boot: int = 2000, random_state: Any = None
    ) -> Band:
        """A band for the true curve's slope, in the units of `derivative`."""
        request = BandRequest(level, n_boot, random_state=random_state)
        return derivative.derivative_band(self._fitted(), self._feature(x), request)

    def summary(self) -> str:
        """A few lines that describe the fit."""
        return summary(self._fitted())

    def _plotted_band(self, x: Array) -> Band:
        return self.confidence_band(x, random_state=0)

    @classmethod
    def _for(cls, fit: Fit) -> Self:
        return cls(**deepcopy(vars(fit.options)))

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"noise": stored_noise.stored(self.noise)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = vars(Options()) | state  # a later release's arguments take their defaults
        state["noise"] = stored_noise.restored(state["noise"])
        if "_state" in state:  # see mcsgen/fitting.py
            state["_document"] = state.pop("_state").document()
        super().__setstate__(state)
