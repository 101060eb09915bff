"""`MonotoneGAM`: the scikit-learn face of additive models."""

import warnings
from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin

from mcsgen.additive import bands
from mcsgen.additive.draws import Draws
from mcsgen.additive.examination import fit_terms
from mcsgen.additive.terms import LevelTerm, NeedlessColumnError
from mcsgen.arrays import Array, check_choice
from mcsgen.curves.events import as_rates
from mcsgen.curves.options import FAMILIES
from mcsgen.estimators import gam_columns, gam_documents, gam_pictures, gam_single
from mcsgen.estimators.bare_curve import label_of
from mcsgen.estimators.gam_columns import Special, Terms
from mcsgen.estimators.gam_documents import FORMAT, FORMAT_VERSION, Model
from mcsgen.estimators.gam_summary import summary
from mcsgen.estimators.notebook import Shown
from mcsgen.estimators.stored import FitHolder, Format
from mcsgen.findings import FitWarning, quoted
from mcsgen.intervals.prediction import new_weight
from mcsgen.intervals.request import BandRequest
from mcsgen.intervals.result import Band

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _band(x: Array, fitted: Array, limits: Array, level: float, kind: str = "confidence") -> Band:
    lower, upper = np.minimum(limits[0], fitted), np.maximum(limits[1], fitted)
    return Band(x, fitted, lower, upper, level, kind)


