"""`MonotoneSpline`: the scikit-learn face of the fitting functions."""

import warnings
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.interpolate import BSpline
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import DataConversionWarning, NotFittedError
from sklearn.utils import Tags, metadata_routing

from mcsgen.arrays import Array, as_column, as_floats, check_count
from mcsgen.bands import bootstrap, derivative, inverse, prediction
from mcsgen.bands.request import BandRequest
from mcsgen.bands.result import Band
from mcsgen.estimators import documents, fit_files, migrations, pictures, stored_noise
from mcsgen.estimators.examination import examined_fit
from mcsgen.estimators.summary import summary
from mcsgen.files import PathLike, check_format
from mcsgen.findings import FitWarning
from mcsgen.limits import MAX_POINTS
from mcsgen.noise.model import NoiseModel
from mcsgen.smoothing.curve import GRID_POINTS
from mcsgen.smoothing.fit import Fit
from mcsgen.smoothing.observations import Observations
from mcsgen.smoothing.options import Options
from mcsgen.smoothing.selection import Selection

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What `_adopt` sets. A pickle holds the fit's document in their place.
_FITTED = (
    *("_fit", "coef_", "knots_", "lam_", "df_", "sigma_", "direction_", "spline_", "selection_"),
    *("n_rows_", "labels_", "noise_", "diagnostics_"),
)


def label_of(values: Any, default: str) -> str:
    """The name of a pandas Series or of a frame's one column."""
    name = values.columns[0] if hasattr(values, "columns") else getattr(values, "name", None)
    return name if isinstance(name, str) else default


def _shaped_like(query: Any, values: Array) -> Array:
    return values[0] if np.asarray(query).ndim == 0 else values


def _shares(percent: Any) -> Array:
    shares = as_column("percent", as_floats("percent", percent)) / 100
    if not ((shares > 0) & (shares < 1)).all():
        raise ValueError(f"percent={percent!r} must lie between 0 and 100, such as 50.")
    return shares


