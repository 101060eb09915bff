"""`MonotoneGAM`: the scikit-learn face of additive models."""

import warnings
from collections.abc import Iterator, Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin

from mcsgen.additive import bands
from mcsgen.additive.procedure import fit_terms
from mcsgen.additive.replicates import Refits
from mcsgen.arrays import Array, check_choice
from mcsgen.curves.options import FAMILIES
from mcsgen.estimators import gam_columns, gam_documents, gam_single
from mcsgen.estimators.bare_curve import label_of
from mcsgen.estimators.gam_columns import Terms
from mcsgen.estimators.gam_documents import FORMAT, FORMAT_VERSION, Model
from mcsgen.estimators.gam_summary import summary
from mcsgen.estimators.stored import FitHolder, Format
from mcsgen.findings import FitWarning, quoted
from mcsgen.intervals.request import BandRequest
from mcsgen.intervals.result import Band

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _band(x: Array, fitted: Array, limits: Array, level: float) -> Band:
    return Band(x, fitted, np.minimum(limits[0], fitted), np.maximum(limits[1], fitted), level)


class MonotoneGAM(RegressorMixin, BaseEstimator, FitHolder[Model]):
    """A sum of monotone, smooth, linear and categorical terms, with confidence bands.

    Minimises Σ wᵢ (yᵢ − α − Σ fⱼ(xᵢⱼ))² + Σ λⱼ ∫ fⱼ''(u)² du, where each fⱼ has its shape and
    averages 0 over the rows, and u is its column rescaled to [0, 1]. REML chooses every λⱼ.
    One curved term alone is fitted as `MonotoneSpline` fits it.

    Parameters
    ----------
    terms
        {column: shape} by name or position, or a list with a shape for every column. A shape is
        "increasing", "decreasing", "auto" for the better of the two, "smooth", "linear" or
        "category". None takes columns of labels as categories, and all others as "auto".
    family
        "gaussian"; "binomial" for proportions whose weights are their trials; "poisson" for rates
        whose weights are their exposures. The deviance then replaces the squares, and the terms add
        up on the logit or log scale.
    """

    _format = Format(FORMAT, FORMAT_VERSION, gam_documents.to_document, gam_documents.from_document)

    def __init__(self, terms: Terms = None, family: str = "gaussian") -> None:
        self.terms = terms
        self.family = family

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:  # noqa: N803
        """Fit a DataFrame or an (n, columns) array to y. Weights are precisions."""
        check_choice("family", self.family, ("gaussian", *FAMILIES))
        features, terms, sample = gam_columns.read(self.terms, X, y, sample_weight, self.family)
        if curve := gam_single.only_curve(terms):
            fit = gam_single.fit_curve(curve, sample, self.family)
        else:
            fit = fit_terms(terms, sample, self.family)
        self._adopt(Model(fit, features, deepcopy(self.terms), self.family, label_of(y, "y")))
        for message in fit.cautions:
            warnings.warn(message, FitWarning, stacklevel=2)
        return self

    def _adopt(self, model: Model) -> Self:
        fit, features = model.fit, model.features
        effects = {effect.term.name: effect for effect in fit.effects}
        self.terms_ = {name: effect.term.shape for name, effect in effects.items()}
        self.lam_ = {name: each.lam for name, each in effects.items() if np.isfinite(each.lam)}
        self.term_df_ = {name: effect.df for name, effect in effects.items()}
        self.intercept_, self.df_, self.sigma_ = fit.intercept, fit.df, fit.sigma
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
        """The mean of y at each row. A DataFrame's columns may come in any order."""
        return self._fitted().fit.predict(self._columns(X))

    def confidence_band(
        self,
        X: Any,  # noqa: N803
        level: float = 0.95,
        n_boot: int = 2000,
        random_state: Any = None,
    ) -> Band:
        """Limits for the true mean of y at each row. The band's `x` counts the rows from 0."""
        fit, columns = self._fitted().fit, self._columns(X)
        request = BandRequest(level, n_boot, random_state=random_state)
        for term, x in zip(fit.terms, columns, strict=True):
            bands.warn_if_far(term, x)
        if curve := gam_single.only_curve(fit.terms):
            limits = gam_single.curve_limits(fit, curve, columns[0], request)
        else:
            limits = bands.sum_limits(fit, columns, request)
        return _band(np.arange(len(columns[0])), fit.predict(columns), limits, level)

    def _term_bands(self, points: dict[int, Array], request: BandRequest) -> Iterator[Band]:
        """Those of several terms share their replicates."""
        fit = self._fitted().fit
        if curve := gam_single.only_curve(fit.terms):
            means = gam_single.curve_limits(fit, curve, points[0], request)
            found = [fit.link.to(means) - fit.intercept]
        else:
            refits = Refits(fit, fit.noise, request)
            found = [bands.term_limits(refits, at, x) for at, x in points.items()]
        for (at, x), limits in zip(points.items(), found, strict=True):
            effect = fit.effects[at]
            yield _band(effect.term.decode(x), effect.values(x), limits, request.level)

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
        return next(self._term_bands({at: points}, request))

    def summary(self) -> str:
        """A few lines that describe the model, with each term's shape and degrees of freedom."""
        return summary(self._fitted())

    def plot(
        self,
        axes: "Sequence[Axes] | None" = None,
        level: float = 0.95,
        n_boot: int = 2000,
        random_state: Any = 0,
    ) -> "Figure":
        """Draw a panel for each term, with its band and its partial residuals."""
        from mcsgen.plots import Panel, plot_terms

        model = self._fitted()
        fit, request = model.fit, BandRequest(level, n_boot, random_state=random_state)
        found = self._term_bands(dict(enumerate(term.grid() for term in fit.terms)), request)
        residuals, panels = fit.residuals(), []
        for effect, x, band in zip(fit.effects, fit.sample.columns, found, strict=True):
            term = effect.term
            title, levels = f"{term.shape}, {effect.df:.1f} df", term.shape == "category"
            partial = (x if levels else term.decode(x)), effect.values(x) + residuals
            panels.append(Panel(term.name, title, band, partial, levels))
        linked = model.family in FAMILIES
        scale = f"{fit.link.name} of {model.response}" if linked else model.response
        return plot_terms(panels, f"effect on {scale}", axes, trim=linked)

    @classmethod
    def _for(cls, fit: Model) -> Self:
        return cls(deepcopy(fit.asked), fit.family)