class MonotoneGAM(Shown, RegressorMixin, BaseEstimator, FitHolder[Model]):
    """A sum of monotone, smooth, linear, categorical and random terms, with confidence bands.

    y = α + Σ fⱼ(xⱼ) + noise, where each fⱼ has its shape and averages 0 over the rows. Each curve's
    smoothness varies along its column, and the noise varies too, as for `MonotoneSpline`. One
    curved term alone is fitted as `MonotoneSpline` fits it.

    Parameters
    ----------
    terms
        {column: shape} by name or position, or a list with a shape for every column. A shape is
        "increasing", "decreasing", "auto" for the better of the two, "smooth", "linear",
        "category", or "random" for levels that are shrunk toward their average. An ordered
        pandas Categorical can be monotone. None takes columns of labels as categories, and all
        others as "auto".
    family
        "gaussian"; "binomial" for proportions, or counts with `trials`; "poisson" for rates, or
        counts with `exposure`. The terms then add up on the logit or log scale.
    special
        {column: values} that are codes and no amounts, such as -7 or np.nan. Each gets a level of
        its own, outside the term's curve or order.

    Attributes
    ----------
    terms_, lam_, term_df_
        Each term's shape, penalty and degrees of freedom.
    level_sd_
        The standard deviation of each random term's levels.
    explained_
        The share of y that the model explains.
    diagnostics_
        The findings of one curve that apply, each with its column. There are also `collinear`
        columns, an interaction (`not_additive`), a level with no events (`empty_level`), and many
        levels of few rows (`sparse_levels`), which should be "random".
    """

    _format = Format(FORMAT, FORMAT_VERSION, gam_documents.to_document, gam_documents.from_document)

    def __init__(
        self, terms: Terms = None, family: str = "gaussian", special: Special = None
    ) -> None:
        self.terms = terms
        self.family = family
        self.special = special

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None,  # noqa: N803
        exposure: Any = None, trials: Any = None,
    ) -> Self:  # fmt: skip
        """Fit a DataFrame or an (n, columns) array to y. Weights are precisions.

        Each entry of `diagnostics_` is also raised as a `FitWarning`.

        An array's terms are named x0, x1 and so on. A column may hold dates or durations. A missing
        value that is not `special` is an error, and so is an unseen category later. A constant
        column, or a copy of another, is left out with a warning.
        """
        check_choice("family", family := self.family, ("gaussian", *FAMILIES))
        asked, special = gam_columns.plain_terms(self.terms), self.special
        rates, weights = as_rates(y, sample_weight, family, exposure, trials)
        dropped: dict[str, str] = {}
        while True:  # a column may be constant in just one fold of a search, which must go on
            try:
                features, terms, sample = gam_columns.read(
                    asked, special, X, rates, weights, family, dropped
                )
                curve = gam_single.only_curve(terms)
                fit = (
                    gam_single.fit_curve(curve, sample, family)
                    if curve
                    else fit_terms(terms, sample, family)
                )
                break
            except NeedlessColumnError as error:
                dropped[error.name] = f"{error} The model leaves {error.name!r} out."
        for message in dropped.values():
            warnings.warn(message, FitWarning, stacklevel=2)
        special = gam_columns.special_levels(special)
        self._adopt(Model(fit, features, asked, family, label_of(y, "y"), special))
        for finding in fit.findings:
            warnings.warn(finding.message, FitWarning, stacklevel=2)
        return self

    def _adopt(self, model: Model) -> Self:
        fit, features = model.fit, model.features
        effects = {effect.term.name: effect for effect in fit.effects}
        self.terms_ = {name: effect.term.shape for name, effect in effects.items()}
        self.lam_ = {name: each.lam for name, each in effects.items() if np.isfinite(each.lam)}
        self.term_df_ = {name: effect.df for name, effect in effects.items()}
        self.intercept_, self.df_, self.sigma_ = fit.intercept, fit.df, fit.sigma
        self.diagnostics_, self.explained_ = list(fit.findings), fit.explained
        self.level_sd_ = {fit.terms[at].name: fit.level_sd(at) for at in fit.variances.levels}
        self.levels_ = {t.name: t.decode(t.grid()) for t in fit.terms if isinstance(t, LevelTerm)}
        self.n_rows_, self.n_features_in_ = fit.n, features.count
        self.__dict__.pop("feature_names_in_", None)
        if features.names is not None:
            self.feature_names_in_ = np.array(features.names, dtype=object)
        return super()._adopt(model)

    def _columns(self, table: Any) -> list[Array]:
        model = self._fitted()
        return model.features.encode(table, model.fit.terms)

    def _place(self, term: str | int) -> int:
        positions, names = self._fitted().features.positions, list(self.terms_)
        if str(term) in names:
            return names.index(str(term))
        if term in positions:
            return positions.index(term)
        raise ValueError(f"There is no term {term!r}. The terms are {quoted([*map(repr, names)])}.")

    def predict(self, X: Any) -> Array:  # noqa: N803
        """The mean of y at each row. A DataFrame's columns may come in any order.

        A level of a random term that the fit has not seen is the average one.
        """
        return self._fitted().fit.predict(self._columns(X))

    def noise_sd(self, X: Any) -> Array:  # noqa: N803
        """The standard deviation of y about that mean, for a row of weight 1."""
        return self._fitted().fit.noise_sd(self._columns(X))

    def _mean_band(self, columns: list[Array], request: BandRequest) -> Band:
        fit = self._fitted().fit
        for term, x in zip(fit.terms, columns, strict=True):
            bands.warn_if_far(term, x)
        if (curve := gam_single.only_curve(fit.terms)) and not fit.effects[0].unsure:
            limits = gam_single.curve_limits(fit, curve, columns[0], request)
        else:
            limits = bands.sum_limits(fit, columns, request)
        return _band(np.arange(len(columns[0])), fit.predict(columns), limits, request.level)

    def confidence_band(
        self,
        X: Any,  # noqa: N803
        level: float = 0.95,
        n_boot: int = 2000,
        random_state: Any = None,
    ) -> Band:
        """Limits for the true mean of y at each row. The band's `x` counts the rows from 0."""
        request = BandRequest(level, n_boot, random_state=random_state)
        return self._mean_band(self._columns(X), request)

    def prediction_band(
        self,
        X: Any,  # noqa: N803
        level: float = 0.95,
        n_boot: int = 2000,
        weight: float | None = None,
        random_state: Any = None,
    ) -> Band:
        """Limits for one new y at each row, whose `weight` defaults to the mean weight.

        At an unseen level of a random term, they allow for how the levels differ.
        """
        fit, columns = self._fitted().fit, self._columns(X)
        usual = new_weight(fit.sample.responses, weight)
        mean = self._mean_band(columns, BandRequest(level, n_boot, random_state=random_state))
        band = np.array([mean.fit, mean.lower, mean.upper])
        limits = bands.observation_limits(fit, columns, band, level, usual)
        return _band(mean.x, mean.fit, limits, level, "prediction")

    def _term_bands(self, request: BandRequest) -> Callable[[int, Array], Band]:
        """The band of any term at any x, from one set of draws."""
        fit = self._fitted().fit
        draws = Draws(fit, fit.noise, request)

        def band(at: int, x: Array) -> Band:
            effect, limits = fit.effects[at], bands.term_limits(draws, at, x)
            return _band(effect.term.decode(x), effect.values(x), limits, request.level)

        return band

    def term_band(
        self,
        term: str | int,
        x: Any = None,
        level: float = 0.95,
        n_boot: int = 2000,
        random_state: Any = None,
    ) -> Band:
        """One term and its limits at x: by default across its data, or at each of its levels.

        The term averages 0 over the rows, on the scale of the link. Its limits are never
        closer than those of the overall mean, so they stay open where it crosses 0.
        """
        at = self._place(term)
        own = self._fitted().fit.terms[at]
        points = own.grid() if x is None else own.encode(x)
        bands.warn_if_far(own, points)
        request = BandRequest(level, n_boot, random_state=random_state)
        return self._term_bands(request)(at, points)

    def summary(self) -> str:
        """The share explained, each term's shape and size, and intervals for levels and slopes."""
        return summary(self._fitted())

    def plot(
        self,
        axes: "Sequence[Axes] | None" = None,
        level: float = 0.95,
        n_boot: int = 2000,
        random_state: Any = 0,
    ) -> "Figure":
        """Draw a panel for each term, with its band and its partial residuals."""
        request = BandRequest(level, n_boot, random_state=random_state)
        return gam_pictures.terms(self._fitted(), self._term_bands(request), axes)

    def _figure(self) -> "Figure":
        from mcsgen.plots import panels, term_columns

        return self.plot(panels(len(self.terms_), term_columns(len(self.terms_)))[1])

    def plot_diagnostics(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the residuals against the fitted values, within twice the fitted noise."""
        return gam_pictures.residuals(self._fitted(), ax)

    @classmethod
    def _for(cls, fit: Model) -> Self:
        special = {
            name: [np.nan if level is None else level for level in levels]
            for name, levels in fit.special.items()
        }
        return cls(deepcopy(fit.asked), fit.family, special or None)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"special": None} | state)  # earlier releases had no such argument
