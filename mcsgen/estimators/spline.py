"""`MonotoneSpline`: the scikit-learn face of the fitting functions."""

from mcsgen.curves.fit import Fit
from mcsgen.estimators.bare_spline import BareSpline
from mcsgen.estimators.one_curve import OneCurve


class MonotoneSpline(BareSpline, OneCurve[Fit]):
    """A smooth monotone curve with confidence bands.

    Minimises Σ wᵢ (yᵢ − f(xᵢ))² + λ ∫ f''(u)² du over the cubic splines of the requested shape,
    where u is x rescaled so that the knots span [0, 1]. By default the weights and the penalty
    both vary along x, as one likelihood estimates them.

    Parameters
    ----------
    lam
        λ ≥ 0, or how to choose it: "auto", "gcv", "reml", "aic", "bic" or "cv".
    knots
        "auto" for the default model's, or with one λ those of R's smooth.spline (with lam=0, a
        count chosen by GCV); a count, ends included, placed at quantiles; positions; or "gcv",
        "aic", "bic", "cv" to choose the count. Under a named rule for λ and with under 50 distinct
        x, knots are added if the curve cannot otherwise follow the data. At most 2,000.
    direction
        "increasing", "decreasing", "auto" for the better of the two, or None for neither.
    penalty
        "auto" is the default model's with lam="auto", and otherwise "uniform", the paper's.
        "adaptive" weights one λ by a first fit's curvature.
    condition
        "sufficient" orders the coefficients; "exact" allows every monotone spline, and can be slow
        with hardly any penalty.
    curvature
        "convex", "concave" or None.
    bounds
        (low, high) for the curve; either may be None.
    pins
        {x: y} that the curve passes through.
    min_slope
        The least |f'|.
    extrapolation
        Beyond the knots, "linear", "clip", "nan" or "raise".
    solver
        "auto", or "ecos" for the paper's Algorithm 1; without ECOS, by Clarabel.
    log_x
        Fit against log₁₀ x. Slopes, curvature and `spline_` are then on that scale.
    cv_folds
        The number of folds for "cv".
    noise
        "auto" weights the rows if their scatter changes along x; with a given λ it shapes only the
        default band. Or "constant"; "varying"; "serial" for errors that carry over along x; or the
        `noise_` of an earlier fit.
    interpolate
        Pass through every point, for exact data.
    family
        "gaussian"; "binomial" for proportions, or counts with `trials`; "poisson" for rates, or
        counts with `exposure`. The deviance then replaces the squares, and `spline_`, `curvature`
        and `min_slope` are on the logit or log scale.
    loss
        "squared", or "robust" to give gross outliers no say.
    quantile
        Between 0 and 1, to fit that quantile of y in place of its mean.

    Attributes
    ----------
    df_
        How many parameters the curve in effect uses; a line has 2.
    sigma_
        The noise's standard deviation, as a root mean square over the rows. After a fit with `sd`,
        it is the scatter over that `sd`, and a warning says if it is well above 1.
    p_value_
        Of the test that y does not change along x.
    spline_, knots_, coef_
        The curve as a SciPy `BSpline`, with its knots and coefficients.
    direction_, n_rows_, labels_
        The way it runs, the count of rows, and the names of x and y.
    lam_, noise_
        λ and the noise model. `MonotoneSpline(lam=fit.lam_, noise=fit.noise_)` gives this fit
        again.
    diagnostics_
        A `Finding` for each fault in the data.
    selection_
        The criterion's scores along λ, which `selection_.plot()` draws.
    """
