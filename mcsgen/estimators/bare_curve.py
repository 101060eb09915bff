"""What the estimators of one curve share: taking a fit, and reading its curve."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np
from scipy.interpolate import BSpline

from mcsgen.arrays import Array, as_column, as_floats, check_count
from mcsgen.curves.curve import GRID_POINTS
from mcsgen.curves.fit import CurveFit
from mcsgen.estimators import pictures
from mcsgen.estimators.stored import FitHolder
from mcsgen.findings import FitWarning
from mcsgen.intervals.result import Band
from mcsgen.limits import MAX_POINTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Result = TypeVar("Result", bound=CurveFit)
Method = TypeVar("Method", bound=Callable[..., Any])


def label_of(values: Any, default: str) -> str:
    """The name of a pandas Series or of a frame's one column."""
    name = values.columns[0] if hasattr(values, "columns") else getattr(values, "name", None)
    return name if isinstance(name, str) else default


def shaped_like(query: Any, values: Array) -> Array:
    return values[0] if np.asarray(query).ndim == 0 else values


def also_capital_x(method: Method) -> Method:
    """Let a method take X= for x=, as scikit-learn spells it."""

    @wraps(method)
    def either(self: Any, *given: Any, **named: Any) -> Any:
        if "X" in named:
            given = (named.pop("X"), *given)
        return method(self, *given, **named)

    return cast(Method, either)


def _shares_of(percent: Any) -> Array:
    shares = as_column("percent", as_floats("percent", percent)) / 100
    if not ((shares > 0) & (shares < 1)).all():
        raise ValueError(f"percent={percent!r} must lie between 0 and 100, such as 50.")
    return shares


class BareCurve(FitHolder[Result]):
    """The base of `BareSpline`, and through `OneCurve` of the scikit-learn estimators."""

    _undocumented = ("feature_names_in_",)

    def _finish_fitting(self, fit: Result, x: Any, y: Any, troubles: list[str]) -> Self:
        """Take the fit of the user's x and y, with their names, and raise its warnings."""
        if np.asarray(y).ndim == 2:
            from sklearn.exceptions import DataConversionWarning

            message = "A column-vector y was passed when a 1d array was expected; it was flattened."
            warnings.warn(message, DataConversionWarning, stacklevel=4)
        labels = label_of(x, "x"), label_of(y, "y")
        self._adopt(replace(fit, labels=labels))
        self.__dict__.pop("feature_names_in_", None)
        if hasattr(x, "columns") and isinstance(x.columns[0], str):
            self.feature_names_in_ = np.array(labels[:1], dtype=object)
        for message in troubles:
            warnings.warn(message, FitWarning, stacklevel=4)
        return self

    def _adopt(self, fit: Result) -> Self:
        super()._adopt(fit)
        self.p_value_ = fit.p_value
        self.coef_: Array = fit.curve.coefficients.copy()
        self.knots_: Array = fit.curve.axis.decode(fit.curve.basis.knots)
        self.direction_, _, self.df_, self.sigma_, self.n_rows_ = fit.statistics
        self.spline_: BSpline = fit.curve.spline
        self.labels_, self.noise_, self.diagnostics_ = fit.labels, fit.noise, list(fit.findings)
        self.n_features_in_ = 1
        return self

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
                stacklevel=4,
            )
        return x

    def set_labels(self, x: str, y: str) -> Self:
        """Name x and y in summaries, plots and files. pandas input brings its own names."""
        return self._adopt(replace(self._fitted(), labels=(str(x), str(y))))

    def grid(self, count: int = GRID_POINTS) -> Array:
        """x across the data, evenly spaced on the fitting scale."""
        curve = self._fitted().curve
        return curve.axis.decode(curve.grid(check_count("count", count, 2, MAX_POINTS)))

    @also_capital_x
    def predict(self, x: Any) -> Array:
        """The curve at x; a scalar for a scalar."""
        curve, x = self._fitted().curve, self._feature(x)
        return shaped_like(x, curve.values(curve.encode(x)))

    def derivative(self, x: Any, order: int = 1) -> Array:
        """The curve's derivative of order 1, 2 or 3; dates count in days, durations in seconds.

        Under `log_x` it is along log₁₀ x.
        """
        curve, x = self._fitted().curve, self._feature(x)
        return shaped_like(x, curve.derivative(curve.encode(x), order))

    def inverse(self, y: Any) -> Array:
        """The x at which the curve equals y.

        With a warning, a flat stretch gives its middle, and a y outside the curve's range NaN.
        """
        curve = self._fitted().curve
        return shaped_like(y, curve.axis.decode(curve.inverse(as_column("y", as_floats("y", y)))))

    def effective_dose(self, percent: Any = 50) -> Array:
        """The x at which the curve is `percent` of the way from its first value to its last.

        It is NaN for a curve with the finding `no_response`.

        It warns if the curve has not levelled off, since the dose then depends on the range tested.
        """
        curve = self._fitted().curve
        return self._doses(percent, lambda shares: curve.inverse(curve.between_ends(shares))[None])[
            0
        ]

    def _doses(self, percent: Any, find: Callable[[Array], Array]) -> Any:
        """The rows that `find` makes of the shares, in the user's units."""
        fit, shares = self._fitted(), _shares_of(percent)
        found = find(shares) if fit.responds else np.full((2, len(shares)), np.nan)
        return tuple(shaped_like(percent, row) for row in fit.curve.axis.decode(found))

    def _stretches(self, y: Any, find: Callable[[Array], Array]) -> tuple[Array, Array]:
        """The ends that `find` gives for the levels y, in the user's units."""
        fit = self._fitted()
        ends = find(as_column("y", as_floats("y", y)))
        if not fit.responds and fit.options.direction == "auto":
            # Which side of the data a level lies on would rest on a direction that is chance.
            first, last = fit.curve.basis.knots[[0, -1]]
            ends[:, (ends[1] <= first) | (ends[0] >= last)] = np.nan
        lower, upper = fit.curve.axis.decode(ends)
        return shaped_like(y, lower), shaped_like(y, upper)

    def noise_sd(self, x: Any) -> Array:
        """The standard deviation of y about the curve at x, for a row of weight 1."""
        fit, x = self._fitted(), self._feature(x)
        return shaped_like(x, fit.noise_sd(fit.curve.encode(x)))

    def observations(self) -> dict[str, Array]:
        """The rows that were fitted, as the columns x, y and outlier."""
        fit = self._fitted()
        outlier = pictures.marked_outliers(fit.data, fit.findings)
        return {"x": fit.curve.axis.decode(fit.data.x), "y": fit.data.y.copy(), "outlier": outlier}

    def _plotted_band(self, x: Array) -> Band:
        raise NotImplementedError

    def plot(self, ax: "Axes | None" = None, band: Band | bool = True) -> "Axes":
        """Draw the data, the curve and a band: the default one, the one given, or none."""
        fit = self._fitted()
        if band is True:
            band = self._plotted_band(fit.curve.axis.decode(pictures.grid(fit)))
        return pictures.curve(fit, band or None, ax)

    def plot_diagnostics(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the residuals against x, within two standard deviations of the fitted noise."""
        return pictures.residuals(self._fitted(), ax)
