"""A binomial or Poisson fit, made again if the data scatter more than the family allows."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from mcsgen.arrays import Array
from mcsgen.curves.fit import Fit
from mcsgen.curves.noise_choice import reused
from mcsgen.curves.observations import Observations
from mcsgen.curves.options import FAMILIES, Options
from mcsgen.curves.procedure import fit_observations
from mcsgen.findings import quoted
from mcsgen.model.knots import Staircase
from mcsgen.model.posterior import estimate
from mcsgen.model.responses.family import Family

SEPARATED_ROWS = 1.0  # imagined, where the data leave the slope or the level infinite
BAND_ROWS = 8.0  # imagined, for the band
CHANCE = 0.05  # that the family's own scatter passes for overdispersion
STEADY = 0.25  # added to each count's variance, so that one unlikely event decides nothing
ROUNDS = 4
MANY_EVENTS = 3.0  # in a typical row; with fewer, residuals do not show how dispersion varies


def check_range(data: Observations, options: Options) -> None:
    """Refuse a y that the family cannot give."""
    family = FAMILIES[options.family]
    wrong = np.flatnonzero((data.y < family.link.low) | (data.y > family.link.high))
    if len(wrong):
        raise ValueError(
            f"y has {len(wrong)} value(s) such as {data.y[wrong[0]]:g}, in the rows (from 0) "
            f"{quoted(data.positions(wrong))}. With family={options.family!r} it must be "
            f"{family.expects}."
        )


def whole_events(data: Observations) -> bool:
    """Whether y times its weight is a count, allowing for a y that was rounded to two digits."""
    events = data.y * data.weights
    slack = np.where(data.weights == 1, 1e-9, 0.006 * np.maximum(data.weights, events))
    return bool((np.abs(events - np.rint(events)) <= slack).all())


def single_outcomes(data: Observations, noise: Family) -> bool:
    """Whether each row is one trial, which has the variance that its mean gives."""
    return bool(data.y.max() <= 1 and (data.weights == 1).all() and noise.link.high == 1)


def _overdispersed(fit: Fit, noise: Family) -> bool:
    """Only what no monotone curve explains counts, or a steep rise would pass for scatter."""
    data, solution = fit.data, fit.solution
    if single_outcomes(data, noise) or solution.residual_df < 1:
        return False
    fitted = solution.equations.values(solution.coefficients)
    return exceeds_family(data, noise, fitted, solution.df)


def _with_dispersion(fit: Fit, noise: Family) -> tuple[Fit, Family]:
    """Raise the dispersion from 1 to the least value that its own fit gives back."""
    for _ in range(ROUNDS):
        solution, before = fit.solution, noise.dispersion or 1.0
        fitted = solution.equations.values(solution.coefficients)
        found = _pearson(fit.data, noise, fitted, solution.df)[0]
        if not found > 1.05 * before and noise.dispersed:
            break
        noise = replace(noise, dispersed=True, dispersion=found, dof=solution.residual_df)
        fit = fit_observations(fit.data, fit.options, noise)
    return fit, noise


def _pearson(data: Observations, noise: Family, fitted: Array, df: float) -> tuple[float, float]:
    """The dispersion around values on the link scale that took `df`, and its degrees of freedom."""
    mean = noise.link.inverse(np.clip(fitted, -100, 100))
    variance = data.weights * noise.variance(mean)
    shares = variance / (variance + STEADY)
    squares = ((data.weights * (data.y - mean)) ** 2 / (variance + STEADY)).sum()
    remaining = max(1 - df / len(fitted), 0.5 / len(fitted))
    # A small count's square has a long tail, which takes degrees of freedom away.
    spread = (shares**2 * (1 + 0.5 / np.maximum(variance, 1e-3))).sum()
    dof = remaining * shares.sum() ** 2 / spread
    return float(squares / (remaining * shares.sum())), float(dof)


def exceeds_family(data: Observations, noise: Family, fitted: Array, df: float) -> bool:
    """Pearson's test, around values on the link scale that took `df` degrees of freedom."""
    dispersion, dof = _pearson(data, noise, fitted, df)
    return bool(chdtrc(dof, dof * dispersion) < CHANCE)


def family_fit(data: Observations, options: Options) -> Fit:
    """The fit, with the spline on the scale of the family's link."""
    family, total = FAMILIES[options.family], float(data.weights.sum())
    data = replace(data, fixed_scale=(0.0, 1.0))
    noise = family(
        # Without whole events, the weights cannot be the true trials or exposures.
        dispersed=not whole_events(data),
        padding=SEPARATED_ROWS / total if family.separated(data.x, data.y) else 0.0,
        band_padding=min(BAND_ROWS, 1.3 * len(data.sites)) / total,
    )
    if not isinstance(options.noise, str):
        earlier = reused(options.noise, data, family)
        noise = replace(earlier, padding=noise.padding, band_padding=noise.band_padding)
        return fit_observations(data, options, noise)
    if options.noise == "varying":
        raise ValueError(f"family={options.family!r} sets the noise; leave out noise='varying'.")
    fit = fit_observations(data, options, noise)
    if not noise.dispersed:
        if not _overdispersed(fit, noise):
            return fit
        fit, noise = _with_dispersion(fit, noise)
    rows, may_weight = fit.solution.equations, options.lam_rule.given is None
    if options.noise == "constant" or not may_weight or np.median(rows.weights) < MANY_EVENTS:
        return fit
    stairs = Staircase.of(data.sites, rows.x, rows.y, rows.weights)
    profile = estimate(rows.basis, stairs, rows.x, rows.y, rows.weights, "auto").profile
    if not profile.varies:
        return fit
    noise = replace(noise, dispersion=None, profile=replace(profile, axis=data.axis.kind))
    return fit_observations(data, options, noise)
