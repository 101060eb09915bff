"""`PosteriorSpline`: the scikit-learn face of a posterior generator."""

import os
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Self

from mcsgen.arrays import Array, check_choice
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import Options
from mcsgen.estimators.one_curve import OneCurve
from mcsgen.estimators.stored import Format
from mcsgen.estimators.summary import laid_out
from mcsgen.files import PathLike
from mcsgen.generators.posterior import documents, intervals, summary
from mcsgen.generators.posterior.documents import FORMAT, FORMAT_VERSION
from mcsgen.generators.posterior.fit import PosteriorFit, posterior_fit
from mcsgen.intervals.request import band_points
from mcsgen.intervals.result import Band
from mcsgen.intervals.unobserved import warn_if_far

if TYPE_CHECKING:
    from mcsgen.generators.posterior.generator import Posterior

UNNAMED = "<in memory>"


def _version_of(source: PathLike) -> tuple[object, ...]:
    """What changes when the file does, or a run's folder gets a new export."""
    path = os.path.expanduser(source)
    return ((found := os.stat(path)).st_ino, found.st_mtime_ns) if os.path.exists(path) else ()


@lru_cache(maxsize=4)
def _loaded(source: PathLike, version: tuple[object, ...]) -> object:
    from mcsgen.generators.loading import load_generator

    return load_generator(source)


def _generator(given: Any) -> tuple["Posterior", str]:
    """The generator and its name. Only this loads torch."""
    from mcsgen.generators.posterior.generator import Posterior

    name = os.fspath(given) if isinstance(given, str | os.PathLike) else UNNAMED
    found = given if name is UNNAMED else _loaded(given, _version_of(given))
    if not isinstance(found, Posterior):
        raise ValueError(
            f"generator={given!r} is not a posterior generator. Give 'posterior', or the folder, "
            "export or checkpoint of a run with experiment=posterior."
        )
    return found, name


class PosteriorSpline(OneCurve[PosteriorFit]):
    """A monotone curve and its band from one pass of a pretrained network.

    The network was trained against the true curves of simulated data, so it smooths differently
    along x and keeps jumps. Its band covers on average over that prior, not for every curve.

    Parameters
    ----------
    generator
        "posterior" for the zoo's; the folder, export or checkpoint of a run with
        `experiment=posterior`; or what `load_generator` makes of one.
    direction
        "increasing", "decreasing", or "auto" for the way that the data run.
    log_x
        Fit against log₁₀ x. `spline_` and derivatives are then on that scale.
    """

    _format = Format(FORMAT, FORMAT_VERSION, documents.to_document, documents.from_document)

    def __init__(
        self, generator: Any = "posterior", direction: str = "auto", log_x: bool = False
    ) -> None:
        self.generator = generator
        self.direction = direction
        self.log_x = log_x

    def fit(self, x: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit x, of shape (n,) or (n, 1) and numbers, dates or durations, to y.

        Weights are precisions up to a common factor. Each entry of `diagnostics_` is also raised
        as a `FitWarning`, and so are data unlike the generator's prior.
        """
        check_choice("direction", self.direction, ("auto", "increasing", "decreasing"))
        options = Options(direction=self.direction, log_x=self.log_x)
        data = Observations.checked(x, y, sample_weight, options.log_x)
        fit, troubles = posterior_fit(*_generator(self.generator), data, options)
        return self._finish_fitting(fit, x, y, troubles)

    @staticmethod
    def check_level(level: float) -> None:
        """Refuse a level now, as its bands would later."""
        summary.check_level(level)

    def confidence_band(self, x: Any = None, level: float = 0.95) -> Band:
        """Pointwise limits for the true curve at x, by default at 200 points across the data.

        They are monotone, hold the curve, and are nested for levels from 0.5 to 0.99.
        """
        fit = self._fitted()
        shown, points = band_points(fit.curve, self._feature(x))
        lower, upper = intervals.limits(fit, points, level)
        warn_if_far(fit.curve, points, "ask only within them")
        return Band(shown, fit.curve.values(points), lower, upper, level)

    def inverse_interval(
        self, y: Any, level: float = 0.95, readings: int | None = None
    ) -> tuple[Array, Array]:
        """(lower, upper) for the x at which the true curve equals y.

        With `readings=k`, y is the mean of k new readings, as noisy as the fitted rows near it.
        An end is infinite (for dates, NaT) where the data do not bound it.
        """
        fit = self._fitted()
        return self._stretches(y, lambda at: intervals.inverse_interval(fit, at, level, readings))

    def effective_dose_interval(
        self, percent: Any = 50, level: float = 0.95
    ) -> tuple[Array, Array]:
        """(lower, upper) for `effective_dose`, allowing for the error of the curve's ends too."""
        fit = self._fitted()
        return self._doses(percent, lambda at: intervals.effective_dose_interval(fit, at, level))

    def summary(self) -> str:
        """A few lines that describe the fit."""
        fit = self._fitted()
        rows = {
            "rows": f"{self.n_rows_:,}",
            "direction": str(self.direction_),
            "generator": f"{fit.generator}, trained for {fit.trained_for}",
            "df": f"{self.df_:.2f}",
            "sigma": f"{self.sigma_:.4g}",
            "noise": fit.noise.describe(self.sigma_),
        }
        return laid_out(fit, "Posterior spline", rows)

    def _plotted_band(self, x: Array) -> Band:
        return self.confidence_band(x)

    @classmethod
    def _for(cls, fit: PosteriorFit) -> Self:
        return cls(fit.generator, str(fit.options.direction), fit.options.log_x)
