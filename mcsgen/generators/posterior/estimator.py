"""`PosteriorSpline`, the scikit-learn estimator."""

from mcsgen.estimators.one_curve import OneCurve
from mcsgen.generators.posterior.bare_estimator import BarePosteriorSpline
from mcsgen.generators.posterior.fit import AnyFit


class PosteriorSpline(BarePosteriorSpline, OneCurve[AnyFit]):
    """A monotone curve and its band from one pass of a pretrained network.

    The network was trained against the true curves of simulated data, so it smooths differently
    along x and keeps jumps. Its band covers on average over that prior, not for every curve.
    Data that it cannot serve get `MonotoneSpline`'s fit, and `fallback_` says why.

    Parameters
    ----------
    generator
        "posterior" for the zoo's; the folder, export or checkpoint of a run with
        `experiment=screen` or `experiment=posterior`; or what `load_generator` makes of one.
    direction
        "increasing", "decreasing", or "auto" for the way that the data run.
    log_x
        Fit against log₁₀ x. `spline_` and derivatives are then on that scale.

    Attributes
    ----------
    fallback_
        None, or why the default fit took the network's place. The other attributes are those of
        `MonotoneSpline`, but for λ and its selection.
    """
