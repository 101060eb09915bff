"""`BarePosteriorSpline`: a posterior generator behind `fit` and `predict`."""

import os
import warnings
from collections.abc import Hashable
from dataclasses import replace
from functools import lru_cache
from typing import Any, Self

from mcsgen.arrays import Array, check_choice
from mcsgen.curves.observations import Observations, by_group
from mcsgen.curves.options import Options
from mcsgen.estimators.bare_curve import BareCurve, also_capital_x, label_of
from mcsgen.estimators.notebook import Shown
from mcsgen.estimators.stored import Format
from mcsgen.files import PathLike
from mcsgen.findings import FitWarning
from mcsgen.generators.loading import load_generator
from mcsgen.generators.posterior import documents, summary
from mcsgen.generators.posterior.documents import FORMAT, FORMAT_VERSION
from mcsgen.generators.posterior.fit import AnyFit
from mcsgen.generators.posterior.pretrained import Pretrained
from mcsgen.intervals.result import Band

UNNAMED = "<in memory>"


def _version_of(source: PathLike) -> tuple[object, ...]:
    """What changes when the file does, or a run's folder gets a new export."""
    path = os.path.expanduser(source)
    return ((found := os.stat(path)).st_ino, found.st_mtime_ns) if os.path.exists(path) else ()


@lru_cache(maxsize=4)
def _loaded(source: PathLike, version: tuple[object, ...]) -> object:
    return load_generator(source)


def _generator(given: Any) -> tuple[Pretrained, str]:
    """The generator and its name."""
    if isinstance(given, str) and given == UNNAMED:
        raise ValueError(
            "This fit was made with a generator object, which its file does not hold. To fit "
            "again, give that object or its export: set_params(generator=...)."
        )
    name = os.fspath(given) if isinstance(given, str | os.PathLike) else UNNAMED
    found = given if name is UNNAMED else _loaded(given, _version_of(given))
    if not isinstance(found, Pretrained):
        raise ValueError(
            f"generator={given!r} is not a posterior generator. Give 'posterior', or the folder, "
            "export or checkpoint of a run with experiment=posterior or experiment=screen."
        )
    return found, name


class BarePosteriorSpline(Shown, BareCurve[AnyFit]):
    """`PosteriorSpline` without scikit-learn, for programs that must start quickly."""

    _format = Format(FORMAT, FORMAT_VERSION, documents.to_document, documents.from_document)

    def __init__(
        self, generator: Any = "posterior", direction: str = "auto", log_x: bool = False
    ) -> None:
        self.generator = generator
        self.direction = direction
        self.log_x = log_x

    def _options(self) -> Options:
        check_choice("direction", self.direction, ("auto", "increasing", "decreasing"))
        return Options(direction=self.direction, log_x=self.log_x)

    @also_capital_x
    def fit(self, x: Any, y: Any, sample_weight: Any = None, sd: Any = None) -> Self:
        """Fit x, of shape (n,) or (n, 1) and numbers, dates or durations, to y.

        Weights are precisions up to a common factor; `sd` are known standard deviations of y.
        Each entry of `diagnostics_` is also raised as a `FitWarning`, and so are data unlike the
        generator's prior.
        """
        options = self._options()
        data = Observations.checked(x, y, sample_weight, options.log_x, sd)
        generator, name = _generator(self.generator)
        ((fit, troubles),) = generator.fits([data], options, name)
        return self._finish_fitting(fit, x, y, troubles)

    def fit_groups(self, x: Any, y: Any, groups: Any) -> dict[Hashable, Self]:
        """A fitted copy for each value of `groups`: one label a row, or several columns of them.

        Each is what `fit` gives for its rows, but a screen's generator answers for all in one
        batch. Findings are not raised; they stay in each copy's `diagnostics_`.
        """
        options, (generator, name) = self._options(), _generator(self.generator)
        sets, labels, fits = (
            by_group(x, y, groups, options.log_x),
            (label_of(x, "x"), label_of(y, "y")),
            {},
        )
        outcomes = generator.fits([*sets.values()], options, name)
        for group in sets:
            try:
                fit, troubles = next(outcomes)
            except ValueError as error:
                raise ValueError(f"group {group!r}: {error}") from None
            fits[group] = type(self)(**self._arguments())._adopt(replace(fit, labels=labels))
            for message in set(troubles) - {finding.message for finding in fit.findings}:
                warnings.warn(f"group {group!r}: {message}", FitWarning, stacklevel=2)
        return fits

    def _arguments(self) -> dict[str, Any]:
        return {"generator": self.generator, "direction": self.direction, "log_x": self.log_x}

    def _adopt(self, fit: AnyFit) -> Self:
        self.fallback_ = fit.fallback
        return super()._adopt(fit)

    @staticmethod
    def check_level(level: float) -> None:
        """Refuse a level now, as its bands would later."""
        summary.check_level(level)

    def confidence_band(self, x: Any = None, level: float = 0.95) -> Band:
        """Pointwise limits for the true curve at x, by default at 200 points across the data.

        They are monotone, hold the curve, and are nested for levels from 0.5 to 0.99.
        """
        self.check_level(level)
        return self._fitted().band(self._feature(x), level)

    def inverse_interval(
        self, y: Any, level: float = 0.95, readings: int | None = None
    ) -> tuple[Array, Array]:
        """(lower, upper) for the x at which the true curve equals y.

        With `readings=k`, y is the mean of k new readings, as noisy as the fitted rows near it.
        An end is infinite (for dates, NaT) where the data do not bound it.
        """
        self.check_level(level)
        return self._stretches(y, lambda at: self._fitted().inverse_interval(at, level, readings))

    def effective_dose_interval(
        self, percent: Any = 50, level: float = 0.95
    ) -> tuple[Array, Array]:
        """(lower, upper) for `effective_dose`, allowing for the error of the curve's ends too."""
        self.check_level(level)
        return self._doses(percent, lambda at: self._fitted().dose_interval(at, level))

    def summary(self) -> str:
        """A few lines that describe the fit."""
        return self._fitted().describe()

    def _plotted_band(self, x: Array) -> Band:
        return self.confidence_band(x)

    @classmethod
    def _for(cls, fit: AnyFit) -> Self:
        return cls(fit.generator, str(fit.options.direction), fit.options.log_x)