class MonotoneSpline(RegressorMixin, BaseEstimator):
    """A smooth monotone curve with confidence bands.

    Minimises Σ wᵢ (yᵢ − f(xᵢ))² + λ ∫ f''(u)² du over the cubic splines of the requested shape,
    where u is x rescaled so that the knots span [0, 1].

    Parameters
    ----------
    lam : λ ≥ 0, or how to choose it: "auto" (GCV steadied by REML), "gcv", "reml", "aic",
        "bic" or "cv".
    knots : "auto" for the rule of R's smooth.spline (with lam=0, a count chosen by GCV); a count,
        ends included, placed at quantiles; positions; or "gcv", "aic", "bic", "cv" to choose the
        count.
    direction : "increasing", "decreasing", "auto" for the better of the two, or None for neither.
    penalty : "uniform", or "adaptive" to let smoothness vary along x.
    condition : "sufficient" orders the coefficients; "exact" allows every monotone spline.
    curvature : "convex", "concave" or None.
    bounds : (low, high) for the curve; either may be None.
    pins : {x: y} that the curve passes through.
    min_slope : the least |f'|.
    extrapolation : beyond the knots, "linear", "clip", "nan" or "raise".
    solver : "auto", or "ecos" for the paper's Algorithm 1.
    log_x : fit against log₁₀ x. Slopes, curvature and `spline_` are then on that scale.
    cv_folds : the number of folds for "cv".
    noise : "auto" weights the rows if their scatter changes along x; with a given λ it shapes only
        the default band. Or "constant", "varying", or the `noise_` of an earlier fit.
    interpolate : pass through every point, for exact data.
    family : "gaussian"; "binomial" for proportions whose weights are their trials; "poisson" for
        rates whose weights are their exposures. The deviance then replaces the squares, and
        `spline_`, `curvature` and `min_slope` are on the logit or log scale.
    loss : "squared", or "robust" to give gross outliers no say.
    quantile : between 0 and 1, to fit that quantile of y in place of its mean.
    """

    # scikit-learn would take any argument not named X or y for metadata.
    __metadata_request__fit = {"x": metadata_routing.UNUSED}  # noqa: RUF012
    __metadata_request__predict = {"x": metadata_routing.UNUSED}  # noqa: RUF012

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

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        return tags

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
        if np.asarray(y).ndim == 2:
            message = "A column-vector y was passed when a 1d array was expected; it was flattened."
            warnings.warn(message, DataConversionWarning, stacklevel=2)
        labels = label_of(x, "x"), label_of(y, "y")
        fit, troubles = examined_fit(data, options)
        self._adopt(replace(fit, labels=labels))
        self.__dict__.pop("feature_names_in_", None)
        if hasattr(x, "columns") and isinstance(x.columns[0], str):
            self.feature_names_in_ = np.array(labels[:1], dtype=object)
        for message in troubles:
            warnings.warn(message, FitWarning, stacklevel=2)
        return self

    def _adopt(self, fit: Fit) -> Self:
        self._fit = fit
        self.coef_: Array = fit.curve.coefficients.copy()
        self.knots_: Array = fit.curve.axis.decode(fit.curve.basis.knots)
        self.direction_, self.lam_, self.df_, self.sigma_, self.n_rows_ = fit.statistics
        self.spline_: BSpline = fit.curve.spline
        self.selection_: Selection | None = fit.selection
        self.labels_, self.noise_, self.diagnostics_ = fit.labels, fit.noise, list(fit.findings)
        self.n_features_in_ = 1
        return self

    def _fitted(self) -> Fit:
        if not hasattr(self, "_fit"):
            raise NotFittedError("This MonotoneSpline is not fitted yet; call fit(x, y) first.")
        return self._fit

    def _feature(self, x: Any) -> Any:
        """Of a DataFrame, the column that was fitted."""
        if not hasattr(x, "columns") or not hasattr(self, "feature_names_in_"):
            return x
        name, columns = self.feature_names_in_[0], list(x.columns)
        if name in columns:
            return x[[name]]
        if len(columns) == 1 and isinstance(columns[0], str):
            warnings.warn(
                "The feature names should match those that were passed during fit: the curve is "
                f"of {name!r}, and x holds {columns[0]!r}. Rename it, or pass its values.",
                stacklevel=3,
            )
        return x

    def set_labels(self, x: str, y: str) -> Self:
        """Name x and y in summaries, plots and files. pandas input brings its own names."""
        return self._adopt(replace(self._fitted(), labels=(str(x), str(y))))

    def grid(self, count: int = GRID_POINTS) -> Array:
        """x across the data, evenly spaced on the fitting scale."""
        curve = self._fitted().curve
        return curve.axis.decode(curve.grid(check_count("count", count, 2, MAX_POINTS)))

    def predict(self, x: Any) -> Array:
        """The curve at x; a scalar for a scalar."""
        curve, x = self._fitted().curve, self._feature(x)
        return _shaped_like(x, curve.values(curve.encode(x)))

    def derivative(self, x: Any, order: int = 1) -> Array:
        """The curve's derivative of order 1, 2 or 3; dates count in days, durations in seconds."""
        curve, x = self._fitted().curve, self._feature(x)
        return _shaped_like(x, curve.derivative(curve.encode(x), order))

    def inverse(self, y: Any) -> Array:
        """The x at which the curve equals y.

        With a warning, a flat stretch gives its middle, and a y outside the curve's range NaN.
        """
        curve = self._fitted().curve
        return _shaped_like(y, curve.axis.decode(curve.inverse(as_column("y", as_floats("y", y)))))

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
        return _shaped_like(y, curve.axis.decode(lower)), _shaped_like(y, curve.axis.decode(upper))

    def effective_dose(self, percent: Any = 50) -> Array:
        """The x at which the curve is `percent` of the way from its first value to its last."""
        curve = self._fitted().curve
        doses = curve.inverse(curve.between_ends(_shares(percent)))
        return _shaped_like(percent, curve.axis.decode(doses))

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
        ends = inverse.effective_dose_interval(fit, _shares(percent), request)
        lower, upper = fit.curve.axis.decode(ends)
        return _shaped_like(percent, lower), _shaped_like(percent, upper)

    def noise_sd(self, x: Any) -> Array:
        """The standard deviation of y about the curve at x, for a row of weight 1."""
        fit, x = self._fitted(), self._feature(x)
        return _shaped_like(x, fit.noise_sd(fit.curve.encode(x)))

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

    def plot_diagnostics(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the residuals against x, within two standard deviations of the fitted noise."""
        return pictures.residuals(self._fitted(), ax)

    def save(self, path: PathLike, include_data: bool = True) -> None:
        """Write the fit as JSON. Without its data, a loaded fit predicts but gives no bands."""
        fit_files.write(documents.to_document(self._fitted(), include_data), path)

    @classmethod
    def load(cls, path: PathLike, group: str | None = None) -> Self:
        """Read a fit that `save` or `mcsgen fit --save` wrote; of a grouped one, name the group."""
        return cls._from_fit(fit_files.read_group(path, group))

    @staticmethod
    def save_groups(
        fits: "Mapping[str, MonotoneSpline]", path: PathLike, column: str = "group"
    ) -> None:
        """Write named fits to one file, as `mcsgen fit --group COLUMN --save` does."""
        if not fits:
            raise ValueError("fits is empty; give at least one fitted MonotoneSpline.")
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
        state = {key: item for key, item in super().__getstate__().items() if key not in _FITTED}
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
