"""`BareSpline`: the fitting functions as one object."""

import warnings
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Self, cast

from mcsgen.arrays import Array, as_column, as_floats
from mcsgen.bands import bootstrap, derivative, inverse, prediction
from mcsgen.bands.request import BandRequest
from mcsgen.bands.result import Band
from mcsgen.estimators import documents, fit_files, migrations, pictures, stored_noise
from mcsgen.estimators.bare_curve import FITTED, BareCurve, shaped_like, shares_of
from mcsgen.estimators.examination import examined_fit
from mcsgen.estimators.summary import summary
from mcsgen.files import PathLike, check_format
from mcsgen.noise.model import NoiseModel
from mcsgen.smoothing.fit import Fit
from mcsgen.smoothing.observations import Observations
from mcsgen.smoothing.options import Options
from mcsgen.smoothing.selection import Selection
from mcsgen.solvers.cone_choice import ECOS, STAND_IN, cone_solver

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FITTED = (*FITTED, "lam_", "selection_")


class BareSpline(BareCurve[Fit]):
    """`MonotoneSpline` without scikit-learn, for programs that must start quickly.

    It has the same arguments, methods, results and files, but no `get_params`, `set_params` or
    `score`, and does not go into a pipeline or a search.
    """

    def __init__(
        self,
        lam: float | str = "auto",
        knots: Any = "auto",
        direction: str | None = "auto",
        penalty: str = "uniform",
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

    def fit(self, x: Any, y: Any, sample_weight: Any = None, sd: Any = None) -> Self:
        """Fit x, of shape (n,) or (n, 1) and numbers, dates or durations, to y.

        Weights are precisions up to a common factor; `sd` are known standard deviations of y.
        Each entry of `diagnostics_` is also raised as a `FitWarning`.
        """
        options = self._options()
        data = Observations.checked(x, y, sample_weight, options.log_x, sd)
        if options.solver == "ecos" and cone_solver() != ECOS:
            warnings.warn(STAND_IN, stacklevel=2)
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
        """
        curve, levels = self._fitted().curve, as_column("y", as_floats("y", y))
        request = BandRequest(level, n_boot, resample, random_state=random_state)
        lower, upper = inverse.inverse_interval(self._fitted(), levels, request, readings)
        return shaped_like(y, curve.axis.decode(lower)), shaped_like(y, curve.axis.decode(upper))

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
        ends = inverse.effective_dose_interval(fit, shares_of(percent), request)
        lower, upper = fit.curve.axis.decode(ends)
        return shaped_like(percent, lower), shaped_like(percent, upper)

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
        `interval="auto"` takes percentiles around an undersmoothed fit and widens them by the bias
        that the replicates show, so that the band covers.
        "percentile", "basic", "bca", "studentized" and "double" resample around the fit itself;
        "normal" is the closed form for `direction=None`.
        """
        request = BandRequest(level, n_boot, resample, interval, simultaneous, random_state)
        return bootstrap.confidence_band(self._fitted(), self._feature(x), request)

    def prediction_band(
        self,
        x: Any = None,
        level: float = 0.95,
        n_boot: int = 2000,
        resample: str = "auto",
        weight: float | None = None,
        random_state: Any = None,
    ) -> Band:
        """A band for one new observation at each x, whose `weight` defaults to the mean weight."""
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

    def plot(self, ax: "Axes | None" = None, band: Band | bool = True) -> "Axes":
        """Draw the data, the curve and a band: the default one, the one given, or none."""
        if band is True:
            band = self.confidence_band(random_state=0)
        return pictures.curve(self._fitted(), band or None, ax)

    def save(self, path: PathLike, include_data: bool = True) -> None:
        """Write the fit as JSON. Without its data, a loaded fit predicts but gives no bands."""
        fit_files.write(documents.to_document(self._fitted(), include_data), path)

    @classmethod
    def load(cls, path: PathLike, group: str | None = None) -> Self:
        """Read a fit that `save` or `mcsgen fit --save` wrote; of a grouped one, name the group."""
        return cls._from_fit(fit_files.group_of(fit_files.read(path), path, group))

    @staticmethod
    def save_groups(
        fits: "Mapping[str, BareSpline]", path: PathLike, column: str = "group"
    ) -> None:
        """Write named fits to one file, as `mcsgen fit --group COLUMN --save` does."""
        stored = {str(name): documents.to_document(fit._fitted()) for name, fit in fits.items()}
        fit_files.write_groups(stored, column, path)

    @classmethod
    def load_groups(cls, path: PathLike) -> dict[str | None, Self]:
        """Every fit in a file, by the name of its group; a single fit is under None."""
        return {name: cls._from_fit(fit) for name, fit in fit_files.read(path).items()}

    @classmethod
    def _from_fit(cls, fit: Fit) -> Self:
        return cls(**deepcopy(vars(fit.options)))._adopt(fit)

    def __getstate__(self) -> dict[str, Any]:
        whole = cast(dict[str, Any], super().__getstate__())
        state = {key: item for key, item in whole.items() if key not in _FITTED}
        state["noise"] = stored_noise.stored(self.noise)
        if hasattr(self, "_fit"):
            state["_document"] = documents.to_document(self._fit)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = vars(Options()) | state  # a later release's arguments take their defaults
        state["noise"] = stored_noise.restored(state["noise"])
        document = state.pop("_document", None)
        if "_state" in state:  # see mcsgen/fitting.py
            document = state.pop("_state").document()
        super().__setstate__(state)
        if document is not None:
            check_format(document, documents.FORMAT, documents.FORMAT_VERSION, "This pickle")
            self._adopt(migrations.opened(document))
